"""The atmosphere from formulas, tables and synthetic lidar records."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from pydantic import ValidationError
from scipy.integrate import quad

from propdata import _readers
from propdata._errors import InputError
from propdata._scene.curves import wind_curve
from propdata._scene.site import Site
from propdata._scene.weather import build_atmosphere
from propdata._scene.weather_settings import Weather
from propdata._schema import warnings_of

NOON = np.datetime64("2025-09-16T12:00:00", "ns")
MINUTE = np.timedelta64(60, "s")
GATES = np.array([10.0, 20, 40, 60, 100, 150, 200])
STATED = {"temperature": 290.0, "relative_humidity": 50, "roughness_length": 0.02}


def log_law(height, speed=5.0):
    return speed * np.log1p(height / 0.02) / np.log1p(10 / 0.02)


def lidar(speed=None, direction=270.0, minutes=(-5, 5), quality=0):
    shape = len(minutes), GATES.size
    columns = {
        "wind_speed": (log_law(GATES) if speed is None else speed, {"units": "m s-1"}),
        "wind_from_direction": (direction, {"units": "degree"}),
        "quality": (np.int8(quality), {}),
    }
    return xr.Dataset(
        {key: (("time", "height"), np.broadcast_to(v, shape).copy(), a) for key, (v, a) in columns.items()},
        {"time": NOON + np.array(minutes) * MINUTE, "height": ("height", GATES, {"units": "m"})},
    )


def build(event=NOON, site=None, **keys):
    return build_atmosphere(Weather(**STATED | keys), site or Site(), event)


def test_defaults_are_recorded():
    air, record = build_atmosphere(Weather(), Site(elevation=1000), None)
    assert 250 <= air.height.size <= 350
    assert air.height[1] < 1e-3
    assert air.height[-1] > 3000
    assert not air.wind_east.any()
    assert air.air_pressure[0] == pytest.approx(89875, abs=2)  # the standard atmosphere's table
    assert len(warnings_of(record)) == 3
    assert all(
        record.attrs[f"{key}_source"].startswith("default") for key in ("wind", "temperature", "humidity")
    )


def test_a_linear_temperature_gives_the_standard_atmosphere():
    formula = {"model": "linear", "value": 288.15, "height": 0, "gradient": -0.0065, "top": 11000}
    air = build(temperature=formula, relative_humidity=0)[0].at(3000.0)
    assert (air.air_pressure, air.air_density, air.sound_speed) == pytest.approx(
        (70109, 0.9091, 328.58), rel=1e-4
    )


@pytest.mark.parametrize(
    ("keys", "at_80"),
    [
        ({"model": "uniform"}, 4),
        ({"model": "linear"}, 32),
        ({"model": "logarithmic"}, log_law(80, 4)),
        ({"model": "power-law", "exponent": 1 / 3}, 8),
    ],
)
def test_wind_formulas(keys, at_80):
    air = build(wind={"speed": 4, "from_direction": 180, "top": 100} | keys)[0].at([10.0, 80.0])
    np.testing.assert_allclose(air.wind_north, [4, at_80], rtol=1e-4)


@pytest.mark.parametrize("length", [-30.0, 2000.0])
def test_monin_obukhov_profiles_are_the_integrals_of_the_flux_gradient_laws(length):
    def integral(top, power):
        def phi(z):
            return (1 - 16 * z / length) ** -power if length < 0 else 1 + 5 * z / length

        return quad(lambda z: phi(z) / z, 0.02, top + 0.02)[0]

    wind = {"model": "monin-obukhov", "speed": 4, "from_direction": 270, "obukhov_length": length}
    air = build(wind=wind, temperature={"model": "monin-obukhov", "value": 290, "height": 0})[0].at(50.0)
    friction = 0.4 * 4 / integral(10, 0.25)
    warming = friction**2 * 290 / (0.4**2 * 9.80665 * length) * integral(50, 0.5)
    assert air.wind_east == pytest.approx(friction / 0.4 * integral(50, 0.25), rel=1e-3)
    assert air.air_temperature - 290 + 50 * 9.80665 / 1005 == pytest.approx(warming, rel=2e-3)


def test_gates_on_a_log_law_give_it_back_down_to_the_ground():
    air, record = build(wind=lidar())
    low = air.height <= 200
    np.testing.assert_allclose(air.wind_east[low], log_law(air.height[low]), atol=1e-6)
    assert air.at(400.0).wind_east == pytest.approx(log_law(400), abs=0.05)
    assert record["wind_age"] == 300
    np.testing.assert_allclose(record["gate_wind_east"], log_law(GATES))
    assert warnings_of(record) == []


@pytest.mark.parametrize("below", ["logarithmic", "spline"])
def test_a_jet_is_smooth_and_neither_overshot_nor_continued_without_bound(below):
    speed = np.array([3.0, 4, 9, 9, 5, 6, 10])
    air = build(wind=lidar(speed), below_gates=below)[0]
    np.testing.assert_allclose(air.at(GATES).wind_east, speed, atol=0.03)
    assert air.wind_east[0] == 0
    assert air.wind_east[air.height < 150].max() <= 9 + 1e-9
    assert 10 < air.wind_east[-1] <= 15
    under, at, over = (
        wind_curve(GATES, np.c_[speed, speed[::-1]], GATES + step, 0.02, below)[0]
        for step in (-1e-4, 0, 1e-4)
    )
    np.testing.assert_allclose((over - at) / 1e-4, (at - under) / 1e-4, atol=1e-4)


def test_wind_is_interpolated_as_a_vector_across_north():
    air = build(wind=lidar(direction=[[350.0], [10.0]]))[0].at(10.0)
    assert (air.wind_east, air.wind_north) == pytest.approx((0, -5 * np.cos(np.radians(10))), abs=1e-3)


def test_a_gate_missing_from_one_record_leaves_no_kink():
    speed = np.array([log_law(GATES), log_law(GATES) + 2])
    speed[0, 3] = speed[1, 6] = np.nan
    np.testing.assert_allclose(build(wind=lidar(speed))[1]["gate_wind_east"], log_law(GATES) + 1)


def test_a_flagged_record_is_passed_over_with_a_warning():
    data = lidar(direction=[[270.0], [90.0], [270.0]], minutes=(-10, 0, 10), quality=[[0], [1], [0]])
    air, record = build(wind=data)
    assert air.at(10.0).wind_east == pytest.approx(5, abs=1e-3)
    assert any("flagged gates between 10 and 200 m" in line for line in warnings_of(record))
    with pytest.raises(InputError, match="no usable wind"):
        build(wind=lidar(quality=1))


def test_quick_records_are_averaged_over_ten_minutes():
    minutes = np.arange(-20, 21)
    gusts = np.where(np.abs(minutes) <= 5, minutes / 5 + (minutes == 0) * 2.2, 3.0)
    record = build(wind=lidar(log_law(GATES) + gusts[:, None], minutes=minutes))[1]
    np.testing.assert_allclose(record["gate_wind_east"], log_law(GATES) + 0.2)


def test_a_list_of_files_is_one_record():
    air = build(wind=[lidar(log_law(GATES, 6), minutes=[15]), lidar(log_law(GATES, 2), minutes=[-5])])[0]
    assert air.at(10.0).wind_east == pytest.approx(3, abs=1e-3)


def test_an_old_record_is_warned_of_then_refused_unless_named():
    assert "3 hours from the event" in warnings_of(build(NOON + 185 * MINUTE, wind=lidar())[1])[0]
    later = NOON + np.timedelta64(3, "D")
    with pytest.raises(InputError, match="wind_time = 2025-09-16T12:05:00Z"):
        build(later, wind=lidar())
    with pytest.raises(InputError, match="max_age"):
        build(wind=lidar(), max_age=60)
    record = build(later, Site(timezone="Europe/Madrid"), wind=lidar(), time="2025-09-16T14:05:00")[1]
    assert record.attrs["wind_time"] == "2025-09-16T12:05:00Z"
    assert "3 days from the event" in warnings_of(record)[0]


def test_a_long_record_needs_a_time():
    with pytest.raises(InputError, match="Add a time"):
        build(None, wind=lidar(minutes=(0, 10, 20, 30)))


def test_scale_and_rotation_turn_the_wind_clockwise():
    air = build(wind=lidar(), wind_scale=2, wind_rotation=90)[0].at(10.0)
    assert (air.wind_east, air.wind_north) == pytest.approx((0, -10), abs=2e-3)


def test_a_finished_profile_is_used_row_for_row_and_read_once(tmp_path, monkeypatch):
    path, calls, read = tmp_path / "profile.csv", [], _readers.read
    monkeypatch.setattr(_readers, "read", lambda *a, **k: calls.append(1) or read(*a, **k))
    header = "height_m,sound_speed_m_s,wind_east_m_s,wind_north_m_s,density_kg_m3\n"
    path.write_text(header + "0,343,0,0,1.2\n7,344,1,2,1.19\n")
    weather = Weather(profile=str(path), absorption=False)
    with ThreadPoolExecutor(4) as pool:
        air, record = list(pool.map(lambda _: build_atmosphere(weather, Site(), None), range(8)))[-1]
    rows = np.c_[air.height, air.sound_speed, air.wind_east, air.wind_north, air.air_density]
    np.testing.assert_array_equal(rows, [[0, 343, 0, 0, 1.2], [7, 344, 1, 2, 1.19]])
    assert air.air_pressure[0] == pytest.approx(1.2 * 343**2 / 1.4)
    assert (warnings_of(record), len(calls)) == ([], 1)
    path.write_text(header + "0,340.5,0,0,1.2\n7,344,1,2,1.19\n")
    assert build_atmosphere(weather, Site(), None)[0].sound_speed[0] == 340.5


def test_a_profile_of_temperature_is_completed():
    columns = {"air_temperature": ("height", [293.15, 292.0], {"units": "K"})}
    weather = Weather(
        profile=xr.Dataset(columns, {"height": ("height", [2.0, 100.0], {"units": "m"})}),
        relative_humidity=50,
    )
    air, record = build_atmosphere(weather, Site(), None)
    np.testing.assert_array_equal(air.height, [0, 2, 100])
    assert air.sound_speed[0] == pytest.approx(343.99, abs=0.15)  # Cramer's
    assert "begins at 2 m" in warnings_of(record)[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"temperature": 20}, "write 293.15"),
        ({"pressure": 1013}, "write 101300"),
        ({"wind": 5}, "from_direction"),
        ({"wind": {"model": "power-law", "speed": 4, "from_direction": 0}}, "needs exponent"),
        ({"wind": {"model": "uniform", "speed": 4, "direction": 0}}, "Did you mean 'from_direction'"),
        ({"profile": "a.csv", "wind": "b.csv"}, "Remove one"),
        ({"temperature": {"model": "monin-obukhov", "value": 290}}, "from the wind"),
        ({"time": "2025-09-16"}, "no time of day"),
    ],
)
def test_bad_settings_name_a_remedy(keys, message):
    with pytest.raises(ValidationError, match=message):
        Weather(**keys)


def test_a_gate_that_disagrees_with_its_neighbours_is_warned_of():
    record = build(wind=lidar(direction=np.where(GATES == 40, 90.0, 270.0)))[1]
    assert "from 20 to 40 m" in warnings_of(record)[0]
