"""The random screens against the coherence factor, and the scattered floor against both."""

import numpy as np
import pytest
from scipy.integrate import quad
from small import scene

from propdata._models.interface import Request
from propdata._models.pe import MODEL, Options, screens
from propdata._physics.scattering import line_spectrum, scattered_power
from propdata._physics.turbulence import Turbulence

SHEAR, SUNNY = Turbulence(friction_velocity=0.5), Turbulence(friction_velocity=0.2, heat_flux=300)
GRASS = {"model": "delany-bazley", "flow_resistivity": 2e5}
HEIGHT = np.r_[0, np.geomspace(1e-3, 1000, 200)]
UPWIND = 340 - 1.25 * np.log1p(HEIGHT / 0.03)


def ask(place, frequencies, **options):
    return MODEL(Request(place, np.zeros(1), np.array(frequencies, float), Options(**options))).isel(time=0)


def floor(place, distance, frequency, **changes):
    given = {"source": place.trajectory.state(0.0)[0][2], "microphone": place.positions[0, 2]}
    given |= {"distance": distance, "frequency": frequency, "admittance": place.admittance(frequency)}
    return scattered_power(HEIGHT, place.atmosphere.sound_speed, place.eddies, **given | changes)


@pytest.mark.parametrize("turbulence", [SHEAR, SUNNY])
@pytest.mark.parametrize("separation", [0.1, 3.0])
def test_the_line_spectrum_gives_the_decay_rate(turbulence, separation):
    eddies = turbulence.eddies(290, 1.2, 340)
    q = np.geomspace(1e-6, 1e4, 200_000)
    integral = np.trapezoid(line_spectrum(eddies, 10, q) * (1 - np.cos(q * separation)), q)
    assert np.pi * (2 * np.pi / 340) ** 2 * integral == pytest.approx(
        eddies.decay_rate(10, separation), rel=0.01
    )


@pytest.mark.parametrize("turbulence", [SHEAR, SUNNY])
def test_drawn_screens_lose_coherence_at_the_decay_rate(turbulence):
    eddies, z = turbulence.eddies(290, 1.2, 340), 0.05 * np.arange(1000)
    basis = screens.modes(eddies, z, 30.0)
    drawn = screens.draw(basis, seed=0, realisation=0)
    sample = np.array([next(drawn) for _ in range(4000)])
    for middle, half in ((200, 3), (800, 3), (800, 20)):
        variance = np.sum((basis[:, middle + half] - basis[:, middle - half]) ** 2)
        # Three standard errors of a variance from 4000 draws.
        assert np.var(sample[:, middle + half] - sample[:, middle - half]) == pytest.approx(
            variance, rel=0.067
        )
        rate = (2 * np.pi / 340) ** 2 * variance / 2
        assert rate == pytest.approx(eddies.decay_rate(z[middle], 0.1 * half), rel=0.12)


def test_an_ensemble_fills_a_dip_as_the_coherence_factor_does():
    place = scene([0, 1], 340, (0, 0, 30), (150, 0, 1.2), ground={"model": "rigid"}, turbulence=SHEAR)
    direct, reflected = np.hypot(150, 28.8), np.hypot(150, 31.2)
    frequency = 170 / (reflected - direct)
    decay = place.eddies.decay(*map(np.array, (30.0, 1.2, direct, 150 / reflected)))
    want = 1 / direct**2 + 1 / reflected**2 - 2 * np.exp(-decay * frequency**2) / (direct * reflected)
    answer = ask(place, [frequency, 2 * frequency], realisations=160)
    assert answer["gain"].values[0, 0] == pytest.approx(10 * np.log10(want), abs=1.0)
    assert answer["level_spread"].values[0, 0] > answer["level_spread"].values[0, 1] + 2
    calm = ask(place, [frequency], realisations=0)
    assert calm["gain"].item() < 10 * np.log10(want) - 20
    assert "leaves out the scene's turbulence" in calm.attrs["warnings"]


def test_weak_scattering_in_still_air_is_the_born_integral_over_straight_rays():
    eddies, distance, k = (
        Turbulence(friction_velocity=0.01).eddies(290, 1.2, 340),
        400.0,
        2 * np.pi * 500 / 340,
    )
    blur = 1 / np.sqrt(k * distance)

    def across(first):
        second = np.geomspace(1e-4, np.pi / 4, 2000)
        angle, height = first + second, distance / (1 / np.tan(first) + 1 / np.tan(second))
        length = height * (1 / np.sin(first) + 1 / np.sin(second))
        pattern = (np.cos(angle) * np.cos(angle / 2)) ** 2 / (1 + (blur / angle) ** 4)
        cross = line_spectrum(eddies, height, 2 * k * np.sin(angle / 2)) * pattern / (length * np.sin(angle))
        return np.trapezoid(cross, second)

    # On a rigid ground each end doubles its pressure.
    want = 16 * np.pi / 2 * k**3 * quad(across, 0, np.pi / 4, points=[blur], epsabs=0, epsrel=1e-3)[0]
    ends = {"source": 0, "microphone": 0, "distance": distance}
    got = scattered_power(np.array([0.0, 1.0]), [340, 340], eddies, **ends, frequency=500, admittance=0)
    assert 10 * np.log10(got.item() / want) == pytest.approx(0, abs=0.4)


def test_the_floor_is_reciprocal_smooth_and_below_the_free_field():
    place = scene(HEIGHT, UPWIND, (0, 0, 30), (1, 0, 1.2), ground=GRASS, turbulence=SHEAR)
    distance, frequency = np.geomspace(280, 2000, 60), np.array([125.0, 500.0, 2000.0])
    power = floor(place, distance, frequency)
    assert floor(place, distance[:2], frequency, source=1.2, microphone=30) == pytest.approx(
        power[:2], rel=1e-6
    )
    level = 10 * np.log10(power * distance[:, None] ** 2)
    assert level.max() < -3
    assert np.abs(np.diff(level, 2, axis=0)).max() < 0.25


def test_absorption_takes_a_little_more_than_on_the_straight_path():
    place = scene(HEIGHT, UPWIND, (0, 0, 2), (1, 0, 1.2), ground=GRASS, turbulence=SHEAR)
    loss = 10 * np.log10(floor(place, 500, 2000) / floor(place, 500, 2000, absorption=0.04)).item()
    assert 20.1 < loss < 21.5


def test_the_floor_takes_a_profile_for_each_geometry_and_any_air():
    place = scene(HEIGHT, UPWIND, (0, 0, 20), (1, 0, 1.2), ground=GRASS, turbulence=SHEAR)
    speeds = np.array([UPWIND, 680 - UPWIND, 340 + 5 * np.sin(HEIGHT / 20), UPWIND, 340 + 0 * HEIGHT])
    frequency = np.array([0.0, 10.0, 500.0, 20000.0])
    ends = {"source": [20, 20, 150, np.nan, 0], "microphone": 1.2, "distance": 600}
    power = scattered_power(
        HEIGHT, speeds, place.eddies, **ends, frequency=frequency, admittance=place.admittance(frequency)
    )
    assert power[0] == pytest.approx(floor(place, 600, frequency)[0])
    assert np.isnan(power[3]).all()
    assert (power[[0, 1, 2, 4], 0] == 0).all()
    assert (power[[0, 1, 2, 4], 1:] > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(("source", "ranges"), [(2.0, (70, 150, 300)), (20.0, (220, 350, 500))])
def test_diffracted_and_scattered_sound_make_up_the_ensemble(source, ranges):
    microphones, frequency = {str(r): (r, 0, 1.2) for r in ranges}, np.array([250.0, 500.0, 1000.0])
    place = scene(HEIGHT, UPWIND, (0, 0, source), microphones, ground=GRASS, turbulence=SHEAR)
    diffracted, ensemble = ask(place, frequency, realisations=0), ask(place, frequency, realisations=128)
    model = 10 * np.log10(10 ** (diffracted["gain"].values / 10) + floor(place, ranges, frequency))
    assert model == pytest.approx(ensemble["gain"].values, abs=3.0)
    assert (ensemble["gain"] - diffracted["gain"]).max() > 20
    # A fully scattered field has Rayleigh statistics, whose levels spread by 5.6 dB.
    assert ensemble["level_spread"].values[-1, -1] == pytest.approx(5.6, abs=1.2)
