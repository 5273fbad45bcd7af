"""Geometry on the sphere, against figures worked on paper, pyproj and Skyfield."""

import numpy as np
import pytest
from pyproj import Geod
from skyfield.api import load, wgs84
from skyfield.framelib import itrs
from skyfield.positionlib import Geocentric
from skyfield.toposlib import Geoid
from skyfield.units import Distance

from ftantn_helpers import geometry
from ftantn_helpers.geometry import EARTH_RADIUS_KM as R


def places(n, seed):
    rng = np.random.default_rng(seed)
    return np.degrees(np.arcsin(rng.uniform(-1, 1, n))), rng.uniform(-180, 180, n)


def skyfield_elevation_deg(earth, lat, lon, satellites_km):
    time = load.timescale().utc(2026, 1, 1)
    satellites = Geocentric(itrs.rotation_at(time).T @ Distance(km=satellites_km.T).au, t=time)
    site = earth.latlon(lat, lon)
    east_north_up = site.rotation_at(time) @ (satellites.xyz.km - site.at(time).xyz.km[:, None])
    return np.degrees(np.arcsin(east_north_up[2] / np.linalg.norm(east_north_up, axis=0)))


def test_axes_pass_through_greenwich_and_the_pole():
    points = geometry.position_km([0, 0, 90], [0, 90, 0], [0, 600, 0])
    np.testing.assert_allclose(points, [[R, 0, 0], [0, R + 600, 0], [0, 0, R]], atol=1e-9)


def test_latitude_and_longitude_come_back_from_any_height():
    lat, lon = places(200, 0)
    np.testing.assert_allclose(geometry.lat_lon_deg(geometry.position_km(lat, lon, 20200)), (lat, lon))


def test_longitudes_unwrap_across_the_antimeridian():
    assert geometry.unwrap_deg([-179, 179, 541], centre_deg=178).tolist() == [181, 179, 181]
    assert geometry.unwrap_deg([350, -10]).tolist() == [-10, -10]


def test_haversine_is_the_geodesic_on_a_sphere():
    (lat1, lon1), (lat2, lon2) = places(200, 1), places(200, 2)
    metres = Geod(a=R * 1000, f=0).inv(lon1, lat1, lon2, lat2)[2]
    np.testing.assert_allclose(geometry.haversine_km(lat1, lon1, lat2, lon2), metres / 1000, atol=1e-6)
    assert geometry.haversine_km(12, 30, -12, -150) == pytest.approx(np.pi * R)
    assert geometry.haversine_km(45, -75, 45, -75) == 0


@pytest.mark.parametrize("altitude_km", [20, 600, 35786])
def test_slant_range_is_that_of_tr_38811(altitude_km):
    elevation = np.linspace(0, 90, 19)
    sin_e = np.sin(np.radians(elevation))
    expected = np.sqrt(R**2 * sin_e**2 + altitude_km**2 + 2 * altitude_km * R) - R * sin_e
    angle = geometry.central_angle_rad(elevation, altitude_km)
    np.testing.assert_allclose(geometry.slant_range_km(angle, altitude_km), expected)
    satellites = geometry.position_km(0, np.degrees(angle), altitude_km)
    np.testing.assert_allclose(geometry.elevation_deg([[R, 0, 0]], satellites)[0], elevation, atol=1e-3)


def test_elevation_broadcasts_over_steps_and_is_negative_below_the_horizon():
    users = geometry.position_km([[0], [0]], [[0], [180]])
    satellites = geometry.position_km(0, [[0, 180, 0], [0, 180, 0]], 600)
    np.testing.assert_allclose(geometry.elevation_deg(users, satellites), [[[90, -90, 90]], [[-90, 90, -90]]])
    assert geometry.elevation_deg([[R, 0, 0]], [[0, 0, 0]]) == -90  # where a decayed satellite is put


def test_elevation_is_skyfields_on_a_sphere():
    satellites = geometry.position_km(*places(300, 3), np.geomspace(20, 35786, 300))
    for lat, lon in zip(*places(5, 4), strict=True):
        expected = skyfield_elevation_deg(Geoid("sphere", R * 1000, 1e15), lat, lon, satellites)
        ours = geometry.elevation_deg([geometry.position_km(lat, lon)], satellites)[0]
        np.testing.assert_allclose(ours, expected, atol=1e-7)


@pytest.mark.parametrize("altitude_km", [600, 20200])
def test_the_sphere_moves_an_elevation_no_more_than_it_moves_the_user(altitude_km):
    """Both Earths have the same vertical at a latitude, but put the user up to 23 km apart."""
    satellites = geometry.position_km(*places(5000, 5), altitude_km)
    for lat in (0, 45, 80):
        user = geometry.position_km(lat, -75)
        moved_km = np.linalg.norm(user - wgs84.latlon(lat, -75).itrs_xyz.km)
        bound = np.degrees(np.arcsin(moved_km / np.linalg.norm(satellites - user, axis=1)))
        ours = geometry.elevation_deg([user], satellites)[0]
        assert moved_km < 23
        assert np.all(np.abs(ours - skyfield_elevation_deg(wgs84, lat, -75, satellites)) <= bound + 1e-7)
