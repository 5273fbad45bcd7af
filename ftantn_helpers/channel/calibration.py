"""The downlink and uplink calibrations of 3GPP TR 38.821, run on the simulator's own channel.

One satellite lights a hexagonal grid of beams, and users are dropped in the inner 19. The grid lies in
the UV plane: u and v are the components, across the nadir, of a unit vector leaving the satellite.
The published figures in data/3gpp were read in public transcriptions, not in the report itself.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..geometry import EARTH_RADIUS_KM, Array, position_km
from ..scenario.uplink import uplink_radio
from ..streams import generator, step_keys
from .antenna import half_power_angle_deg, pattern_scale
from .between import Lit
from .budget import linear_to_db
from .link import Link, make_link
from .reception import Beams, beam_powers_mw, link_powers_mw
from .study_cases import DIRECTIONS, StudyCase, case_names, find_row, link_budget, study_case
from .uplink import uplink_of, uplink_powers_mw

__all__ = ["calibrate", "calibration_samples_db", "case_names", "link_budget", "validation_table"]

PERCENTILES = (5, 50, 95)
CALIBRATION_TOLERANCE_DB, BUDGET_TOLERANCE_DB = 0.5, 0.1
SET_2_TOLERANCE_DB = 0.15  # its budgets' losses are modelled here, where Set 1's are taken from the table
N_USERS = 50_000  # a percentile's standard error is then about 0.04 dB at worst
N_DROPS = 600  # of one terminal in each beam, for the uplink. The standard error is then under 0.1 dB
_INNER = 2.5  # beam spacings from the centre, which hold the inner 19 beams
_SIXTH_TURN = np.exp(1j * np.pi / 3)


def _hexagons(tiers: int) -> tuple[Array, Array]:
    """Axial coordinates (q, r) of the cells within `tiers` rings of the centre."""
    q, r = np.mgrid[-tiers : tiers + 1, -tiers : tiers + 1].reshape(2, -1)
    return q[np.abs(q + r) <= tiers], r[np.abs(q + r) <= tiers]


def grid_uv(case: StudyCase) -> tuple[float, float]:
    """The u of the centre beam, and the spacing of beams: √3 sin θ₀, so that corners are at half power."""
    elevation = np.radians(float(case.row["calibration_centre_elevation_deg"]))
    centre_u = np.cos(elevation) * EARTH_RADIUS_KM / (EARTH_RADIUS_KM + case.altitude_km)
    half_angle_deg = half_power_angle_deg(pattern_scale(case.scenario().layers[case.name]))
    return float(centre_u), float(np.sqrt(3) * np.sin(np.radians(half_angle_deg)))


def _directions(uv: Array) -> Array:
    """Unit vectors for points u + jv, from a satellite on the x axis."""
    return np.column_stack([-np.sqrt(np.maximum(1 - np.abs(uv) ** 2, 0.0)), uv.real, uv.imag])


def _meets_earth(uv: Array, altitude_km: float) -> Array:
    return np.abs(uv) * (EARTH_RADIUS_KM + altitude_km) < EARTH_RADIUS_KM


def ground_points_km(uv: Array, altitude_km: float) -> Array:
    """Where the directions u + jv from a satellite over (0°, 0°) meet the Earth. Misses are dropped."""
    radius = EARTH_RADIUS_KM + altitude_km
    uv = uv[_meets_earth(uv, altitude_km)]
    directions = _directions(uv)
    range_km = -radius * directions[:, 0] - np.sqrt(EARTH_RADIUS_KM**2 - (np.abs(uv) * radius) ** 2)
    return position_km(0.0, 0.0, altitude_km) + range_km[:, None] * directions


def _drop_users(centres: Array, rng: np.random.Generator) -> Array:
    """A point anywhere in the hexagon about each centre, in beam spacings. A hexagon is three rhombi."""
    rhombus, (a, b) = rng.integers(3, size=len(centres)), rng.random((2, len(centres)))
    return centres + (a + b * _SIXTH_TURN**2) * _SIXTH_TURN ** (2 * rhombus + 0.5) / np.sqrt(3)


def _grid(study: StudyCase, n_colours: int) -> tuple[Array, Array, Array]:
    """Each beam's centre, in beam spacings, with its aim and its colour."""
    (q, r), (centre_u, spacing) = _hexagons(4 if n_colours == 1 else 6), grid_uv(study)
    centres, colour = q + r * _SIXTH_TURN, {1: 0 * q, 3: (q - r) % 3, 4: 2 * (q % 2) + r % 2}[n_colours]
    # An aim is any point on the axis, so a beam that passes the limb stays on, and interferes.
    axes = _directions(centre_u + spacing * centres)
    return centres, position_km(0.0, 0.0, study.altitude_km) + study.altitude_km * axes, colour


def _downlink_mw(study: StudyCase, link: Link, seed: int) -> tuple[Array, Array]:
    """The signal and the interference of users who each take the strongest beam."""
    (centres, aims, colour), (centre_u, spacing) = _grid(study, link.n_colours), grid_uv(study)
    satellite, inner = position_km([0.0], 0.0, study.altitude_km), centres[np.abs(centres) < _INNER]
    dropped = _drop_users(np.resize(inner, N_USERS), generator(seed, 0, "calibration users"))
    users_km = ground_points_km(centre_u + spacing * dropped, study.altitude_km)
    users, key = np.arange(len(users_km)), step_keys(seed, 0, "calibration fading", 1)[0]

    near = np.flatnonzero(np.abs(centres) < _INNER + 1)  # others give only sidelobes
    strongest = [
        near[beam_powers_mw(link, satellite, 0, aims[near], users_km, block, key)[0].argmax(axis=0)]
        for block in np.array_split(users, 50)
    ]
    # A beam with no users is off, so every beam gets one more, for whom nothing is computed.
    beams = Beams(0 * colour, aims, colour, np.concatenate([*strongest, np.arange(len(centres))]))
    signal, intra, inter = link_powers_mw(link, satellite, beams, users_km, users, key)
    return signal, intra + inter


def _uplink_mw(study: StudyCase, link: Link, seed: int) -> tuple[Array, Array]:
    """The signal and the interference of the inner beams, in many drops of one terminal a beam."""
    (centres, aims, colour), (centre_u, spacing) = _grid(study, link.n_colours), grid_uv(study)
    satellite, rng = position_km([0.0], 0.0, study.altitude_km), generator(seed, 0, "calibration users")
    found = []
    for key in step_keys(seed, 0, "calibration fading", N_DROPS):
        uv = centre_u + spacing * _drop_users(centres, rng)
        beam = np.flatnonzero(_meets_earth(uv, study.altitude_km))
        lit = Lit(link, satellite, Beams(0 * colour, aims, colour, beam), key, np.ones(len(aims)))
        inner = np.flatnonzero(np.abs(centres[beam]) < _INNER)
        found.append(uplink_powers_mw(lit, [lit], ground_points_km(uv, study.altitude_km), inner))
    signal, interference = np.concatenate(found, axis=1)
    return signal, interference


def calibration_samples_db(case: str | int, seed: int = 0, uplink: bool = False) -> dict[str, Array]:
    """Each user's `coupling_loss`, `sir` and `sinr`, in dB, on the downlink or on the `uplink`."""
    study = study_case(case)
    scenario = study.scenario()
    link = make_link(scenario, layer := scenario.layers[study.name])
    signal, interference = (_uplink_mw if uplink else _downlink_mw)(study, link, seed)
    sent_dbm = link.beam_power_dbm
    if uplink:  # its powers are those of terminals side by side across the beam's band
        link, radio = uplink_of(link), uplink_radio(layer)
        carriers = link.bandwidth_hz / 1e6 / radio["terminal_bandwidth_mhz"]
        sent_dbm = radio["terminal_power_dbm"] + float(linear_to_db(carriers))
    return {
        "coupling_loss": sent_dbm - linear_to_db(signal),
        "sir": linear_to_db(signal / interference),
        "sinr": linear_to_db(signal / (interference + link.noise_mw)),
    }


def calibrate(case: str | int, seed: int = 0, uplink: bool = False) -> dict[str, Any]:
    """A case's percentiles, under the column names of tr38821_calibration_dl.csv."""
    return {"case": study_case(case).name} | {
        f"{name}_p{percent}_db": float(value)
        for name, samples in calibration_samples_db(case, seed, uplink).items()
        for percent, value in zip(PERCENTILES, np.percentile(samples, PERCENTILES), strict=True)
    }


def validation_table(
    cases: Iterable[str | int] | str | int | None = None, uplink: bool = False
) -> pd.DataFrame:
    """Our figures beside the published ones, a row a figure, for some cases or for all that have a table.

    `check` is "calibration", or "DL" or "UL" for a link budget. Of a Set 2 budget only the CNR is known.
    With `uplink` there is only the uplink's calibration. A figure that we do not hold has no `reference`.
    """
    cases = case_names(uplink) if cases is None else [cases] if isinstance(cases, str | int) else cases
    rows = []
    for name in [study_case(case).name for case in cases]:
        ours = calibrate(name, uplink=uplink)
        published = find_row(f"tr38821_calibration_{'ul' if uplink else 'dl'}", case=name)
        for quantity in list(ours)[1:]:
            figures = ours[quantity], float(published.get(quantity) or "nan"), CALIBRATION_TOLERANCE_DB
            rows.append((name, "calibration", quantity, *figures))
        for way in () if uplink else DIRECTIONS:
            ours, published = (
                link_budget(name, way),
                find_row("tr38821_link_budget", case=name, direction=way),
            )
            tolerance_db = BUDGET_TOLERANCE_DB if published else SET_2_TOLERANCE_DB
            published = published or {
                "cnr_db": find_row("tr38821_cnr_set2", case=name)[f"{way.lower()}_cnr_db"]
            }
            rows += [
                (name, way, quantity, ours[quantity], float(published[quantity]), tolerance_db)
                for quantity in ("fspl_db", "cnr_db")
                if quantity in published
            ]
    table = pd.DataFrame(rows, columns=["case", "check", "quantity", "ours", "reference", "tolerance_db"])
    table.insert(5, "difference_db", table["ours"] - table["reference"])
    return table.assign(agrees=table["difference_db"].abs() <= table["tolerance_db"])
