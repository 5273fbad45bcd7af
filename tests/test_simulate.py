"""`simulate` and its results: repeatable, defined at the edges, and stored without loss."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ftantn_helpers import Design, InputError, Scenario, load_result, simulate
from ftantn_helpers.geometry import haversine_km
from ftantn_helpers.mobility import make_demand, population
from ftantn_helpers.simulation import Engine

SMALL = Scenario(n_users=120, n_steps=4, n_realizations=3)


@pytest.fixture(scope="module")
def result():
    return simulate(SMALL, per_user=True)


def test_agrees_with_a_separate_prototype():
    """A NumPy and scikit-learn prototype of the same reading, written apart, with users standing still."""
    ours = simulate(design="9x15,7x3", mobility="still").to_dict()
    assert (ours["sum_rate_gbps"], ours["jfi"]) == pytest.approx((9.37, 0.47), rel=0.05)
    assert [layer["users"] for layer in ours["layers"].values()] == pytest.approx(
        [339, 141, 10], rel=0.05, abs=1
    )


def test_the_seed_fixes_the_numbers_whatever_the_workers(result):
    xr.testing.assert_identical(simulate(SMALL, per_user=True, jobs=2).data, result.data)
    xr.testing.assert_identical(
        simulate(SMALL, per_user=True, n_realizations=2).data, result.data.isel(realization=[0, 1])
    )
    assert simulate(SMALL, seed=1).sum_rate_gbps != result.sum_rate_gbps


def test_every_design_meets_the_same_users(result):
    other = simulate(SMALL, "3x4,5x6", per_user=True)
    np.testing.assert_array_equal(other.data.lat_deg, result.data.lat_deg)
    assert other.sum_rate_gbps < result.sum_rate_gbps


def test_reusing_earlier_layers_changes_nothing():
    scenario = SMALL.replace(beams_per_satellite=1)  # so that the number of clusters depends on the design
    engine = Engine(scenario)
    for realization, text in [(0, "2x2,2x2"), (0, "2x2,5x5"), (0, "9x9,5x5"), (1, "9x9,5x5"), (1, "2x2,5x5")]:
        fresh = Engine(scenario.with_design(text))
        expected = fresh.score(fresh.serve(realization))[0]
        np.testing.assert_array_equal(engine.score(engine.serve(realization, Design(text)))[0], expected)


def test_metrics_follow_from_the_users_rows(result):
    users = result.users.query("realization == 1")
    data, rates = result.data.sel(realization=1), users.groupby("step").rate_mbps
    np.testing.assert_allclose(data.sum_rate_gbps, rates.sum() / 1e3)
    np.testing.assert_allclose(data.p5_rate_mbps, rates.quantile(0.05))
    np.testing.assert_allclose(data.median_rate_mbps, rates.median())
    np.testing.assert_allclose(data.served_share, users.groupby("step").layer.count() / 120)
    day = users.groupby("user").rate_mbps.mean()
    assert data.day_jfi == pytest.approx(day.sum() ** 2 / (120 * (day**2).sum()))
    leo = users.query("layer == 'LEO'").groupby("step")
    np.testing.assert_allclose(data.active_satellites.sel(layer="LEO"), leo.satellite.nunique())
    np.testing.assert_allclose(
        data.beams_per_satellite.sel(layer="LEO"), leo.beam.nunique() / leo.satellite.nunique()
    )
    both = users.query("step == 0").dropna().merge(users.query("step == 1").dropna(), on="user")
    assert (
        data.handovers[1] == ((both.layer_x != both.layer_y) | (both.satellite_x != both.satellite_y)).sum()
    )


def test_intervals_are_over_realizations(result):
    means = result.data.jfi.mean("step").values
    half = 4.30265 * means.std(ddof=1) / np.sqrt(3)  # Student's t for 2 degrees of freedom
    assert list(result.summary().loc["jfi"]) == pytest.approx(
        [result.jfi, result.jfi - half, result.jfi + half]
    )
    bands = result.over_time("users").query("layer == 'MEO'")
    assert list(bands["mean"]) == list(result.data.users.sel(layer="MEO").mean("realization"))
    assert list(bands.time_hours) == [0, 6, 12, 18]


def test_other_readings_of_the_metrics(result):
    served = simulate(SMALL, jfi_over="served", objective="normalised", omega=1)
    np.testing.assert_allclose(served.data.jfi * served.data.served_share, result.data.jfi)
    clean_gbps = 120 * 0.020 * np.log2(1 + 10**1.4104)  # everyone at the 14.1 dB of LEO overhead
    np.testing.assert_allclose(served.data.objective, result.data.sum_rate_gbps / clean_gbps, rtol=1e-4)


def test_as_printed_a_user_is_served_once(result):
    once = simulate(SMALL, covered_reset="realization", per_user=True)
    assert (once.data.user_layer >= 0).sum("step").max() == 1
    np.testing.assert_array_equal(once.data.rate_mbps[:, 0], result.data.rate_mbps[:, 0])


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("preset", ["paper", "literal", "3gpp"])
def test_edges_are_defined(preset, tmp_path):
    small = SMALL.replace(preset=preset)
    alone = simulate(small, n_users=1, n_steps=1, n_realizations=1)
    assert alone.jfi == pytest.approx(1)
    assert json.loads(json.dumps(alone.to_dict(), allow_nan=False))["intervals"]["jfi"] is None

    nobody = simulate(small, min_elevation_deg=90).to_dict()
    assert (nobody["sum_rate_gbps"], nobody["jfi"], nobody["layers"]["LEO"]["beams_per_satellite"]) == (
        0,
        0,
        0,
    )

    (tmp_path / "spot.csv").write_text("lat,lon\n" + "45.4,-75.7\n" * 120)
    for clusterer in ("compiled", "sklearn"):
        spot = simulate(small, users_file=tmp_path / "spot.csv", clusterer=clusterer)
        assert (spot.data.users == 20).all()  # one place is one cluster, so each layer takes Z


def test_misuse_is_explained(result):
    for call, message in [
        (lambda: simulate("9x15,7x3"), "design="),
        (lambda: simulate(n_user=3), "n_users"),
        (lambda: simulate(SMALL, jobs=0), "jobs"),
        (lambda: simulate(n_users=50_000, per_user=True), "over the limit"),
        (lambda: simulate(SMALL).users, "per_user=True"),
        (lambda: result.over_time("jif"), "jfi"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_a_saved_result_loads_whole(result, tmp_path):
    result.save(tmp_path / "study")
    loaded = load_result(tmp_path / "study")
    assert loaded.scenario == result.scenario
    xr.testing.assert_identical(loaded.data, result.data)


@pytest.mark.filterwarnings("ignore:fairness_alpha = 0.5 is not used")
def test_format_version_1_still_opens():
    old = load_result(Path(__file__).parent / "stored" / "result_v1.npz")
    xr.testing.assert_allclose(
        old.data, simulate(old.scenario, per_user=True).data[list(old.data)], rtol=1e-5
    )


def test_damaged_foreign_and_newer_files_are_refused(result, tmp_path):
    result.save(tmp_path / "whole.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "whole.npz").read_bytes()[:5000])
    np.savez(tmp_path / "foreign.npz", x=[1])
    np.savez(tmp_path / "newer.npz", header=json.dumps({"format": "ftantn-result", "format_version": 99}))
    for name, message in [
        ("cut", "damaged"),
        ("foreign", "not a result"),
        ("newer", "99"),
        ("none", "Cannot read"),
    ]:
        with pytest.raises(InputError, match=message):
            load_result(tmp_path / f"{name}.npz")


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    def full_disk(file, **_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "r.npz").write_text("old")
    monkeypatch.setattr(np, "savez_compressed", full_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(tmp_path / "r.npz")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.npz", "old")]


def test_names_stay_text_in_exports(tmp_path):
    name = "=1+<b>$x$"
    shell = {"planes": 9, "satellites_per_plane": 15, "altitude_km": 600, "inclination_deg": 53}
    result = simulate(SMALL, layers={name: shell}, layer_order=[name], per_user=True)
    for table in ("users", "steps", "summary"):
        result.to_csv(tmp_path / f"{table}.csv", table)
    assert set(pd.read_csv(tmp_path / "users.csv").layer.dropna()) == {f"'{name}"}
    steps = pd.read_csv(tmp_path / "steps.csv")
    np.testing.assert_array_equal(steps[f"layers.{name}.users"], result.data.users.values.ravel())
    assert "<b>" not in result._repr_html_()


def test_the_cluster_radius_is_the_distance_to_a_beams_farthest_user():

    result = simulate(SMALL, per_beam=True)
    beams, users = result.beams, result.users.set_index(["realization", "step", "user"])
    beams["km"] = [
        haversine_km(
            b.lat_deg,
            b.lon_deg,
            *users.loc[b.realization, b.step].loc[b.users, ["lat_deg", "lon_deg"]].values.T,
        ).max()
        for b in beams.itertuples()
    ]
    expected = beams.query("layer == 'LEO'").groupby(["realization", "step"]).km.mean()
    np.testing.assert_allclose(
        result.data.cluster_radius_km.sel(layer="LEO").values.ravel(), expected, atol=1e-3
    )


def test_one_cluster_for_each_satellite():
    result = simulate(
        SMALL, "2x3,2x2", beam_count="one_per_satellite", min_elevation_deg=-90, users_per_beam=2
    )
    assert ((result.data.active_satellites * result.data.beams_per_satellite).round() == [6, 4, 3]).all()


def test_urban_users_are_in_towns_and_the_others_stay_where_they_were():

    even, mixed = (make_demand(Scenario(n_steps=1, urban_share=share)).users(0) for share in (0, 0.3))
    towns = population.canadian_towns()
    km = haversine_km(mixed.lat_deg.T, mixed.lon_deg.T, towns.lat_deg, towns.lon_deg).min(axis=1)
    assert km[:150].max() < 25 < np.median(km[150:])
    np.testing.assert_array_equal(even.lat_deg[:, 150:], mixed.lat_deg[:, 150:])
    with pytest.raises(InputError, match="urban_share = 0.3 draws on a list of towns"):
        simulate(region="Antarctica", urban_share=0.3)


def test_the_steps_table_keeps_each_layers_columns_together(tmp_path):
    simulate(SMALL).to_csv(tmp_path / "steps.csv")
    own = ["users", "active_satellites", "beams_per_satellite", "layer_rate_gbps", "cluster_radius_km"]
    columns = [name for name in pd.read_csv(tmp_path / "steps.csv") if name.startswith("layers.")]
    assert columns == [f"layers.{layer}.{name}" for layer in ("LEO", "MEO", "GEO") for name in own]
