"""The hybrid model against the full wave solution, the parabolic equation and the residue series."""

from dataclasses import replace

import numpy as np
import pytest
from hybrid.airs import EDDIES, GRASS, HARD, PAIR, eastward, excess, rms, survey, west_wind
from scipy.special import ai_zeros
from small import ask

from propdata._models.hybrid.creeping import HEIGHTS, creeping_loss
from propdata._scene.scene import Atmosphere, Scene, Trajectory
from propdata._schema import warnings_of
from propdata._schema.hybrid import Mechanism

FREQUENCIES = np.geomspace(20, 8000, 19)


def test_random_scenes_agree_with_the_wave_solution_where_rays_alone_do_not():
    cells = survey(40, FREQUENCIES, seed=1)
    error, mechanism = cells["hybrid"] - cells["ffp"], cells["mechanism"]
    waves = mechanism == Mechanism.WAVE
    rays = (mechanism <= Mechanism.BLEND) & (cells["ffp"] > -20)
    assert np.isfinite(cells["hybrid"]).all()
    assert min(waves.mean(), rays.mean()) > 0.25
    assert rms(error[waves]) < 0.1
    assert rms(error[rays]) < 0.4
    assert np.sqrt(np.nanmean((cells["rays"] - cells["ffp"])[waves] ** 2)) > 2


def test_a_finer_accuracy_gives_a_smaller_error():
    errors = []
    for accuracy in (2.0, 0.5, 0.05):
        cells = survey(12, FREQUENCIES, seed=2, accuracy=accuracy)
        errors.append(rms((cells["hybrid"] - cells["ffp"])[cells["ffp"] > -20]))
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.1


@pytest.mark.parametrize(
    ("ground", "height", "speed", "microphones"),
    [
        pytest.param(HARD, 100, 62, PAIR, marks=pytest.mark.slow),
        (GRASS, 40, 40, {"mast": (0, 0, 10.0)}),
        (GRASS, 4, 6, {"pole": (0, 0, 1.2)}),
    ],
)
def test_interpolation_in_time_and_frequency_stays_near_the_solution_of_each_cell(
    ground, height, speed, microphones
):
    scene = Scene(west_wind(7), ground, eastward(height, speed), microphones, absorption=False)
    times, frequencies = np.arange(-25, 25, 0.1), np.arange(0, 4000, 8.0)
    found = ask("hybrid", scene, frequencies, times).isel(
        time=slice(5, None, 23), frequency=slice(3, None, 19)
    )
    exact = ask("ffp", scene, found.frequency, found.time, max_frequency=4000.0, accuracy=0.03)
    # Each dip is a place where a small error in pressure is a large one in decibels.
    cells = (found.mechanism == Mechanism.WAVE).values & (excess(scene, exact) > -15)
    error = (found.gain - exact.gain).values[cells]
    assert cells.sum() > 100
    assert rms(error) < 0.15
    assert abs(error).max() < 1


def test_a_fixed_source_in_a_duct_of_many_modes_has_every_fringe():
    air, frequencies = Atmosphere.from_columns([0, 300], [343, 373]), np.arange(20, 800, 13.0)
    scene = Scene(air, GRASS, Trajectory.fixed((3000, 0, 5)), {"pole": (0, 0, 1.2)}, absorption=False)
    found, exact, rays = (ask(name, scene, frequencies) for name in ("hybrid", "ffp", "rays"))
    assert abs(rays.gain - exact.gain).max() > 3
    assert abs(found.gain - exact.gain).max() < 0.1
    assert not warnings_of(found)


def test_a_flight_in_such_a_duct_is_told_of_the_key_that_mends_it():
    air, frequencies = Atmosphere.from_columns([0, 300], [343, 373]), np.arange(100, 400, 7.0)
    scene = Scene(air, GRASS, eastward(5, 20), {"pole": (0, 0, 1.2)}, absorption=False)
    quick, careful = (ask("hybrid", scene, frequencies, [130], accuracy=each) for each in (0.5, 0.05))
    frozen = replace(
        scene, trajectory=Trajectory.fixed(scene.trajectory.state(quick.emission_time.item())[0])
    )
    exact = ask("ffp", frozen, frequencies).gain.values + 40 * np.log10(quick.doppler_factor.item())
    assert rms(quick.gain.values - exact) > 0.5
    assert "Lower models.hybrid.accuracy" in warnings_of(quick)[0]
    assert abs(careful.gain - exact).max() < 0.1
    assert not warnings_of(careful)


def test_creeping_in_a_linear_profile_decays_as_the_first_zero_of_the_airy_function():
    gradient, frequencies = 0.05, np.array([500.0, 4000.0])
    speed = 340 / np.sqrt(1 + 2 * gradient / 340 * HEIGHTS)
    k = 2 * np.pi * frequencies / 340
    for admittance, zero in ((10.0, ai_zeros(1)[0][0]), (0.0, ai_zeros(1)[1][0])):
        near, far = (
            creeping_loss(speed, (2.0, 0.0), distance, frequencies, np.full(2, admittance))
            for distance in (2000, 3000)
        )
        exact = -zero * np.sin(np.pi / 3) * (k / 2) ** (1 / 3) * (gradient / 340) ** (2 / 3)
        np.testing.assert_allclose((far - near) / 1000, exact, rtol=0.03)


@pytest.mark.parametrize(
    ("air", "source", "top"),
    [
        (Atmosphere.from_columns([0, 300], [343, 313]), (480, 0, 5), 4000),
        (west_wind(7), (750, 0, 100), 3200),
        (west_wind(7), (500, 0, 4), 340),
    ],
)
def test_the_continuation_follows_a_finer_wave_solution_into_the_deep_shadow(air, source, top):
    scene = Scene(air, GRASS, Trajectory.fixed(source), {"low": (0, 0, 0.3)}, absorption=False)
    frequencies = np.geomspace(top / 8, top, 60)
    found, exact = ask("hybrid", scene, frequencies), ask("ffp", scene, frequencies, accuracy=0.001)
    cells = (found.mechanism == Mechanism.CONTINUED).values & (excess(scene, exact) > -70)
    assert cells.sum() >= 3
    assert abs(found.gain - exact.gain).values[cells].max() < 4
    assert "Add [turbulence]" in warnings_of(found)[0]


def test_absorption_in_a_shadow_matches_that_of_the_wave_solution():
    scene = Scene(west_wind(1.5), HARD, Trajectory.fixed((280, 0, 10)), PAIR)
    found, exact = (ask(name, scene, [1000, 2000, 4000]) for name in ("hybrid", "ffp"))
    assert (found.mechanism == Mechanism.WAVE).all()
    assert (found.status == 3).all()
    np.testing.assert_allclose(found.gain, exact.gain, atol=0.15)


@pytest.mark.slow
def test_with_turbulence_it_follows_an_ensemble_of_the_parabolic_equation_through_the_shadows_edge():
    microphones = {f"{r} m": (-r, 0.0, 1.2) for r in (60, 90, 120, 160, 220, 300, 450)}
    scene = Scene(west_wind(6), GRASS, Trajectory.fixed((0, 0, 8)), microphones, EDDIES, absorption=False)
    frequencies = [250, 500, 1000]
    found, ensemble = ask("hybrid", scene, frequencies), ask("pe", scene, frequencies, realisations=48)
    assert {Mechanism.WAVE, Mechanism.SCATTERING} <= set(found.mechanism.values.ravel())
    assert abs(found.gain - ensemble.gain).max() < 3
