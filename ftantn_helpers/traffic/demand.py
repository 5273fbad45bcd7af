"""How much each user asks for at a time step, and how much then arrives."""

from collections.abc import Iterator
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np

from ..assets import shipped_table
from ..channel.own import call_own
from ..errors import warn
from ..geometry import Array, lat_lon_deg
from ..scenario import Scenario
from ..scenario.needs import DEMAND
from ..streams import generator


def has_demand(scenario: Scenario, users: Any) -> bool:
    """Whether `demand_mbps` is set, or is a column of the users' file. Warns of what is then not used."""
    in_file = scenario.users_file is not None and users.rows.demand_mbps is not None
    if in_file and scenario.demand_mbps:
        warn("The column demand_mbps of users_file is not used: the setting of that name replaces it.")
    elif scenario.users_file and not (in_file or scenario.demand_mbps):
        for name in sorted(scenario.changes().keys() & {"daily_profile", "traffic", "buffer_s"}):
            warn(f"{name} is not used. It counts only with {DEMAND.what}.")
    return in_file or scenario.demand_mbps is not None


@cache
def hourly_shares(profile: str | tuple[float, ...]) -> Array:
    """[24]: a `daily_profile`, from the local hour that begins at midnight."""
    if isinstance(profile, str):
        return np.array([float(row[profile]) for row in shipped_table("traffic/daily_profiles")])
    return np.array(profile)


def arrivals(
    scenario: Scenario, users: Any, realization: int, step: int, time_hours: float, users_km: Array
) -> Iterator[tuple[Array, Array]]:
    """For each slot of a step, [N] each in bit/s: the mean demand, and the rate at which bits arrive.

    The two differ only under `traffic = "files"`. A step's number of files is drawn first and then dealt
    among its slots, so no design, planner or `hop_slots` changes it.
    """
    mbps: Any = scenario.demand_mbps or users.demand_mbps(realization, np.array([time_hours]))[0]
    lat_deg, lon_deg = lat_lon_deg(users_km)
    mbps = call_own("demand_mbps", mbps, lat_deg, lon_deg.copy(), time_hours) if callable(mbps) else mbps
    demand_bps = np.full(len(users_km), mbps * 1e6)
    if scenario.daily_profile:
        utc_hours = time_hours + (scenario.start_time.timestamp() / 3600 % 24 if scenario.start_time else 0)
        local_hour = np.floor(utc_hours + lon_deg / 15 + 1e-9).astype(int) % 24
        demand_bps *= hourly_shares(scenario.daily_profile)[local_hour]
    if scenario.traffic == "constant":
        yield from repeat((demand_bps, demand_bps))
    random, file_bits = generator(scenario.seed, realization, "files", step), 8e6 * scenario.file_megabytes
    to_come = random.poisson(demand_bps * scenario.step_s / file_bits)
    for slots_left in range(scenario.hop_slots, 0, -1):
        to_come -= (files := random.binomial(to_come, 1 / slots_left))
        yield demand_bps, files * (file_bits / scenario.slot_s)
