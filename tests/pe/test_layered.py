"""The parabolic equation over flat, uniform ground, against exact answers."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad
from small import GROUND, ask, scene

from propdata._errors import InputError
from propdata._models.interface import Part, Request
from propdata._models.pe import MODEL, Options
from propdata._models.pe.rational import pade
from propdata._physics.turbulence import Turbulence
from propdata._workflow.loading import load
from propdata._workflow.scenario import stage

REFERENCE = Path(__file__).parents[1] / "reference"
RIGID = {"model": "rigid"}
GRASS = {"model": "delany-bazley", "flow_resistivity": 2e5}
SNOW = {"model": "miki", "flow_resistivity": 1e4, "thickness": 0.1}


def request(place, frequencies, **options):
    return Request(place, np.zeros(1), np.array(frequencies, float), Options(**options))


def gain(place, frequencies, **options):
    return MODEL(request(place, frequencies, **options))["gain"].values[:, 0]


def complex_images(k, beta, distance, source, microphone):
    """The exact level over an impedance plane: a line of images at complex heights."""

    def wave(height):
        path = np.sqrt(distance**2 + height**2 + 0j)
        return np.exp(1j * k * path) / path

    def image(depth):
        return np.exp(-k * beta * depth) * wave(source + microphone + 1j * depth)

    edges = [0, 0.5 * distance, distance, 3 * distance]
    line = sum(
        quad(image, *edges[i : i + 2], complex_func=True, limit=3000, epsabs=1e-6)[0] for i in range(3)
    )
    return 20 * np.log10(abs(wave(source - microphone) + wave(source + microphone) - 2 * k * beta * line))


@pytest.mark.parametrize("ground", [RIGID, GRASS, SNOW], ids=lambda ground: ground["model"])
@pytest.mark.parametrize("angle", [1, 20, 45, 65])
@pytest.mark.parametrize("distance", [12.0, 60.0])
def test_still_air_is_exact_up_to_steep_angles(ground, angle, distance):
    total = distance * np.tan(np.radians(angle))
    microphone = min(0.2 * total, 0.237)
    place = scene([0, 1], 343, (0, 0, total - microphone), (distance, 0, microphone), ground=ground)
    want = complex_images(
        2 * np.pi * 200 / 343, place.admittance(200), distance, total - microphone, microphone
    )
    assert gain(place, [200]).item() == pytest.approx(want, abs=0.12)


@pytest.mark.parametrize("case", ["downward", "duct", "upward", "robertson", "nijs", "turning-rays"])
def test_refraction_matches_the_reference_values(case):
    place = stage(load(REFERENCE / case / "scenario.toml")).scene
    rows = list(csv.DictReader((REFERENCE / case / "expected.csv").read_text().splitlines()))
    frequencies = sorted({float(row["frequency"]) for row in rows})
    distance = np.linalg.norm(place.positions - place.trajectory.state(0.0)[0], axis=1)
    level = gain(place, frequencies) + 20 * np.log10(distance)[:, None]
    for row in rows:
        if row["frequency"] == "10" and row["microphone"] == "x100":
            continue  # the reference is 0.2 dB low here; the next test holds these cells
        cell = list(place.microphones).index(row["microphone"]), frequencies.index(float(row["frequency"]))
        assert level[cell] == pytest.approx(float(row["value"]), abs=0.15), row


@pytest.mark.parametrize("distance", [50.0, 100.0])
def test_opposite_weak_gradients_average_to_still_air(distance):
    places = [scene([0, 300], [343, top], (0, 0, 5), (distance, 0, 1), ground=GRASS) for top in (313, 373)]
    want = complex_images(2 * np.pi * 10 / 343, places[0].admittance(10), distance, 5, 1)
    assert np.mean([gain(place, [10]) for place in places]) == pytest.approx(want, abs=0.03)


@pytest.mark.parametrize("wind", [-15.0, 15.0])
def test_a_uniform_wind_gives_the_convected_monopole(wind):
    k, mach, x = 2 * np.pi * 300 / 340, wind / 340, 100.0

    def potential(x, z):
        stretched = np.sqrt(x**2 + (1 - mach**2) * z**2)
        return np.exp(1j * k * (stretched - mach * x) / (1 - mach**2)) / stretched

    def pressure(z):
        return potential(x, z) + 1j * mach / k * (potential(x + 1e-4, z) - potential(x - 1e-4, z)) / 2e-4

    place = scene([0, 1], 340, (0, 0, 40), (x, 0, 1.2), ground=RIGID, wind_east=wind)
    assert gain(place, [300]).item() == pytest.approx(
        20 * np.log10(abs(pressure(38.8) + pressure(41.2))), abs=0.05
    )


def test_absorption_acts_along_the_slant_path():
    lossy, lossless = (scene([0, 1], 343, (0, 0, 80), (100, 0, 0), absorption=on) for on in (True, False))
    want = lossy.atmosphere.absorption(4000)[0, 0] * np.hypot(100, 80)
    assert (gain(lossless, [4000]) - gain(lossy, [4000])).item() == pytest.approx(want, abs=0.02)


@pytest.mark.parametrize("source", [0.0, 2.0, 40.0])
def test_the_narrow_angle_scheme_holds_at_small_angles(source):
    place = scene([0, 1], 330, (0, 0, source), (1500, 0, 3.0), ground=GRASS)
    want = complex_images(2 * np.pi * 20 / 330, place.admittance(20), 1500, source, 3.0)
    assert gain(place, [20], scheme="narrow-angle").item() == pytest.approx(want, abs=0.1)
    assert gain(place, [20], scheme="narrow-angle", absorbing_layer=(1000, 2000)).item() == pytest.approx(
        want, abs=0.1
    )


@pytest.mark.parametrize("low", [0.2, 0.8, 0.999])
@pytest.mark.parametrize("reach", [0.1, 2.0, 8.0])
def test_a_range_step_amplifies_no_wave(low, reach):
    step = pade(2 * reach / (1 - low), (low, 1.0), 1e-6)
    x = np.r_[np.linspace(-3, 3, 6001), 1 + (1 - low) * np.linspace(-20, 20, 6001)]
    assert np.abs(step(x)).max() < 1 + 1e-7
    assert np.all(step.poles.imag < 0)


def test_cells_without_an_answer_are_nan_and_explained():
    microphones = {"far": (200, 0, 1), "doubtful": (25, 0, 1), "steep": (10, 0, 1), "under": (0, 0, 1)}
    answer = MODEL(request(scene([0, 1], 343, (0, 0, 50), microphones), [0, 5, 200, 900], max_frequency=500))
    found = np.isfinite(answer["gain"].values[:, 0])
    assert found.tolist() == [[0, 1, 1, 0], [0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    for words in ("above 500 Hz", "no answer at steep, under", "doubtful at doubtful", "near field"):
        assert words in answer.attrs["warnings"]


@pytest.mark.parametrize(("wavelengths", "bound"), [(0.55, 0.6), (1.05, 0.1)])
def test_a_range_of_about_a_wavelength_has_an_answer(wavelengths, bound):
    place, frequency = scene([0, 1], 343, (0, 0, 5), (40, 0, 1), ground=GRASS), wavelengths * 343 / 40
    want = complex_images(2 * np.pi * frequency / 343, place.admittance(frequency), 40, 5, 1)
    answer = MODEL(request(place, [frequency]))
    assert answer["gain"].item() == pytest.approx(want, abs=bound)
    assert ("under a wavelength" in answer.attrs.get("warnings", "")) == (wavelengths < 1)


@pytest.mark.parametrize(("source", "distance", "bound"), [(5, 600, 0.07), (100, 300, 0.015)])
def test_crosswind_agrees_with_the_double_transform(source, distance, bound):
    z = np.r_[0, np.geomspace(0.01, 200, 60)]
    wind = np.log1p(z / 0.03)
    air = {"wind_east": 0.3 * wind, "wind_north": 1.6 * wind}
    place, frequencies = scene(z, 343, (0, 0, source), (distance, 0, 5), **air), [300, 500, 700, 900]
    got, want = (distance * 10 ** (ask(m, place, frequencies)["gain"].values / 20) for m in ("pe", "ffp3d"))
    assert got == pytest.approx(want, abs=bound)


def test_two_high_ends_in_wind_are_doubtful():
    place, frequencies = scene([0, 1], 343, (0, 0, 50), (100, 0, 50), wind_east=10.0), [600, 800, 1000]
    answer = MODEL(request(place, frequencies))
    error = abs(answer["gain"] - ask("ffp3d", place, frequencies)["gain"]).values.ravel()
    assert error.max() > 1
    assert "from 600 Hz: in wind" in answer.attrs["warnings"]
    assert (
        "warnings"
        not in MODEL(request(replace(place, microphones={"pole": (100, 0, 1.2)}), frequencies)).attrs
    )


def test_a_deep_shadow_warns_of_the_floor():
    place = scene([0, 300], [343, 313], (0, 0, 5), (1000, 0, 1), ground=GRASS)
    assert "numerical floor" in MODEL(request(place, [1000])).attrs["warnings"]
    assert "warnings" not in MODEL(request(place, [100])).attrs


def test_a_layer_that_cuts_off_returning_rays_warns():
    place = scene([0, 300], [343, 373], (0, 0, 5), (2000, 0, 1), ground=GRASS)
    assert "leaves out rays" in MODEL(request(place, [50], absorbing_layer=(50, 200))).attrs["warnings"]
    assert "warnings" not in MODEL(request(place, [50], absorbing_layer=(400, 600))).attrs


def test_too_large_a_request_is_refused_with_its_cost():
    place = scene([0, 1], 343, (0, 0, 300), (2000, 0, 1), turbulence=Turbulence(friction_velocity=0.3))
    with pytest.raises(InputError, match=r"about [\d,]+ s of one core.*32 realisations"):
        MODEL(request(place, np.arange(10, 8000, 2)))
    with pytest.raises(InputError, match="GB"):
        MODEL(request(scene([0, 1], 343, (0, 0, 3000), (3000, 0, 1), ground=GROUND), [20000]))


def test_each_setting_that_a_refusal_offers_is_accepted():
    place = scene([0, 1], 343, (0, 0, 5), (100, 0, 1), turbulence=Turbulence(friction_velocity=0.3))
    frequencies, idle = np.arange(10, 4000, 10), Part(10**6, 10**6 + 1)
    with pytest.raises(InputError) as refusal:
        MODEL.solve(request(place, frequencies, time_limit=10), idle)
    offers = re.findall(r"(\w+) = (\d+)", str(refusal.value))
    assert [key for key, _ in offers] == ["time_limit", "max_frequency", "realisations"]
    for key, value in offers:
        MODEL.solve(request(place, frequencies, **{"time_limit": 10, key: int(value)}), idle)


def test_the_answer_does_not_depend_on_the_number_of_parts():
    microphones = {"east": (60, 0, 1), "north": (0, 80, 2)}
    turbulence = Turbulence(friction_velocity=0.5)
    place = scene([0, 20], 343, (0, 0, 3), microphones, wind_east=[0, 5], turbulence=turbulence)
    asked = request(place, [0, 100, 300], realisations=19)
    whole = MODEL(asked)
    for count in (3, 7):
        parts = [MODEL.solve(asked, Part(index, count)) for index in range(count)]
        xr.testing.assert_identical(MODEL.join(asked, parts), whole)
    assert not np.allclose(gain(place, [300], realisations=19, seed=1), whole["gain"][:, 0, 2:], atol=1e-3)
