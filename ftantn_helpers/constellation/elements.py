"""Real satellites: element sets propagated with SGP4 and placed above the spherical Earth."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from sgp4.propagation import gstime

from ..errors import InputError, counted, warn
from ..geometry import Array, blocks, position_km
from ..readers.element_set import ElementSet
from ..readers.elements import read_elements
from ..readers.text import some
from ..scenario import Scenario
from ..scenario.layer import MAX_SATELLITES
from ..scenario.sizes import MAX_SATELLITE_STEPS

STALE_DAYS = 14
REENTRY_KM = 80.0
WGS84_RADIUS_KM, WGS84_FLATTENING = 6378.137, 1 / 298.257223563

_DAY = timedelta(days=1)
_J2000, _J2000_JULIAN_DAY = datetime(2000, 1, 1, 12, tzinfo=UTC), 2451545.0
_PROBES = np.linspace(0, 1, 32, endpoint=False)


def element_positions(scenario: Scenario, name: str, later_s: float | Array = 0.0) -> Array:
    """Earth-fixed positions in km, [steps, satellites, 3], of a layer that has an `elements_file`.

    Satellites are in the file's order, each once. One that has decayed sits at (0, 0, 0), where nobody
    sees it. Left out: manoeuvres, polar motion, and UT1 - UTC (under 0.9 s, or 0.5 km in low orbit).
    """
    hours = scenario.times_hours + later_s / 3600
    positions = element_flight(scenario, name, hours[-1])[1](hours)
    for sky in positions:  # a step at a time, to keep memory small
        np.nan_to_num(sky, copy=False)
    return positions


def element_flight(
    scenario: Scenario, name: str, last_hour: float
) -> tuple[list[ElementSet], Callable[[Array], Array]]:
    """A layer's sets, and `element_positions` as a function of rising hours, with NaN for the absent."""
    files = {
        other: read_elements(layer.elements_file)
        for other, layer in scenario.layers.items()
        if layer.elements_file and (other == name or scenario.start_time is None)
    }
    start = scenario.start_time or max(entry.epoch for sets in files.values() for entry in sets)
    sets = _one_set_each(file := f"layers.{name}.elements_file", files[name], start)
    if len(sets) > MAX_SATELLITES or len(sets) * scenario.n_steps > MAX_SATELLITE_STEPS:
        raise InputError(
            f"{file} has {len(sets):,} satellites, and n_steps is {scenario.n_steps:,}. "
            f"The limits are {MAX_SATELLITES:,} satellites and {MAX_SATELLITE_STEPS:,} satellites x steps."
        )
    _report_stale(file, sets, start, last_hour / 24)
    reported: set[int] = set()

    def positions_km(hours: Array) -> Array:
        days, positions = hours / 24, np.empty((len(hours), len(sets), 3))
        for index, entry in enumerate(sets):
            positions[:, index] = _propagate(entry, start, days)
        if gone := sorted({*np.flatnonzero(np.isnan(positions[..., 0]).any(axis=0))} - reported):
            reported.update(gone)
            warn(
                f"{file}: {len(gone):,} of {len(sets):,} satellites are decayed, or beyond SGP4, for all or "
                f"part of the run, and serve nobody then: {some([sets[index] for index in gone])}."
            )
        sidereal = np.array([gstime(day) for day in _J2000_JULIAN_DAY + (days + (start - _J2000) / _DAY)])
        for steps in blocks(len(days), 8 * len(sets), least=1):
            positions[steps] = _above_sphere(positions[steps], sidereal[steps, None])
        return positions

    return sets, positions_km


def _one_set_each(file: str, sets: Sequence[ElementSet], start: datetime) -> list[ElementSet]:
    """Each satellite's set nearest to the start. Of two with one epoch, the later in the file."""
    nearest: dict[str | int, ElementSet] = {}
    repeated: dict[str | int, ElementSet] = {}
    for index, entry in enumerate(sets):
        key = entry.satellite or index
        if key in nearest:
            repeated[key] = entry
        if key not in nearest or abs(entry.epoch - start) <= abs(nearest[key].epoch - start):
            nearest[key] = entry
    if repeated:
        warn(
            f"{file}: {len(sets):,} element sets describe {counted(len(nearest), 'satellite')}. Of those "
            f"repeated, the set nearest to the start is used: {some(list(repeated.values()))}."
        )
    return list(nearest.values())


def _report_stale(file: str, sets: Sequence[ElementSet], start: datetime, run_days: float) -> None:
    at_start = np.array([(start - entry.epoch) / _DAY for entry in sets])
    age_days = np.maximum(np.abs(at_start), np.abs(at_start + run_days))
    if stale := [entry for entry, age in zip(sets, age_days, strict=True) if age > STALE_DAYS]:
        warn(
            f"{file}: {len(stale):,} of {len(sets):,} element sets are stale: the run from {start:%Y-%m-%d} "
            f"is up to {age_days.max():,.0f} days from their epochs, so the satellites may really be "
            f"elsewhere: {some(stale)}. They are used. Keep the run within {STALE_DAYS} days of the epochs."
        )


def _propagate(entry: ElementSet, start: datetime, days: Array) -> Array:
    """Positions in SGP4's frame (TEME), [steps, 3] km, with NaN wherever the satellite is absent.

    Past a decay SGP4 can raise the orbit again and report no error. So the time between the epoch and the
    run is probed too, and the first failure on either side of the epoch holds for all times beyond it.
    """
    model = entry.model
    run = (start - entry.epoch) / _DAY + days
    since_epoch = np.concatenate([_PROBES * np.clip(0, run[0], run[-1]), run])
    whole_days = np.full(len(since_epoch), model.jdsatepoch)
    errors, points, _ = model.sgp4_array(whole_days, model.jdsatepochF + since_epoch)
    radius = np.linalg.norm(points, axis=1)
    apogee = (1 + model.alta) * model.radiusearthkm
    polar_radius = WGS84_RADIUS_KM * (1 - WGS84_FLATTENING)
    failed = since_epoch[(errors != 0) | ~((polar_radius + REENTRY_KM < radius) & (radius < 1.5 * apogee))]
    first, last = failed[failed <= 0].max(initial=-np.inf), failed[failed >= 0].min(initial=np.inf)
    if entry.decay:
        last = min(last, (entry.decay - entry.epoch) / _DAY)
    return np.where(((first < run) & (run < last))[:, None], points[len(_PROBES) :], np.nan)


def _above_sphere(teme_km: Array, sidereal_rad: Array) -> Array:
    """Put each satellite at its geodetic latitude, longitude and height (WGS 84), but above our sphere.

    Users' latitudes are geodetic too, so a satellite overhead in reality is overhead here. Keeping its
    x, y and z would shift it by up to 21 km against the users, which is 2° at the zenith from low orbit.
    The latitude is Bowring's (Survey Review 23, 1976).
    """
    x, y, z = np.moveaxis(teme_km, -1, 0)
    from_axis, squash = np.hypot(x, y), 1 - WGS84_FLATTENING
    e2 = 1 - squash**2
    reduced = np.arctan2(z, squash * from_axis)
    lat = np.arctan2(
        z + e2 / squash * WGS84_RADIUS_KM * np.sin(reduced) ** 3,
        from_axis - e2 * WGS84_RADIUS_KM * np.cos(reduced) ** 3,
    )
    height = from_axis * np.cos(lat) + z * np.sin(lat) - WGS84_RADIUS_KM * np.sqrt(1 - e2 * np.sin(lat) ** 2)
    return position_km(np.degrees(lat), np.degrees(np.arctan2(y, x) - sidereal_rad), height)
