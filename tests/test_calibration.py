"""The channel against the link budgets and the downlink calibration of 3GPP TR 38.821."""

import json

import numpy as np
import pytest

from ftantn_helpers import InputError
from ftantn_helpers.channel import Link, calibration
from ftantn_helpers.channel.calibration import calibrate, grid_uv, ground_points_km, validation_table
from ftantn_helpers.channel.study_cases import LOSSES, case_names, link_budget, modelled_losses_db, study_case
from ftantn_helpers.geometry import EARTH_RADIUS_KM, elevation_deg
from ftantn_helpers.scenario.presets import table_3gpp

BUDGETS = table_3gpp("tr38821_link_budget")


@pytest.mark.parametrize("row", table_3gpp("tr38821_calibration_dl"), ids=lambda row: row["case"])
def test_every_set_1_percentile_is_within_half_a_decibel(row):
    ours = json.loads(json.dumps(calibrate(row["case"])))
    assert list(ours) == list(row)
    assert ours == pytest.approx({k: v if k == "case" else float(v) for k, v in row.items()}, abs=0.5)


@pytest.mark.parametrize("row", BUDGETS, ids=lambda row: row["case"] + row["direction"])
def test_every_set_1_link_budget_is_within_a_tenth_of_a_decibel(row):
    ours = link_budget(row["case"], row["direction"])
    assert list(ours) == list(row)
    assert ours == pytest.approx({k: v if v[0].isalpha() else float(v) for k, v in row.items()}, abs=0.1)


@pytest.mark.parametrize("row", table_3gpp("tr38821_cnr_set2"), ids=lambda row: row["case"])
def test_every_set_2_cnr_is_within_its_tolerance(row):
    ours = [link_budget(row["case"], way)["cnr_db"] for way in ("DL", "UL")]
    assert ours == pytest.approx([float(row["dl_cnr_db"]), float(row["ul_cnr_db"])], abs=0.15)


def test_the_losses_modelled_for_set_2_come_near_those_published_for_set_1():
    """The widest gap is at 12.5°, where the report takes the scintillation of 10° and we interpolate."""
    for row in BUDGETS:
        ours = modelled_losses_db(study_case(row["case"]), row["direction"])
        assert ours == pytest.approx({name: float(row[name]) for name in LOSSES}, abs=0.18)


@pytest.mark.parametrize("direction", ["DL", "UL"])
def test_every_budget_adds_up(direction):
    assert case_names() == [f"SC{n}" for n in range(1, 31)]
    for case in case_names():
        row = link_budget(case, direction)
        carrier_dbw_k = (
            row["eirp_dbm"] - 30 + row["g_over_t_db_k"] - sum(row[k] for k in ("fspl_db", *LOSSES))
        )
        noise_dbw_k = -228.6 + 10 * np.log10(row["bandwidth_mhz"] * 1e6)
        assert row["cnr_db"] == pytest.approx(carrier_dbw_k - noise_dbw_k, abs=0.002)


@pytest.mark.parametrize("row", table_3gpp("tr38821_beam_layout"), ids=lambda row: row["orbit"] + row["band"])
def test_the_grid_derived_from_the_aperture_is_the_published_one(row):
    same = [c for c in table_3gpp("tr38821_cases") if all(c[k] == row[k] for k in ("set", "orbit", "band"))]
    published = float(row["centre_u"]), float(row["adjacent_beam_spacing_uv"])
    assert grid_uv(study_case(same[0]["case"])) == pytest.approx(published, abs=1.5e-4)


@pytest.mark.parametrize(("set_1", "set_2", "gain_lost_db"), [("SC2", "SC17", 8.0), ("SC5", "SC20", 5.5)])
def test_set_2_from_geo_is_set_1_with_a_smaller_dish(set_1, set_2, gain_lost_db):
    """The grid scales with the beam, so the SIR stays. The outer beams of SC20 point past the limb."""
    large, small = calibrate(set_1), calibrate(set_2)
    for percent in calibration.PERCENTILES:
        sir, loss = f"sir_p{percent}_db", f"coupling_loss_p{percent}_db"
        assert small[sir] == pytest.approx(large[sir], abs=0.02)
        assert small[loss] - large[loss] == pytest.approx(gain_lost_db, abs=0.1)


def test_directions_meet_the_earth_or_are_dropped():
    centre_u, _ = grid_uv(study_case("SC1"))
    points = ground_points_km(np.array([0, centre_u, 0.152j, 2]), 35786)  # the limb is at 0.1511
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), EARTH_RADIUS_KM)
    np.testing.assert_allclose(elevation_deg(points, [[EARTH_RADIUS_KM + 35786, 0, 0]]), [[90], [45]])


def test_the_seed_matters_little_in_the_noisiest_case():
    assert calibrate("SC21") == calibrate("sc 21") != calibrate(21, seed=1)
    assert calibrate("SC21") == pytest.approx(calibrate("SC21", seed=1), abs=0.15)


def test_the_table_judges_both_sets_and_notices_a_wrong_channel(monkeypatch):
    table = validation_table(["SC9", "SC24"]).set_index("case")
    assert len(table) == 2 * 9 + 4 + 2 and np.isfinite(table["ours"]).all()
    assert table["agrees"].all() and len(table.loc["SC24"]) == 11

    monkeypatch.setattr(Link, "noise_mw", 0.0)
    with np.errstate(divide="ignore"):
        wrong = validation_table("SC10")
    assert set(wrong.loc[~wrong["agrees"], "quantity"]) == {
        "sinr_p5_db",
        "sinr_p50_db",
        "sinr_p95_db",
        "cnr_db",
    }


@pytest.mark.parametrize("case", ["SC31", "SC0", "", "LEO", None])
def test_an_unknown_case_is_refused(case):
    with pytest.raises(InputError, match="SC1 to SC30"):
        calibrate(case)


def test_an_unknown_direction_is_refused():
    with pytest.raises(InputError, match="'DL' or 'UL'"):
        link_budget("SC9", "up")
