"""Algorithm 1 in plain loops, straight from the paper's equations, for the package to match.

It shares nothing with the package but the settings, the positions and K-Means' first centres.
"""

import math

import numpy as np
from scipy.special import j1
from sklearn.cluster import KMeans

R = 6371.0


def point(lat, lon):
    lat, lon = math.radians(lat), math.radians(lon)
    return (R * math.cos(lat) * math.cos(lon), R * math.cos(lat) * math.sin(lon), R * math.sin(lat))


def haversine(a, b):
    """Eq. 5, between the points on the ground under two positions."""
    (lat1, lon1), (lat2, lon2) = ((math.asin(p[2] / math.hypot(*p)), math.atan2(p[1], p[0])) for p in (a, b))
    h = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * R * math.asin(math.sqrt(h))


def angle(at, a, b):
    """The angle at one corner of a triangle, by the law of cosines."""
    x, y, across = math.dist(at, a), math.dist(at, b), math.dist(a, b)
    return math.acos(max(-1.0, min(1.0, (x * x + y * y - across * across) / (2 * x * y))))


def elevation(ground, satellite):
    return math.degrees(angle(ground, (0, 0, 0), satellite)) - 90


def gain_dbi(layer, satellite, aim, user):
    theta = min(angle(satellite, aim, user), math.pi / 2)
    x = 1.6163 * math.sin(theta) / math.sin(math.atan(layer.beam_radius_km / layer.altitude_km))
    return layer.tx_gain_dbi + (20 * math.log10(abs(2 * j1(x) / x)) if x else 0.0)


def sinr(scenario, layer, user, own, beams):
    """Eqs. 4 to 11. A beam is (satellite's number, its position, aim point, members)."""
    signal = interference = 0.0
    for beam in beams:
        _, satellite, aim, _ = beam
        slant = scenario.distance == "slant"
        distance = math.dist(user, satellite) if slant else max(haversine(user, satellite), 1.0)
        fspl = 20 * math.log10(distance) + 20 * math.log10(layer.frequency_ghz) + 92.45
        gain = gain_dbi(layer, satellite, aim, user)
        excess = scenario.rain_loss_db + scenario.cloud_loss_db + scenario.vapour_loss_db
        if beam is own:
            gain = layer.tx_gain_dbi if scenario.serving_gain == "constant" else gain
            signal = 10 ** ((layer.tx_power_dbm + gain + layer.rx_gain_dbi - fspl - excess) / 10)
        elif elevation(user, satellite) > 0:
            if scenario.interferer_gain == "flat":
                gain = layer.tx_gain_dbi - scenario.interferer_rejection_db
            excess = excess if scenario.excess_loss_on_interference else 0.0
            interference += 10 ** ((layer.tx_power_dbm + gain + layer.rx_gain_dbi - fspl - excess) / 10)
    noise = 10 * math.log10(1.380649e-23 * 290 * layer.bandwidth_mhz * 1e6 * 1e3) + layer.noise_figure_db
    return signal / (interference + 10 ** (noise / 10))


def one_step(scenario, lat, lon, satellites, first_centres):
    """Return {user: (layer, satellite, SINR, rate in bit/s)} for those who are served."""
    x, z, mask = scenario.beams_per_satellite, scenario.users_per_beam, scenario.min_elevation_deg
    users = [point(a, b) for a, b in zip(lat, lon, strict=True)]
    covered = {}
    for name, layer in scenario.layers.items():
        left = [u for u in range(len(users)) if u not in covered]
        if not left:
            break
        sky = [tuple(s) for s in satellites[name]]
        k = min(len(sky) * x, math.ceil(len(left) / z), len(left))  # Eqs. 16 to 18
        places = np.array([[lat[u], lon[u]] for u in left])
        clusters = KMeans(k, init=first_centres(name, places, k), n_init=1).fit(places)

        beams, used = [], [0] * len(sky)
        for cluster in range(k):
            aim = point(*clusters.cluster_centers_[cluster])
            free = [s for s in range(len(sky)) if used[s] < x and elevation(aim, sky[s]) >= mask]
            if free:
                s = min((haversine(aim, sky[s]), s) for s in free)[1]  # Eq. 19
                used[s] += 1
                members = [u for u, label in zip(left, clusters.labels_, strict=True) if label == cluster]
                if members := [u for u in members if elevation(users[u], sky[s]) >= mask]:
                    beams.append((s, sky[s], aim, members))

        for beam in beams:
            best = sorted(((sinr(scenario, layer, users[u], beam, beams), u) for u in beam[3]), reverse=True)[
                :z
            ]
            share = 1 / len(best) if scenario.bandwidth_sharing == "equal" else 1.0
            for ratio, u in best:  # Eqs. 20 and 12
                covered[u] = (name, beam[0], ratio, share * layer.bandwidth_mhz * 1e6 * math.log2(1 + ratio))
    return covered
