"""A moving source, against rays and against marches from each frozen emission point."""

from dataclasses import replace

import numpy as np
import pytest
from small import scene

from propdata import _models
from propdata._models.interface import Request
from propdata._models.pe import MODEL, Options
from propdata._physics.turbulence import Turbulence
from propdata._scene.scene import Trajectory

HEIGHT = np.r_[0, np.geomspace(0.01, 300, 80)]
WIND = 0.8 * np.log1p(HEIGHT / 0.03)
MICROPHONES = {"ground": (0, 0, 0), "pole": (3, -2, 1.2)}
GRASS = {"model": "delany-bazley", "flow_resistivity": 2e5}


def flyover(**air):
    track = Trajectory.straight((0, 60, 60), (50, 0, 1), -20, 20)
    return scene(HEIGHT, 343 - 0.005 * HEIGHT, track, MICROPHONES, **air)


def ask(place, times, frequencies, **options):
    return MODEL(Request(place, np.array(times, float), np.array(frequencies, float), Options(**options)))


def test_the_lit_zone_agrees_with_rays():
    place = flyover(wind_east=WIND, wind_north=-0.3 * WIND, air_density=1.2 - 1e-4 * HEIGHT, absorption=True)
    times, frequencies, rays = np.linspace(-3, 3, 7), np.array([250.0, 500.0]), _models.get("rays")
    want, got = rays(Request(place, times, frequencies, rays.options())), ask(place, times, frequencies)
    assert got["emission_time"].values == pytest.approx(want["emission_time"].values, abs=1e-4)
    assert got["gain"].values[0] == pytest.approx(want["gain"].values[0], abs=0.2)
    # In the pole's interference dips a small error in pressure is a large one in decibels.
    pressures = [10 ** ((each["gain"].values[1] - want["gain"].values[0]) / 20) for each in (got, want)]
    assert pressures[0] == pytest.approx(pressures[1], abs=0.04)


def test_flow_reversal_equals_a_march_from_the_emission_point():
    place = flyover(wind_east=WIND, air_density=1.2 - 1e-3 * np.minimum(HEIGHT, 100))
    options = {"axis": 70, "strips": [{"start": -15, "stop": 25, "ground": GRASS}]}
    options["terrain"] = [[-200, 8], [-40, 0], [40, 0], [300, -10]]
    moving = ask(place, [-6, 9], [200], **options).sel(microphone="pole")
    for frame, level in enumerate((8, -10)):
        heard = moving.isel(time=frame)
        position = place.trajectory.state(heard["emission_time"].item())[0] - [0, 0, level]
        frozen = replace(place, trajectory=Trajectory.fixed(position))
        want = ask(frozen, [0], [200], **options)["gain"].sel(microphone="pole").item()
        assert heard["gain"].item() - 40 * np.log10(heard["doppler_factor"].item()) == pytest.approx(
            want, abs=0.15
        )


def test_interpolation_between_bearings_is_close_to_a_march_on_each():
    place, times = flyover(wind_east=WIND), np.arange(-10, 12, 0.25)
    place = replace(place, microphones={"pole": MICROPHONES["pole"]})
    each, fan = (ask(place, times, [300], bearing_step=step)["gain"].values for step in (0, 2))
    assert 0 < np.abs(each - fan).max() < 0.1


def test_a_flight_has_an_ensemble_only_on_request_and_is_told_so():
    calm = flyover()
    rough = replace(calm, turbulence=Turbulence(friction_velocity=0.5))
    plain, ensemble = ask(rough, [3], [300]), ask(rough, [3], [300], realisations=4)
    assert np.array_equal(plain["gain"], ask(calm, [3], [300])["gain"])
    assert "Set models.pe.realisations" in plain.attrs["warnings"]
    assert (ensemble["level_spread"] > 0).all()
    assert "warnings" not in ensemble.attrs


def test_frames_overhead_off_the_track_or_underground_have_no_answer():
    place = scene([0, 1], 343, Trajectory.straight((0, 0, 40), (50, 0, 0), -10, 10), (0, 0, 1.2))
    answer = ask(place, [-20, -3, 0, 9], [100, 600], axis=90, terrain=[[100, 0], [400, 60]])
    assert np.isfinite(answer["gain"].values[0]).tolist() == [[0, 0], [1, 0], [0, 0], [0, 0]]
    for words in ("above 500 Hz", "in 1 of 4 frames: the path is steeper", "below models.pe.terrain"):
        assert words in answer.attrs["warnings"]
