"""The layers in turn, each for all steps at once."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..channel import Beams, rates_bps, shadows
from ..planning.task import Fleet, Service, Task, join_steps
from ..scenario import Scenario
from .algorithm1 import Measured
from .link import pack
from .powers import served_users, sinr_steps

Planner = Callable[[Task, Fleet], Beams | Measured]

# Settings that the compiled loops know in all their values, or that the engines never read.
# A setting that is in neither table is supported at its default only, so a new one is safe.
_ANY_VALUE = """
    preset n_users n_steps duration_hours n_realizations seed region users_file users_columns sampling
    mobility initial_speed_kmh acceleration_kmh2 speed_noise_kmh max_speed_kmh steps_zone_km steps_attraction
    steps_stay_exponent start_time greenwich_deg earth_rotation layers distance serving_gain interferer_gain
    interferer_rejection_db rain_loss_db cloud_loss_db vapour_loss_db itu_exceedance_percent
    excess_loss_on_interference shadowing min_elevation_deg beams_per_satellite
    users_per_beam cluster_space cluster_factor fairness_alpha jfi_over omega objective engine
    urban_share beam_count satellite_choice covered_reset gateway_elevation_deg clock service

    frequency_ghz bandwidth_mhz tx_power_dbm tx_gain_dbi rx_gain_dbi noise_figure_db antenna_temp_k
    beam_radius_km beamwidth_deg aperture_m frequency_reuse polarization_reuse planes satellites_per_plane
    altitude_km inclination_deg phasing walker j2 elements_file platforms n_platforms
    plane_spacing_deg plane_offset_deg eccentricity perigee_argument_deg cost_per_satellite
""".split()  # noqa: SIM905
_SOME_VALUES = {"planner": ("algorithm1", "fair"), "bandwidth_sharing": ("none", "equal", "max_min")}
_SOME_VALUES["excess_loss"] = ("fixed", "elevation")  # the others differ from place to place


def unsupported(scenario: Scenario) -> list[str]:
    """The settings of a scenario that only the plain engine can run."""
    groups = {"": scenario, **{f"layers.{name}.": layer for name, layer in scenario.layers.items()}}
    short_steps = ["shadowing at such short steps"] * shadows.are_correlated(scenario)
    return short_steps + [
        prefix + name
        for prefix, group in groups.items()
        for name, value in group
        if name not in _ANY_VALUE
        and not name.startswith("search_")
        and value not in _SOME_VALUES.get(name, (type(group).model_fields[name].default,))
    ]


def serve_layer(planner: Planner, task: Task, fleet: Fleet) -> Service:
    """Plan one layer at every step, and score the plans."""
    plan, link = planner(task, fleet), pack(fleet.link)
    if not isinstance(plan, Measured):
        plan = Measured(plan, sinr_steps(link, fleet.satellites_km, plan, task.users_km, task.fading_keys))
    (beams, sinr), rate_bps = plan, np.zeros(plan.sinr.shape)
    served = served_users(beams.user_beam.ravel())  # Eq. 12 takes all the steps at once, as if they were one
    beam = served // sinr.shape[1] * beams.satellite.shape[1] + beams.user_beam.take(served)
    rate_bps.ravel()[served] = rates_bps(fleet.link, sinr.take(served), beam, beams.satellite.size)
    return Service(task, fleet, beams, sinr, rate_bps, task.waiting & (beams.user_beam < 0))


def cascade(
    planner: Planner, tasks: Sequence[Task], fleets: Sequence[Fleet], last: Sequence[Service] = ()
) -> list[Service]:
    """Each layer serves the users whom those before it left.

    A layer's outcome depends only on the layers before it. So given the `last` run of the same tasks, this
    starts from the first layer that differs.
    """
    if tasks[0].scenario.covered_reset == "realization" and len(tasks[0].waiting) > 1:
        return _each_user_once(planner, tasks, fleets)
    services: list[Service] = []
    waiting = tasks[0].waiting
    for depth, (task, fleet) in enumerate(zip(tasks, fleets, strict=True)):
        same_users = depth < len(last) and last[depth].task.waiting is waiting
        if same_users and last[depth].fleet is fleet:
            services.append(last[depth])
        else:
            task = last[depth].task if same_users else replace(task, waiting=waiting, memo={})
            services.append(serve_layer(planner, task, fleet))
        waiting = services[-1].left
    return services


def _each_user_once(planner: Planner, tasks: Sequence[Task], fleets: Sequence[Fleet]) -> list[Service]:
    """Algorithm 1 as printed: the covered set carries over, so the steps must run one after another."""
    steps, waiting = [], tasks[0].waiting[:1]
    for step in range(len(tasks[0].waiting)):
        now = [replace(task.at(step), waiting=waiting) for task in tasks]
        steps.append(cascade(planner, now, [fleet.at(slice(step, step + 1)) for fleet in fleets]))
        waiting = steps[-1][-1].left
    services = []
    for task, fleet, parts in zip(tasks, fleets, zip(*steps, strict=True), strict=True):
        task = replace(task, waiting=np.concatenate([part.task.waiting for part in parts]))
        arrays = (np.concatenate(column) for column in zip(*(part[3:] for part in parts), strict=True))
        beams = join_steps([Beams(*(array[0] for array in part.beams)) for part in parts])
        services.append(Service(task, fleet, beams, *arrays))
    return services
