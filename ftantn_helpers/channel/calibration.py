"""The downlink calibration of 3GPP TR 38.821, run on the simulator's own channel.

One satellite lights a hexagonal grid of beams, and users are dropped in the inner 19. The grid lies in
the UV plane: u and v are the components, across the nadir, of a unit vector leaving the satellite.
The published figures in data/3gpp were read in public transcriptions, not in the report itself.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..geometry import EARTH_RADIUS_KM, Array, position_km
from ..streams import generator, step_keys
from .antenna import half_power_angle_deg, pattern_scale
from .budget import linear_to_db
from .link import make_link
from .reception import Beams, beam_powers_mw, link_powers_mw
from .study_cases import DIRECTIONS, StudyCase, case_names, find_row, link_budget, study_case

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["calibrate", "calibration_samples_db", "case_names", "link_budget", "validation_table"]

PERCENTILES = (5, 50, 95)
CALIBRATION_TOLERANCE_DB, BUDGET_TOLERANCE_DB = 0.5, 0.1
SET_2_TOLERANCE_DB = 0.15  # its budgets' losses are modelled here, where Set 1's are taken from the table
N_USERS = 50_000  # a percentile's standard error is then about 0.04 dB at worst
_INNER_TIERS = 2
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


def ground_points_km(uv: Array, altitude_km: float) -> Array:
    """Where the directions u + jv from a satellite over (0°, 0°) meet the Earth. Misses are dropped."""
    radius = EARTH_RADIUS_KM + altitude_km
    uv = uv[np.abs(uv) * radius < EARTH_RADIUS_KM]
    directions = _directions(uv)
    range_km = -radius * directions[:, 0] - np.sqrt(EARTH_RADIUS_KM**2 - (np.abs(uv) * radius) ** 2)
    return position_km(0.0, 0.0, altitude_km) + range_km[:, None] * directions


def _drop_users(n_users: int, rng: np.random.Generator) -> Array:
    """Points spread evenly over the inner hexagons, in beam spacings. A hexagon is three rhombi."""
    q, r = _hexagons(_INNER_TIERS)
    cell, rhombus = np.arange(n_users) % len(q), rng.integers(3, size=n_users)
    a, b = rng.random((2, n_users))
    offset = (a + b * _SIXTH_TURN**2) * _SIXTH_TURN ** (2 * rhombus + 0.5) / np.sqrt(3)
    return q[cell] + r[cell] * _SIXTH_TURN + offset


def calibration_samples_db(case: str | int, seed: int = 0) -> dict[str, Array]:
    """Each user's `coupling_loss`, `sir` and `sinr`, in dB. Every user takes the strongest beam."""
    study = study_case(case)
    scenario = study.scenario()
    layer = scenario.layers[study.name]
    link, (centre_u, spacing) = make_link(scenario, layer), grid_uv(study)

    q, r = _hexagons(4 if link.n_colours == 1 else 6)
    colour = {1: 0 * q, 3: (q - r) % 3, 4: 2 * (q % 2) + r % 2}[link.n_colours]
    satellite = position_km([0.0], 0.0, study.altitude_km)
    # An aim is any point on the axis, so a beam that passes the limb stays on, and interferes.
    aims = satellite + study.altitude_km * _directions(centre_u + spacing * (q + r * _SIXTH_TURN))
    dropped = _drop_users(N_USERS, generator(seed, 0, "calibration users"))
    users_km = ground_points_km(centre_u + spacing * dropped, study.altitude_km)
    users, key = np.arange(len(users_km)), step_keys(seed, 0, "calibration fading", 1)[0]

    near = np.flatnonzero(np.abs(q + r * _SIXTH_TURN) < _INNER_TIERS + 1.5)  # others give only sidelobes
    strongest = [
        near[beam_powers_mw(link, satellite, 0, aims[near], users_km, block, key)[0].argmax(axis=0)]
        for block in np.array_split(users, 50)
    ]
    # A beam with no users is off, so every beam gets one more, for whom nothing is computed.
    beams = Beams(np.zeros_like(q), aims, colour, np.concatenate([*strongest, np.arange(len(q))]))
    signal, intra, inter = link_powers_mw(link, satellite, beams, users_km, users, key)
    return {
        "coupling_loss": layer.tx_power_dbm - linear_to_db(layer.frequency_reuse * signal),
        "sir": linear_to_db(signal / (intra + inter)),
        "sinr": linear_to_db(signal / (intra + inter + link.noise_mw)),
    }


def calibrate(case: str | int, seed: int = 0) -> dict[str, Any]:
    """A case's percentiles, under the column names of tr38821_calibration_dl.csv."""
    return {"case": study_case(case).name} | {
        f"{name}_p{percent}_db": float(value)
        for name, samples in calibration_samples_db(case, seed).items()
        for percent, value in zip(PERCENTILES, np.percentile(samples, PERCENTILES), strict=True)
    }


def validation_table(cases: Iterable[str | int] | str | int | None = None) -> "pd.DataFrame":
    """Our figures beside the published ones, a row a figure, for some cases or for all 30.

    `check` is "calibration", "DL" or "UL". Of a Set 2 budget only the CNR is known.
    """
    import pandas as pd

    cases = case_names() if cases is None else [cases] if isinstance(cases, str | int) else cases
    rows = []
    for name in [study_case(case).name for case in cases]:
        ours, published = calibrate(name), find_row("tr38821_calibration_dl", case=name)
        for quantity in list(ours)[1:]:
            figures = ours[quantity], float(published[quantity]), CALIBRATION_TOLERANCE_DB
            rows.append((name, "calibration", quantity, *figures))
        for way in DIRECTIONS:
            ours = link_budget(name, way)
            if published := find_row("tr38821_link_budget", case=name, direction=way):
                pairs = [
                    (quantity, published[quantity], BUDGET_TOLERANCE_DB) for quantity in ("fspl_db", "cnr_db")
                ]
            else:
                pairs = [
                    (
                        "cnr_db",
                        find_row("tr38821_cnr_set2", case=name)[f"{way.lower()}_cnr_db"],
                        SET_2_TOLERANCE_DB,
                    )
                ]
            rows += [
                (name, way, quantity, ours[quantity], float(figure), db) for quantity, figure, db in pairs
            ]
    table = pd.DataFrame(rows, columns=["case", "check", "quantity", "ours", "reference", "tolerance_db"])
    table.insert(5, "difference_db", table["ours"] - table["reference"])
    return table.assign(agrees=table["difference_db"].abs() <= table["tolerance_db"])
