"""Synthetic drone flights through air whose truth is known."""

import numpy as np
import pytest
import xarray as xr

from propdata._errors import InputError
from propdata._scene.site import Site
from propdata._scene.weather import build_atmosphere
from propdata._scene.weather_settings import Weather
from propdata._schema import warnings_of

NOON = np.datetime64("2025-09-16T12:00:00", "ns")
SECOND = np.timedelta64(1, "s")
SITE = Site(elevation=100.0)
UP_AND_DOWN = np.r_[np.zeros(120), np.arange(0, 500, 2.0), np.arange(500, 0, -2.0), np.zeros(60)]
UNITS = {"air_temperature": "K", "air_pressure": "Pa", "relative_humidity": "%", "wind_speed": "m s-1"}


def truth(height):
    return 290 - 0.008 * height


def flight(height=UP_AND_DOWN, *, step=1, start=NOON, **changes):
    columns = {
        "altitude": 100 + height,
        "air_temperature": truth(height),
        "air_pressure": 1e5 * (truth(height) / 290) ** (9.80665 / (287.058 * 0.008)),
        "relative_humidity": 5 + 0 * height,
    } | changes
    data = xr.Dataset(
        {
            key: ("time", values, {"units": UNITS[key]} if key in UNITS else {})
            for key, values in columns.items()
        },
        {"time": start + step * np.arange(height.size) * SECOND},
    )
    data["altitude"].attrs = {"units": "m", "datum": "sea_level"}
    return data


def build(data, event=NOON, site=SITE, **keys):
    return build_atmosphere(Weather(sounding=data, **keys), site, event)


def error(air, top=500):
    return (air.air_temperature - truth(air.height))[air.height < top]


def test_a_sparse_sounding_is_followed_and_continued():
    air, record = build(flight(np.arange(0, 1000, 30.0), step=6), NOON + 600 * SECOND)
    assert np.abs(error(air, 990)).max() < 1e-6
    assert air.air_pressure[0] == pytest.approx(1e5)
    assert air.at(900.0).air_pressure == pytest.approx(1e5 * (282.8 / 290) ** 4.27034, abs=6)
    assert np.diff(air.at([3000.0, 4000.0]).air_temperature) == pytest.approx(-6.5)
    assert record["sounding_age"] == 600


def test_ground_time_rows_without_a_fix_and_poor_gps_heights_do_no_harm():
    random = np.random.default_rng(0)
    temperature = truth(UP_AND_DOWN) + 4 * (UP_AND_DOWN == 0) + random.normal(0, 0.03, UP_AND_DOWN.size)
    altitude = 100 + UP_AND_DOWN + 25 * np.sin(np.arange(UP_AND_DOWN.size) / 90 + 1)
    latitude = np.full(altitude.size, 37.0)
    latitude[200], temperature[200] = np.nan, 310
    data = flight(
        air_temperature=temperature, altitude=altitude, latitude=latitude, longitude=0 * latitude + 5
    )
    air, record = build(data)
    assert np.abs(error(air)).max() < 0.08
    gradient = np.diff(air.air_temperature) / np.diff(air.height)
    assert np.abs(gradient + 0.008)[air.height[1:] > 30].max() < 0.01
    assert "heights from pressure; ascent" in record.attrs["temperature_source"]


def test_a_coarse_barometer_is_not_preferred():
    data = flight()
    data["air_pressure"].values[:] = data["air_pressure"].values.round(-2)
    assert np.abs(error(build(data)[0], 480)).max() < 1e-6


@pytest.mark.parametrize(("leg", "bias"), [(None, 0), ("descent", 1), ("both", 0.5)])
def test_ascent_and_descent_are_kept_apart(leg, bias):
    data = flight(air_temperature=truth(UP_AND_DOWN) + (np.arange(UP_AND_DOWN.size) > 370))
    air = build(data, sounding_leg=leg)[0]
    np.testing.assert_allclose(error(air, 450), bias, atol=0.03)


def test_a_log_of_a_descent_alone_serves():
    data = flight(UP_AND_DOWN[370:])
    assert np.abs(error(build(data)[0])).max() < 0.01
    with pytest.raises(InputError, match="no ascent"):
        build(data, sounding_leg="ascent")


def test_the_nearest_flight_of_a_log_or_of_a_list_is_taken():
    twice = np.r_[UP_AND_DOWN, UP_AND_DOWN]
    log = flight(twice, air_temperature=truth(twice) + 2 * (np.arange(twice.size) >= UP_AND_DOWN.size))
    for data in (log, [log.isel(time=slice(680)), log.isel(time=slice(680, None))]):
        for seconds, bias in ((200, 0), (700, 2)):
            np.testing.assert_allclose(error(build(data, NOON + seconds * SECOND)[0]), bias, atol=0.04)
        with pytest.raises(InputError, match="sounding_time"):
            build(data, None)


def test_a_sounding_from_another_place_counts_from_its_own_ground():
    air, record = build(flight(), site=Site(elevation=0.0))
    assert np.abs(error(air)).max() < 0.01
    assert air.air_pressure[0] == pytest.approx(101184, abs=5)
    assert any("100 m above the site" in line for line in warnings_of(record))


def test_a_sounding_that_begins_in_the_air_keeps_its_heights():
    assert np.abs(error(build(flight(np.arange(30, 600, 30.0)))[0])).max() < 0.04


def test_a_sounding_from_another_day_needs_a_named_time():
    later = NOON + 5 * 86400 * SECOND
    with pytest.raises(InputError, match="5 days"):
        build(flight(), later)
    for keys in ({"sounding_time": "2025-09-16T12:00:00Z"}, {"time": "2025-09-21T12:00:00Z"}):
        assert any("5 days from the event" in line for line in warnings_of(build(flight(), later, **keys)[1]))


def test_a_sounding_s_wind_serves_above_the_lidar_or_alone():
    data = flight(wind_speed=6 + UP_AND_DOWN / 100, wind_from_direction=270 + 0 * UP_AND_DOWN)
    columns = {
        "wind_speed": (("time", "height"), [[4.0, 5.0, 6.0]], {"units": "m s-1"}),
        "wind_from_direction": (("time", "height"), [[270.0] * 3]),
    }
    lidar = xr.Dataset(columns, {"time": [NOON], "height": [10.0, 40.0, 100.0]})
    np.testing.assert_allclose(
        build(data, wind=lidar)[0].at([100, 200, 400]).wind_east, [6, 7.5, 10], atol=0.02
    )
    np.testing.assert_allclose(build(data)[0].at([100, 400]).wind_east, [7, 10], atol=0.02)
    stale = lidar.assign_coords(time=[NOON + 8 * 3600 * SECOND])
    air, record = build(data, wind=stale)
    assert air.at(400.0).wind_east < 8
    assert any("its wind is not used" in line for line in warnings_of(record))


def test_a_sensor_that_cools_after_take_off_makes_no_false_gradient():
    lag = 8 * np.exp(-np.maximum(np.arange(UP_AND_DOWN.size) - 120, 0) / 4)
    air, record = build(flight(air_temperature=truth(UP_AND_DOWN) + lag))
    assert np.abs(error(air)).max() < 0.1
    assert any("left the ground warm" in line for line in warnings_of(record))


def test_an_evening_inversion_at_the_ground_is_kept():
    air = build(flight(air_temperature=truth(UP_AND_DOWN) - 4 * np.exp(-UP_AND_DOWN / 20)))[0]
    np.testing.assert_allclose(error(air.at([5.0, 20.0])), -4 * np.exp([-0.25, -1]), atol=0.05)


def test_a_hover_does_not_outweigh_the_climb():
    hover = 60 + np.sin(np.arange(200.0))
    height = np.r_[np.arange(0, 62, 2.0), hover, np.arange(62, 300, 2.0)]
    drift = np.r_[np.zeros(31), np.linspace(1, 0, 200), np.zeros(119)]
    assert np.abs(error(build(flight(height, air_temperature=truth(height) + drift))[0], 280)).max() < 0.05


@pytest.mark.parametrize("form", ["elapsed seconds", "newest first"])
def test_a_log_is_a_flight_whatever_form_its_times_take(form):
    descending = np.arange(UP_AND_DOWN.size) > UP_AND_DOWN.argmax()
    data = flight(air_temperature=truth(UP_AND_DOWN) + 4 * (UP_AND_DOWN == 0) + 1.0 * descending)
    if form == "newest first":
        other = data.isel(time=slice(None, None, -1))
    else:
        other = data.assign_coords(time=("time", np.arange(UP_AND_DOWN.size), {"units": "s"}))
    air, record = build(other)
    assert np.array_equal(air.air_temperature, build(data)[0].air_temperature)
    assert ("sounding_age" in record) == (form == "newest first")


def test_a_flight_without_times_says_that_its_ground_time_is_kept():
    record = build(flight().drop_vars("time").rename_dims(time="row"))[1]
    assert any("has no times" in warning for warning in warnings_of(record))


def test_a_sensors_dropout_is_no_layer_of_cold_air():
    temperature = truth(UP_AND_DOWN)
    temperature[[130, 200, 201]] = 273.15
    air, record = build(flight(air_temperature=temperature))
    assert np.abs(error(air, 490)).max() < 0.02
    assert any("3 temperatures" in warning for warning in warnings_of(record))
