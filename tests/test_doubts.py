"""What a user gives is used, or they are told, once."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

from ftantn_helpers import InputError, Scenario, simulate
from ftantn_helpers.channel import half_power_angle_deg, pattern_scale
from ftantn_helpers.errors import InputWarning
from ftantn_helpers.planning import Beam
from ftantn_helpers.scenario import Layer
from ftantn_helpers.scenario.needs import Needs
from ftantn_helpers.scenario.presets import PRESETS, _radios
from ftantn_helpers.search.space import Space

EXAMPLES = Path(__file__).parents[1] / "data" / "examples"
TLE, TOWNS = EXAMPLES / "synthetic_polar.tle", EXAMPLES / "nunavut_towns.csv"
GATEWAYS = EXAMPLES / "gateways_canada.csv"


def leo(**settings):
    return {f"layers.LEO.{name}": value for name, value in settings.items()}


def two_beams(snapshot):
    users = np.flatnonzero(snapshot.visible.any(axis=1))[:2]
    return [
        Beam(int(snapshot.elevation_deg[u].argmax()), snapshot.lat_deg[u] + 0.1, snapshot.lon_deg[u], [u])
        for u in users
    ]


# Another value for every setting. Each must move the result of TINY, or be warned of there.
VALUES = {
    "preset": "literal", "n_users": 41, "n_steps": 4, "duration_hours": 5, "n_realizations": 2, "seed": 1,
    "clock": "jittered",
    "region": "Manitoba", "users_file": TOWNS, "users_columns": {"weight": ""}, "sampling": "latlon",
    "mobility": "still", "initial_speed_kmh": 5, "acceleration_kmh2": 9, "speed_noise_kmh": 1,
    "max_speed_kmh": 3, "steps_zone_km": 90, "steps_attraction": 0, "steps_stay_exponent": 0.1,
    "start_time": "2026-01-01T03:00Z", "greenwich_deg": 9, "earth_rotation": False,
    "distance": "ground", "serving_gain": "constant", "interferer_gain": "flat", "interferer_rejection_db": 3,
    "excess_loss": "elevation", "rain_loss_db": 3, "cloud_loss_db": 3, "vapour_loss_db": 3,
    "itu_exceedance_percent": 0.01, "excess_loss_on_interference": True, "shadowing": "clutter",
    "bandwidth_sharing": "equal", "path_loss": lambda km, ghz: 100 + 20 * np.log10(km),
    "antenna_pattern": lambda deg: 1 / (1 + deg**2), "spectral_efficiency": np.sqrt,
    "planner": two_beams, "min_elevation_deg": 60, "beams_per_satellite": 1, "users_per_beam": 3,
    "covered_reset": "realization", "cluster_space": "sphere", "cluster_factor": 2, "fairness_alpha": 0,
    "urban_share": 0.5, "satellite_choice": "first", "beam_count": "one_per_satellite",
    "interference_between_layers": True, "gateway_elevation_deg": 30, "min_sinr_db": 5, "demand_mbps": 1,
    "gateways_file": GATEWAYS, "gateways_columns": {"lat": 3, "lon": 2}, "gateway_gbps": 1e-3, "uplink": True,
    "daily_profile": "mobile", "traffic": "files", "file_megabytes": 9, "buffer_s": 9000, "hop_slots": 2,
    "jfi_over": "served", "omega": 0.9, "objective": "normalised",
    "link_margin_db": 3, "service": {"mbps": 1},
    **leo(
        frequency_ghz=3, bandwidth_mhz=5, tx_power_dbm=30, tx_gain_dbi=20, rx_gain_dbi=3, noise_figure_db=5,
        antenna_temp_k=100, beam_radius_km=30, beamwidth_deg=5, aperture_m=2, frequency_reuse=3,
        polarization_reuse=True, planes=10, satellites_per_plane=14, altitude_km=45_000, inclination_deg=60,
        phasing=1, walker="star", j2=True, elements_file=TLE, platforms=[[55, -114]], n_platforms=2,
        search_planes=[3, 4], search_satellites_per_plane=[3, 4], search_altitude_km=[500, 600],
        search_inclination_deg=[50, 60], search_phasing=[0, 1], satellite_power_dbm=30, terminal_dish_m=3,
        plane_spacing_deg=33, plane_offset_deg=5, eccentricity=0.02, perigee_argument_deg=100,
        search_plane_spacing_deg=[30, 30.1], search_plane_offset_deg=[5, 5.1], search_eccentricity=[0, 0.001],
        search_perigee_argument_deg=[0, 1], longitudes_deg=[-110], isl="grid", isl_gbps=1e-3,
        uplink_frequency_ghz=3, uplink_bandwidth_mhz=0.5, satellite_g_over_t_db_k=9, terminal_power_dbm=30,
        terminal_gain_dbi=3, terminal_bandwidth_mhz=1, cost_per_satellite=2,
    ),
}  # fmt: skip
SAME_BY_DESIGN = {"engine", "clusterer"}  # each chooses between two codes that must agree
TINY = {"region": "Alberta", "n_users": 40, "n_steps": 3, "n_realizations": 1, "users_per_beam": 8}
BLIND = {"serving_gain": "constant", "interferer_gain": "flat"}
MOTION = "speed|acceleration|steps_"
ORBIT = "planes|satellites_per|altitude|inclination|phasing|walker|j2|greenwich|earth_rot|start_time"
ORBIT += "|plane_|eccentricity|perigee"
BEAM = "beam_radius|beamwidth|aperture|antenna_pattern"

# Changes to TINY that switch some settings on or off, and those settings.
MODES = {
    "default": ({}, ""),
    "still": ({"mobility": "still"}, MOTION),
    "steps": ({"mobility": "steps"}, MOTION),
    "one step": ({"n_steps": 1}, f"{MOTION}|duration|covered|j2|earth_rot"),
    "one step of steps": ({"n_steps": 1, "mobility": "steps"}, MOTION),
    "file": ({"users_file": TOWNS, **leo(inclination_deg=80)}, "users_columns"),
    "elements": (leo(elements_file=TLE), ORBIT),
    "platforms": (leo(n_platforms=3), ORBIT),
    "one plane": (leo(planes=1, search_planes=1, altitude_km=20_000), "phasing|walker|plane_"),
    "streets": (leo(plane_spacing_deg=38, plane_offset_deg=9), "phasing|walker"),
    "ellipse": (leo(eccentricity=0.01), "perigee"),
    "flat": ({"interferer_gain": "flat"}, f"rejection|{BEAM}"),
    "blind": (BLIND, BEAM),
    "own pattern": ({"antenna_pattern": VALUES["antenna_pattern"]}, "beam_radius|beamwidth|aperture"),
    "elevation": ({"excess_loss": "elevation"}, "_loss_|itu"),
    "itu": ({"excess_loss": "itu"}, "_loss_|itu"),
    "no loss": ({"vapour_loss_db": 0}, "on_interference"),
    "short steps": ({"duration_hours": 0.05}, "clock"),
    "lone users": ({"users_per_beam": 1}, "sharing"),
    "fair": ({"planner": "fair"}, "fairness"),
    "fair with a floor": ({"planner": "fair", "min_sinr_db": -5}, "cluster_factor|beam_count"),
    "steady": ({"planner": "steady"}, "cluster|beam_count|fairness"),
    "fixed cells": ({"planner": "fixed_cells"}, "cluster|beam_count|fairness"),
    "fair and blind": ({"planner": "fair", **BLIND}, "beamwidth"),
    "own planner": ({"planner": two_beams}, "cluster|beam_count|choice|fairness"),
    "demand": ({"demand_mbps": 90, "traffic": "files", "buffer_s": 9}, "daily|file_mega|buffer|hop"),
    "profile": ({"demand_mbps": 90, "daily_profile": "mobile"}, "start_time|traffic"),
    "towns": ({"sampling": "population"}, "urban"),
    "cap": (leo(satellite_power_dbm=20), "tx_power"),
    "cells": ({"planner": "fixed_cells", **BLIND}, "beam_radius|beamwidth|aperture"),
    "dish": (leo(terminal_dish_m=3), "rx_gain"),
    "one band": ({"layer_order": "LEO,MEO", "layers": {"MEO": dict(Scenario().layers["MEO"])}}, "between"),
    "gateways": ({"gateways_file": GATEWAYS}, "isl"),
    "grid alone": (leo(isl="grid"), "isl_gbps"),
    "grid": ({"gateways_file": GATEWAYS, **leo(isl="grid")}, "gateways_columns|gateway_gbps|isl_gbps"),
    "uplink": ({"uplink": True, "bandwidth_sharing": "equal"}, "uplink_|g_over_t|terminal_"),
    "fairness only": ({"omega": 0}, "objective"),
}
FIELDS = {
    **{name: field for name, field in Scenario.model_fields.items() if name != "layers"},
    **leo(**Layer.model_fields),
}


def in_mode(mode):
    """A mode's scenario, and a copy for each of its settings."""
    changes, names = MODES[mode]
    base = Scenario(**TINY, layer_order="LEO").replace(**changes)
    chosen = [name for name in VALUES if any(part in name for part in names.split("|"))]
    return base, {name: base.replace(**{name: VALUES[name]}) for name in chosen}


def outcome(scenario):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        data = simulate(scenario, per_user=True).data
    data = data.drop_vars(["doppler_khz", "beam"])  # one sees motion in one step, and slots renumber beams
    n_designs = len(Space(scenario).points()) if scenario.designed_layers else 0
    numbers = data.drop_vars("name", errors="ignore")
    cost = scenario.layers["LEO"].cost_per_satellite  # which only a search reads
    return [data[name].values.astype(np.float32).tobytes() for name in numbers], n_designs, cost


def test_every_setting_and_every_condition_has_a_case():
    assert {*VALUES, *SAME_BY_DESIGN} == {*FIELDS}, "Give each new setting a value in VALUES."
    unused = {name: [] for name in VALUES}
    for mode in MODES:
        for name, scenario in in_mode(mode)[1].items():
            unused[name].append("".join(d for d in scenario.doubts() if d.startswith(f"{name} ")))
    for name, doubts in unused.items():
        assert any("is not used" not in doubt for doubt in doubts), f"Add a mode in which {name} counts."
        for need in FIELDS[name].metadata:
            if isinstance(need, Needs):
                assert any(need.what in doubt for doubt in doubts), f"Add a mode without {need.what}: {name}"


@pytest.mark.parametrize("mode", MODES)
def test_a_setting_moves_the_result_or_is_warned_of_and_never_both(mode):
    if mode == "itu":
        pytest.importorskip("itur")
    base, variants = in_mode(mode)
    before = outcome(base)
    idle = {name for name, scenario in variants.items() if outcome(scenario) == before}
    warned = {
        name
        for name, scenario in variants.items()
        if any(doubt.startswith(f"{name} ") and "is not used" in doubt for doubt in scenario.doubts())
    }
    assert idle == warned


HAPS = {"layers.H.platforms": [[50, -100]]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "3gpp", "rain_loss_db": "10"}, "^rain_loss_db = 10 is not used.*excess_loss = 'fixed'"),
        ({**HAPS, "layers.H.phasing": 3}, "^layers.H.phasing = 3 is not used.*Walker"),
        ({"layers.GEO.walker": "star"}, "^layers.GEO.walker = 'star' is not used.*planes above 1"),
        ({"planner": "function:mine", "clusterer": "sklearn"}, "^clusterer.*'algorithm1' or 'fair'"),
        ({"itu_exceedance_percent": 20}, "is not used.*'itu'"),
        ({"itu_exceedance_percent": 20, "excess_loss": "itu"}, "beyond the 5% that ITU-R P.618"),
        ({**HAPS, "layer_order": "LEO"}, "^layers.H is not used.*layer_order"),
        ({"layers.GEO.planes": 2, "layer_order": "LEO"}, "^layers.GEO is not used"),
        ({**HAPS, "layers.H.altitude_km": 20_000}, "too high for a platform.*write 20[.]"),
        ({**HAPS, "layers.H.altitude_km": 35_786}, "too high for a platform"),
        (leo(altitude_km=20), "too low for an orbit"),
        (leo(search_altitude_km=[20, 600]), "too low for an orbit"),
        (leo(tx_gain_dbi=50), "^layers.LEO.tx_gain_dbi = 50 pairs 50 dBi with a beam 18.3° wide.*20 dBi"),
        (leo(tx_gain_dbi=50, beamwidth_deg=60), "pairs 50 dBi with a beam 60° wide.*10 dBi"),
        (leo(beamwidth_deg=0.5), "^layers.LEO.beamwidth_deg.*about 51 dBi"),
        (leo(elements_file=TLE, tx_gain_dbi=50), r"a beam 18\.\d° wide"),
        ({**HAPS, "layers.H.tx_gain_dbi": 51}, "a beam 157° wide"),
        ({"preset": "3gpp", **leo(frequency_ghz=20)}, "^layers.LEO.frequency_ghz.*about 52 dBi"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_warning_names_the_setting_and_the_mend(settings, message):
    with pytest.warns(InputWarning, match=message) as caught:
        Scenario(**settings).replace(seed=1).warn_of_doubts()
    assert len(caught) == 1


def test_longitudes_do_not_lift_a_platform_to_geo():
    with pytest.raises(InputError, match="at most one of.*longitudes_deg"):
        Scenario(**HAPS, **{"layers.H.longitudes_deg": [-100]})


QUIET = [
    {},
    HAPS,
    {**HAPS, "layer_order": "H"},
    {"layers.H.platforms": [[0, -100]], "layers.H.altitude_km": 35_786},
    {"layers.E.elements_file": TLE, "start_time": "2026-01-01"},
    leo(elements_file="absent.tle", search_planes=None),
    leo(n_platforms=2),
    leo(tx_gain_dbi=30, beamwidth_deg=4.4),
    {"layers": Scenario().layers},
    {"layers.GEO.planes": 2, "layers.GEO.remove": True},
    {"users_file": TOWNS, "n_steps": 1, "max_speed_kmh": 5, "steps_zone_km": 5, "start_time": "2026-01-01"},
    *({"layers.MEO.radio": radio, **HAPS, "layers.H.radio": radio} for radio in _radios()),
]


@pytest.mark.parametrize("preset", PRESETS)
def test_what_the_user_did_not_choose_is_never_doubted(preset):
    for settings in QUIET:
        s = Scenario(preset, **settings)
        copies = [s, Scenario(**json.loads(json.dumps(s.to_dict()))), s.with_design(s.design)]
        doubts = [doubt for copy in copies for doubt in copy.doubts()]
        is_ku_in_shade = preset == "3gpp" and settings.get("layers.H.radio", "").endswith("-ku")
        assert all("shadowing for" in doubt for doubt in doubts) if is_ku_in_shade else not doubts, settings
    assert Scenario(preset, layer_order="MEO").replace(**HAPS).doubts() == []
    assert Scenario(preset, **HAPS).replace(preset="3gpp").doubts() == []
    assert Scenario(preset, **HAPS).replace(layer_order="LEO").doubts() == []
    assert Scenario(preset, **HAPS, layer_order="LEO").replace(**HAPS).doubts() == []


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.toml")), ids=lambda file: file.name)
def test_the_examples_are_quiet(file):
    assert Scenario.from_toml(file).doubts() == []


@pytest.mark.parametrize("size", [{"aperture_m": 0.7}, {"beam_radius_km": 200}, {"beamwidth_deg": 33}])
def test_the_doubted_beamwidth_is_the_one_that_is_simulated(size):
    s = Scenario(**leo(tx_gain_dbi=70, **size))
    assert f" {2 * half_power_angle_deg(pattern_scale(s.layers['LEO'])):.3g}° wide" in s.doubts()[0]


@pytest.mark.filterwarnings("error")
def test_a_user_is_told_once_and_only_when_the_scenario_is_used():
    s = Scenario("3gpp", rain_loss_db=3)
    s.replace(excess_loss="fixed").warn_of_doubts()
    with pytest.raises(InputWarning):
        s.warn_of_doubts()
    with pytest.warns(InputWarning, match="rain_loss_db = 3"):
        s.warn_of_doubts()
    for copy in (s, s.with_design("2x2,2x2"), s.replace(preset="paper", excess_loss="itu")):
        pickle.loads(pickle.dumps(copy)).warn_of_doubts()
        assert len(copy.doubts()) == 1
    with pytest.warns(InputWarning, match="rain_loss_db = 4"):
        s.replace(rain_loss_db=4).warn_of_doubts()


@pytest.mark.filterwarnings("error")
def test_variants_that_the_user_did_not_ask_for_are_quiet():
    s = Scenario(rain_loss_db=3)
    s.warn_of_doubts()
    with pytest.warns(InputWarning, match="rain_loss_db"):
        s.replace(preset="3gpp").warn_of_doubts()
    s.warn_of_doubts(for_variants=True)
    s.replace(preset="3gpp").warn_of_doubts()
    with pytest.warns(InputWarning, match="cloud_loss_db"):
        s.replace(preset="3gpp", cloud_loss_db=1).warn_of_doubts()


def layers(count, **layer):
    return {f"X{number}": layer for number in range(count)}


SHELL = {"planes": 100, "satellites_per_plane": 1000, "altitude_km": 600, "inclination_deg": 50}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_steps": 400, "layers": layers(13, **SHELL)}, "1,300,159 satellites in all layers x n_steps"),
        ({"n_users": 100_000, "n_steps": 200, "layers": layers(13, n_platforms=1)}, "users x n_steps x 16"),
        ({"n_realizations": 10_000, "n_steps": 500, "layers": layers(4, n_platforms=1)}, "35,000,000"),
        ({"n_steps": 100_000, "n_users": 1, "n_realizations": 1, "layers": layers(13, elements_file=TLE)},
         "1,017 satellites"),
    ],
    ids=["satellites", "users", "realizations", "element sets"],
)  # fmt: skip
def test_layers_that_are_too_large_together_are_refused_when_used(settings, message):
    s = Scenario(**settings)
    with pytest.raises(InputError, match=f"{message}.*fit in memory"):
        s.check_size()


def test_the_size_of_a_search_is_that_of_its_largest_design():
    shell = {**SHELL, "planes": 1, "search_planes": [1, 100]}
    s = Scenario(n_steps=400, layers=layers(3, **shell))
    s.check_size()
    with pytest.raises(InputError, match="300,303 satellites in all layers of the largest design"):
        s.check_size(searched=True)


def test_users_are_counted_as_a_file_gives_them():
    Scenario(n_users=100_000, n_steps=200).check_size()
    s = Scenario(users_file="one.csv", n_steps=50_000)
    s.check_size()
    s.check_size(1)
    with pytest.raises(InputError, match="500 users x n_steps is 25,000,000"):
        s.check_size(500)


def test_a_warning_points_at_the_users_own_line():
    with pytest.warns(InputWarning) as caught:
        simulate(Scenario(n_users=20, n_steps=1, n_realizations=1, **leo(altitude_km=50)))
    assert {warning.filename for warning in caught} == {__file__}
