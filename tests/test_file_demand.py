"""Demand from a users file: places, weights and traces."""

import numpy as np
import pytest

from ftantn_helpers import InputError, Scenario
from ftantn_helpers.errors import InputWarning
from ftantn_helpers.mobility import make_demand

pytestmark = pytest.mark.filterwarnings("error::ftantn_helpers.errors.InputWarning")

FERRY = """id,time,lat,lon
ferry,2026-01-01T02:00Z,-16,-179
port,2026-01-01T00:00Z,-18,178
ferry,2026-01-01T00:00Z,-18,179
port,2026-01-01T02:00Z,-18,178
"""


@pytest.fixture
def demand(tmp_path):
    def make(text, **settings):
        path = tmp_path / "people.csv"
        path.write_text(text, encoding="utf-8")
        return make_demand(Scenario(users_file=path, **settings))

    return make


def test_rows_are_the_users_even_at_sea(demand):
    found = demand("lat,lon\n44.4,-63.4\n52.1,-106.7\n")
    users = found.users(7)
    assert list(found.region.contains(users.lat_deg[0], users.lon_deg[0])) == [False, True]
    assert found.n_users == 2 and found.region.name == "Canada"
    assert users.lat_deg.tolist() == [[44.4, 52.1]] * 24
    assert users.position_km.shape == (24, 2, 3)


@pytest.mark.parametrize(
    ("rows", "centre", "around_pole"),
    [
        ("-1.3,36.8", (-1.3, 36.8), False),
        ("0,179\n0,-177", (0, -179), False),
        ("80,0\n80,120\n80,-120\n89,0", (89.75, 0), True),
        ("0,0\n0,0\n0,100\n0,-100\n0,180", (0, 0), True),
    ],
)
def test_centre_and_map_follow_the_users(demand, rows, centre, around_pole):
    found = demand(f"lat,lon\n{rows}\n")
    users = found.users(0)
    assert found.centre_deg == pytest.approx(centre, abs=0.01)
    assert found.around_pole == around_pole
    assert found.region.name == "people" and found.region.contains(users.lat_deg, users.lon_deg).all()


def test_weights_are_sampled(demand):
    found = demand("lat,lon,weight\n50,-100,3\n55,-100,1\n0,0,0\n", n_users=4000, n_steps=2)
    lat = found.users(0).lat_deg
    assert set(lat.ravel()) == {50, 55} and found.region.name == "Canada"
    assert (lat == 50).mean() == pytest.approx(0.75, abs=0.02)
    assert np.array_equal(lat, found.users(0).lat_deg) and not np.array_equal(lat, found.users(1).lat_deg)


def test_traces_cross_the_antimeridian_the_short_way(demand):
    users = demand(FERRY, n_steps=3, duration_hours=2.25).users(0)
    assert users.lat_deg[:, 0] == pytest.approx([-18, -17.25, -16.5])
    assert users.lon_deg.T.tolist() == [[179, 179.75, -179.5], [178] * 3]


def test_traces_start_at_start_time_and_wait_at_their_end(demand):
    with pytest.warns(InputWarning, match="outlasts 2 of 2 trace"):
        found = demand(FERRY, n_steps=3, duration_hours=3, start_time="2026-01-01T02:00+01:00")
    assert found.users(0).lat_deg[:, 0] == pytest.approx([-17, -16, -16])


@pytest.mark.parametrize(
    "setting",
    [
        *({"n_users": 9}, {"mobility": "steps"}, {"sampling": "population"}, {"region": "Chile"}),
        *({"max_speed_kmh": 5}, {"initial_speed_kmh": 5}, {"acceleration_kmh2": 5}, {"speed_noise_kmh": 5}),
        *({"steps_zone_km": 5}, {"steps_attraction": 5}, {"steps_stay_exponent": 5}),
        {"start_time": "2026-01-01T00:00Z"},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_an_overruled_setting_is_reported_once(demand, setting):
    with pytest.warns(InputWarning, match=f"people.csv: {next(iter(setting))} = .* is not used") as caught:
        assert demand("lat,lon\n50,-100\n", **setting).n_users == 1
    assert len(caught) == 1


def test_the_content_decides_what_is_overruled(demand):
    assert demand("lat,lon\n50,-100\n", mobility="still", region="Manitoba").region.name == "Manitoba"
    layers = {"LEO": {"elements_file": "sets.tle"}}
    assert demand("lat,lon\n50,-100\n", start_time="2026-01-01T00:00Z", layers=layers).n_users == 1
    with pytest.warns(InputWarning, match="mobility = 'still' is not used"):
        demand(FERRY, duration_hours=2, mobility="still")
    with pytest.warns(InputWarning, match="start_time = .* no dated traces"):
        demand("id,hours,lat,lon\na,0,1,2\na,24,3,4\n", start_time="2026-01-01T00:00Z")


@pytest.mark.parametrize(
    ("text", "summary"),
    [
        ("Y,X\n50,-100\n", "1 fixed user (columns: lat = Y, lon = X)."),
        (
            "lat,lon,POP_MAX,POP_MIN\n50,-100,3,1\n51,-100,2,1\n",
            "500 users drawn from 2 weighted places (columns: lat = lat, lon = lon, weight = POP_MAX). "
            "Not used: POP_MIN (see users_columns).",
        ),
        ("y,x\n50,-100\n0,0\n", "2 fixed users (columns: lat = y, lon = x). Rows outside Canada count too."),
        (FERRY, "2 moving users with 4 fixes (columns: lat = lat, lon = lon, id = id, time = time)."),
    ],
)
def test_the_summary_says_what_was_read(demand, text, summary):
    assert demand(text, duration_hours=2).summary == f"people.csv: {summary}"


def test_users_columns_and_warnings_outlive_the_cache(tmp_path):
    (path := tmp_path / "people.csv").write_text("50,51,-100\n,,-100\n52,53,-100\n", encoding="utf-8")
    for column, lat in (1, [50, 52]), (2, [51, 53]), (2, [51, 53]):
        with pytest.warns(InputWarning, match=f"line 2: column {column} is empty"):
            found = make_demand(Scenario(users_file=path, users_columns={"lat": column, "lon": 3}))
        assert found.users(0).lat_deg[0].tolist() == lat and "1 row left out" in found.summary


def test_the_limit_counts_the_users_that_there_are(demand):
    assert demand("lat,lon\n50,-100\n", n_steps=50_000).users(0).lat_deg.shape == (50_000, 1)
    with pytest.raises(InputError, match=r"\.csv: 500 users x n_steps is 25,000,000"):
        demand("lat,lon,weight\n50,-100,1\n", n_steps=50_000)


@pytest.mark.parametrize(
    ("n_rows", "n_steps", "limit"), [(100_001, 1, "100,000"), (1001, 20_000, "20,000,000")]
)
def test_size_limits(demand, n_rows, n_steps, limit):
    with pytest.raises(InputError, match=f"limit of {limit}"):
        demand("lat,lon\n" + "50,-100\n" * n_rows, n_steps=n_steps)
