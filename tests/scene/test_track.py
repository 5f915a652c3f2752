"""Tracks, on synthetic flights whose truth is known."""

from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError
from pyproj import Geod

from propdata._errors import InputError
from propdata._scene.site import Site
from propdata._scene.track import load_track
from propdata._scene.track_settings import TrackSettings
from propdata._workflow.loading import plain

SITE = Site(latitude=37.17, longitude=-5.61, elevation=87.0)
EPOCH = np.datetime64("2025-09-16T17:00:00", "ns")
SETTINGS = TypeAdapter(TrackSettings)


def turn(time):
    """A climbing turn at 60 m/s: position and velocity."""
    angle = 0.03 * (time - 40)
    position = np.c_[2000 * np.sin(angle), 2000 * (1 - np.cos(angle)), 150 + 2 * time + 0.02 * time**2]
    return position, np.c_[60 * np.cos(angle), 60 * np.sin(angle), 2 + 0.04 * time]


def level(time, height=100.0, speed=60.0):
    return np.c_[speed * (time - 40), 0 * time, height + 0 * time]


def table(time, position):
    columns = zip(("east", "north", "height"), position.T, strict=True)
    return xr.Dataset({key: ("time", values, {"units": "m"}) for key, values in columns}, {"time": time})


def gps(time, position, datum="sea_level"):
    east, north, height = position.T
    origin = np.full(time.size, SITE.longitude), np.full(time.size, SITE.latitude)
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(
        *origin, np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    )
    columns = {
        "latitude": ("time", latitude),
        "longitude": ("time", longitude),
        "altitude": ("time", height + 87.0, {"units": "m", "datum": datum}),
    }
    return xr.Dataset(columns, {"time": EPOCH + (time * 1e9).astype("timedelta64[ns]")})


def load(data, site=SITE, **keys):
    return load_track(SETTINGS.validate_python({"dataset": data, **keys}), site)


def errors(track, start=5, stop=75):
    time = np.linspace(start, stop, 500)
    found = track.trajectory(start, stop).state(time)
    return [got - true for got, true in zip(found, turn(time), strict=True)]


TIME = np.arange(0, 80.1, 0.5)


def noise(size=1.0, seed=1):
    return np.random.default_rng(seed).normal(0, size, (TIME.size, 3))


def test_local_frame_matches_the_ellipsoid_s_radii_of_curvature():
    squared = 1 - 0.00669438 * np.sin(np.radians(37.17)) ** 2
    east, north = SITE.local([37.17, 37.171], [-5.609, -5.61], "a file")
    arc = np.radians(0.001) * 6378137
    assert east[0] == pytest.approx(arc * np.cos(np.radians(37.17)) / squared**0.5, abs=1e-3)
    assert north[1] == pytest.approx(arc * (1 - 0.00669438) / squared**1.5, abs=1e-3)


@pytest.mark.parametrize("step", [0.01, 0.25, 2.0])
def test_a_clean_table_is_left_alone(step):
    time = np.arange(0, 80.001, step)
    track = load(table(time, turn(time)[0].round(4)))
    position, velocity = errors(track, 0, 80)
    assert np.abs(position).max() < 0.002
    assert np.abs(velocity).max() < 0.005
    assert track.epoch is None
    assert track.check(0, 80) == []


def test_a_clean_table_keeps_a_sharp_manoeuvre():
    position = level(TIME)
    position[:, 2] = 8 * np.maximum(TIME - 30, 0) + 2
    track = load(table(TIME, position))
    assert np.abs(track.trajectory(0, 80).state(TIME)[0] - position).max() < 0.05
    assert track.check(0, 80) == []


@pytest.mark.parametrize("count", [2, 3, 4, 7])
def test_a_few_waypoints_are_passed_through(count):
    time = np.linspace(0, 80, count)
    path = load(table(time, turn(time)[0])).trajectory(0, 80)
    np.testing.assert_allclose(path.state(time)[0], turn(time)[0], atol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_smoothing_shrinks_gps_noise(seed):
    track = load(gps(TIME, turn(TIME)[0] + noise(seed=seed)))
    position, velocity = errors(track)
    assert np.sqrt(np.mean(position**2)) < 0.3
    assert np.sqrt(np.mean(velocity**2)) < 0.1  # differences of the fixes would give 2.8 m/s
    assert track.epoch == EPOCH
    assert track.check(5, 75) == []


def test_altitudes_in_steps_of_25_feet_give_a_steady_climb():
    time = np.arange(0, 80.01, 0.1)
    position = turn(time)[0]
    position[:, 2] = np.round(position[:, 2] / 7.62) * 7.62
    assert np.abs(errors(load(gps(time, position)))[1][:, 2]).max() < 0.3


def test_a_stated_period_is_halved_and_zero_follows_the_fixes():
    position = level(TIME)
    position[:, 2] += np.sin(2 * np.pi * TIME / 8)
    for smoothing, expected in ((8, 0.5), (0, 1.0)):
        path = load(gps(TIME, position), smoothing=smoothing).trajectory(0, 80)
        assert path.state(42.0)[0][2] - 100 == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("rows", [[80], [60, 61, 62], [0], [160], [20, 90, 140]])
def test_outliers_are_dropped_and_counted(rows):
    position = turn(TIME)[0] + noise(0.5)
    position[rows] += [200, -90, 60]
    track = load(gps(TIME, position))
    assert np.abs(errors(track)[0]).max() < 0.6
    assert track.check(0, 80) == [f"the track dataset: fixes left out as outliers: {len(rows)}."]


def test_stale_positions_are_dropped():
    held = np.floor(TIME / 1.5) * 1.5
    track = load(gps(TIME, turn(held)[0]))
    assert np.abs(errors(track)[0]).max() < 0.05
    assert "repeats of a position" in track.check(5, 75)[0]


def test_a_hover_is_no_stale_position():
    moving = np.maximum(TIME - 45, 0) + np.minimum(TIME - 35, 0)
    track = load(table(TIME, level(moving + 40, speed=8)))
    assert track.time.size == TIME.size


def test_a_short_gap_is_bridged_and_a_long_one_is_not():
    time = TIME[(np.abs(TIME - 15) > 2.9) & (np.abs(TIME - 50) > 9.9)]
    track = load(gps(time, turn(time)[0]))
    position = track.trajectory(0, 80).state([15.0, 39.9, 50.0, 60.1])[0]
    np.testing.assert_allclose(position[[0, 1, 3]], turn(np.array([15, 39.9, 60.1]))[0], atol=0.1)
    assert np.isnan(position[2]).all()
    long, short = track.check(0, 80)
    assert "20.0 s after 2025-09-16T17:00:40Z" in long
    assert "6.0 s" in short
    assert track.check(65, 80) == []
    with pytest.raises(InputError, match="no fixes"):
        track.check(45, 55)


def test_passes_of_a_long_log_come_nearest_first():
    time = np.arange(0, 600, 0.1)
    position = np.c_[1000 * np.cos(np.pi * time / 200), 0 * time, 80 - time / 10]
    track = load(gps(time, position + np.random.default_rng(0).normal(0, 0.3, position.shape)))
    np.testing.assert_allclose(track.passes((0, 0, 0)), [(500, 30), (300, 50), (100, 70)], atol=0.8)
    assert np.ptp(track.trajectory(280, 320).knots) < 110


def test_no_pass_is_made_up_across_a_gap():
    time = np.r_[TIME, TIME + 300]
    track = load(table(time, np.vstack([level(TIME, 100), level(TIME, 50)])))
    np.testing.assert_allclose(track.passes((0, 0, 0)), [(340, 50), (40, 100)])


def test_a_track_underground_or_supersonic_is_refused():
    with pytest.raises(InputError, match=r"40\.0 m below the ground.*site\.elevation"):
        load(gps(TIME, level(TIME, -40))).check(0, 80)
    with pytest.raises(InputError, match="400 m/s"):
        load(table(TIME, level(TIME, speed=400))).check(0, 80)
    with pytest.raises(InputError, match="no fixes"):
        load(table(TIME, level(TIME))).check(100, 120)


def test_noise_below_the_runway_is_only_a_warning():
    position = level(TIME)
    position[:, 2] = 0.05 * np.maximum(TIME - 30, 0) ** 2 - 1.5
    track = load(gps(TIME, position + noise(0.5)))
    assert "below the ground" in track.check(0, 80)[0]
    assert track.check(50, 80) == []


def test_each_datum_has_its_correction():
    def height(datum, site=SITE, **keys):
        track = load(gps(TIME, level(TIME), datum), site, **keys)
        return track.position[0, 2], " ".join(track.check(0, 80))

    assert height("sea_level") == (100, "")
    assert 'datum = "sea_level"' in height("unknown")[1]
    assert "geoid_height" in height("ellipsoid")[1]
    assert height("ellipsoid", SITE.model_copy(update={"geoid_height": 48.0})) == (52, "")
    assert "qnh" in height("barometric")[1]
    assert height("barometric", altitude_offset=-20) == (80, "")
    # The airman's rule: 27.3 ft for each hPa.
    assert height("barometric", SITE.model_copy(update={"qnh": 102325.0}))[0] == pytest.approx(183, abs=0.3)
    with pytest.raises(InputError, match="elevation"):
        height("sea_level", Site(latitude=37.17, longitude=-5.61))
    with pytest.raises(InputError, match=r"Add latitude and longitude"):
        height("sea_level", Site())


def test_datum_picks_among_the_altitudes_of_a_log_or_names_the_only_one():
    data = gps(TIME, level(TIME), "unknown")
    assert load(data, datum="ground").position[0, 2] == 187
    data = gps(TIME, level(TIME))
    data["barometric_altitude"] = ("time", data["altitude"].values + 30, {"units": "m"})
    assert load(data, datum="barometric").position[0, 2] == 130


def test_a_file_beside_the_settings_with_an_offset(tmp_path):
    rows = [f"{t},{e},{n},{h}" for t, (e, n, h) in zip(TIME, level(TIME), strict=True)]
    (tmp_path / "track.csv").write_text("\n".join(["time_s,east_m,north_m,height_m", *rows]))
    for value, expected in (
        ("track.csv", (0, 0, 100)),
        ({"path": "track.csv", "position_offset": [1, 2, 3]}, (1, 2, 103)),
    ):
        keys = SETTINGS.validate_python(value, context={"folder": tmp_path})
        assert SETTINGS.validate_python(plain(keys, tmp_path), context={"folder": tmp_path}) == keys
        np.testing.assert_allclose(
            load_track(keys, Site()).trajectory(0, 80).state(40.0)[0], expected, atol=1e-6
        )


def test_a_nominal_flight_is_closest_at_time_zero():
    keys = {"height": 10, "speed": 5, "heading": 0, "lateral_offset": 4, "climb_angle": 6}
    track = load_track(SETTINGS.validate_python(keys), Site())
    position, velocity = track.trajectory(-5, 5).state(0.0)
    assert track.nominal
    assert position @ velocity == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(velocity, [0, 4.9726, 0.5226], atol=1e-4)
    np.testing.assert_allclose(position - velocity * position[1] / velocity[1], [4, 0, 10], atol=1e-9)
    assert track.passes((0, 0, 0))[0][0] == pytest.approx(0, abs=1e-6)
    assert track.check(-5, 5) == []
    assert "roll" in track.check(-30, 5)[0]


@pytest.mark.parametrize(
    ("value", "message"),
    [({"height": 10, "sped": 5}, "Did you mean 'speed'"), ({"path": "a", "smooth": 1}, "'smoothing'")],
)
def test_a_wrong_key_is_told_of_its_own_form(value, message):
    with pytest.raises(ValidationError, match=message) as caught:
        SETTINGS.validate_python(value)
    assert caught.value.error_count() == 1


def test_sparse_fixes_with_doubtful_stamps_keep_a_steady_speed():
    time = np.arange(0, 400.0, 8)
    late = np.random.default_rng(2).uniform(-3, 3, time.size)
    track = load(gps(time, level(time + late, speed=120)))
    speed = track.trajectory(100, 300).state(np.arange(100.0, 300))[1][:, 0]
    assert np.abs(speed - 120).max() < 5  # differences of the fixes stray by up to 90 m/s
    assert any("from the smooth path" in line for line in track.check(100, 300))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.sampled_from([0.001, 0.1, 0.5, 1.0, 9.0, 60.0, 3000.0]), min_size=1, max_size=40))
def test_a_straight_flight_is_kept_however_it_is_sampled(steps):
    time = np.cumsum([0, *steps])
    track = load(table(time, level(time)))
    probes = np.linspace(*track.span, 200)
    position = track.trajectory(*track.span).state(probes)[0]
    known = np.isfinite(position[:, 0])
    assert known.all() or max(steps) > 10
    np.testing.assert_allclose(position[known], level(probes)[known], atol=1e-3)


def test_a_trackers_zero_on_the_ground_is_no_altitude():
    time = np.arange(80.0)
    position = level(time)
    position[:, 2] = np.where(time < 20, -87.0, 5 * (time - 19))
    track = load(gps(time, position, "barometric"))
    assert track.position[:, 2].min() == pytest.approx(5)
    assert any("lacking an altitude: 20" in warning for warning in track.check(0, 79))


def test_a_time_in_the_hour_that_the_clocks_repeat_or_skip_is_refused():
    site = Site(timezone="Europe/Paris")
    assert site.utc(datetime(2025, 10, 26, 3, 30)) == np.datetime64("2025-10-26T02:30")
    for time in (datetime(2025, 10, 26, 2, 30), datetime(2025, 3, 30, 2, 30)):
        with pytest.raises(InputError, match="skips or repeats"):
            site.utc(time)
