"""The ceilings and the exact optimum, against brute force and sums done on paper."""

from itertools import combinations

import numpy as np
import pytest

from ftantn_helpers import Scenario, simulate
from ftantn_helpers.errors import InputError
from ftantn_helpers.metrics import jain_index
from ftantn_helpers.planning import Beam
from ftantn_helpers.planning.bounds import best_plan, ceilings, highest_jfi
from ftantn_helpers.simulation import Engine

TINY = {"region": "New Brunswick", "layer_order": ["LEO"], "n_realizations": 1}


def brute_force_bps(snapshot):
    """Every set of candidates, in plain loops, with each user in their best beam."""
    candidates = []
    for user, satellite in zip(*snapshot.visible.nonzero(), strict=True):
        wanted, leaked = snapshot.beam_powers_mw(satellite, snapshot.lat_deg[user], snapshot.lon_deg[user])
        candidates.append(
            (satellite, (wanted[0] * snapshot.visible[:, satellite]).tolist(), leaked[0].tolist())
        )
    users, most = range(len(snapshot.users_km)), 0.0
    for size in users:
        for beams in combinations(candidates, size + 1):
            if np.bincount([beam[0] for beam in beams]).max() > snapshot.beams_per_satellite:
                continue
            total = 0.0
            for user in users:
                heard = snapshot.noise_mw + sum(leaked[user] for _, _, leaked in beams)
                total += np.log2(
                    1 + max(wanted[user] / (heard - leaked[user]) for _, wanted, leaked in beams)
                )
            most = max(most, total)
    return most * snapshot.bandwidth_hz


@pytest.mark.parametrize(
    "settings", [{}, {"region": "Manitoba"}, {"region": "Ontario", "beams_per_satellite": 1}], ids=str
)
def test_branch_and_bound_finds_what_brute_force_finds(settings):
    expected = []

    def planner(snapshot):
        expected.append(brute_force_bps(snapshot))
        return best_plan(snapshot)

    (service,) = Engine(Scenario(**{**TINY, **settings}, n_users=5, n_steps=5, planner=planner)).serve(0)
    assert max(expected) > 0
    np.testing.assert_allclose(service.rate_bps.sum(axis=1), expected, rtol=1e-5)


def test_the_fair_planner_is_near_the_exact_optimum():
    scenario = Scenario(**TINY, n_users=8, n_steps=24)
    exact = simulate(scenario, planner=best_plan).sum_rate_gbps
    found = simulate(scenario, planner="fair", fairness_alpha=0).sum_rate_gbps
    assert found >= 0.97 * exact


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_users": 5, "bandwidth_sharing": "equal"}, "bandwidth_sharing"),
        ({"n_users": 21}, "users_per_beam"),
        ({"n_users": 5, "min_elevation_deg": -90}, "candidate beams"),
    ],
)
def test_best_plan_refuses_what_it_cannot_solve(settings, message):
    with pytest.raises(InputError, match=message):
        simulate(planner=best_plan, n_steps=1, **TINY, **settings)


def test_a_lone_user_on_the_axis_reaches_the_ceiling():
    def aim(snapshot):
        satellite = snapshot.elevation_deg[0].argmax()
        return [Beam(satellite, snapshot.lat_deg[0], snapshot.lon_deg[0], [0])] * int(snapshot.visible.any())

    services = Engine(Scenario(**TINY, n_users=1, n_steps=6, planner=aim)).serve(0)
    assert services[0].rate_bps.any()
    np.testing.assert_allclose(ceilings(services).user_bps, services[0].rate_bps, rtol=1e-4)


@pytest.mark.parametrize("preset", ["paper", "literal", "3gpp"])
def test_no_plan_passes_the_ceilings(preset):
    engine = Engine(Scenario(preset, planner="fair", n_users=200, n_steps=2, beams_per_satellite=4))
    services = engine.serve(0)
    (rate_bps, score), top = engine.score(services), ceilings(services)
    assert (rate_bps <= top.user_bps * (1 + 1e-6)).all()
    assert (rate_bps.sum(axis=1) <= top.sum_bps).all()
    assert (score.jfi <= highest_jfi(top.user_bps, rate_bps.sum(axis=1))).all()


def test_the_highest_jfi_fills_to_one_level():
    tops = np.array([[1.0, 9.0, 2.0, 0.0]] * 4)
    filled = [[1, 1, 1, 0], [0.5, 0.5, 0.5, 0], [1, 1.5, 1.5, 0], [1, 5, 2, 0]]
    np.testing.assert_allclose(highest_jfi(tops, np.array([0.0, 1.5, 4.0, 8.0])), jain_index(filled))
