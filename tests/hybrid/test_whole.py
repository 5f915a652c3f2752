"""An answer in every cell, with no seam, however the work is cut."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hybrid.airs import EDDIES, GRASS, HARD, PAIR, eastward, excess, west_wind
from small import ask

from propdata._models.hybrid import MODEL, Options
from propdata._models.interface import Part, Request
from propdata._scene.scene import Atmosphere, Scene, Trajectory
from propdata._schema import warnings_of
from propdata._schema.hybrid import Mechanism
from propdata._schema.propagation import Status

FLIGHT = Scene(west_wind(7), HARD, eastward(100), PAIR, EDDIES)
TIMES, FREQUENCIES = np.arange(-6, 24, 0.05), np.linspace(0, 24000, 1025)
Z = np.r_[0, np.geomspace(0.01, 600, 150)]
JET = Atmosphere.from_columns(Z, 340 + 3 * np.tanh(Z / 40), wind_east=9 * Z / 60 * np.exp(1 - Z / 60))
LID = Atmosphere.from_columns(Z, 340 + 9 / (1 + np.exp((150 - Z) / 15)), wind_east=0.5 * np.log1p(Z / 0.03))


@pytest.fixture(scope="module")
def flight():
    return ask("hybrid", FLIGHT, FREQUENCIES, TIMES)


def test_a_flight_into_a_shadow_has_every_value(flight):
    assert (flight.status == Status.SHADOW).mean() > 1 / 3
    for name in ("gain", "coherence", "emission_time", "doppler_factor", "emission_angle"):
        assert np.isfinite(flight[name]).all(), name
    assert flight.gain.min() < -300
    assert flight.mechanism.dtype == np.int8
    served = {Mechanism.RAYS, Mechanism.BLEND, Mechanism.WAVE, Mechanism.SCATTERING}
    assert served <= set(np.unique(flight.mechanism))
    assert not warnings_of(flight)


def test_cells_of_the_rays_hold_the_rays_answer(flight):
    rays = ask("rays", FLIGHT, FREQUENCIES, TIMES)
    high = {"time": slice(-2, 2)}
    assert (flight.mechanism.sel(high) == Mechanism.RAYS).all()
    xr.testing.assert_allclose(flight.drop_vars("mechanism").sel(high), rays.sel(high))


def test_there_is_no_seam_in_time_where_the_rays_have_one(flight):
    band = {"frequency": slice(0, 4000)}
    # Overhead the fringes sweep by faster than any seam.
    waves = (flight.mechanism.sel(band) != Mechanism.RAYS).any("microphone").values[1:-1]

    def kinks(answer):
        gain = answer.gain.sel(band).values
        return np.nanmax(abs(np.diff([*gain, gain[1] - gain[0]], 2, axis=1))[:, waves])

    assert kinks(flight) < 0.6
    assert kinks(ask("rays", FLIGHT, FREQUENCIES, TIMES)) > 3


def test_there_is_no_seam_in_frequency_where_the_mechanism_changes(flight):
    gain = flight.gain.sel(microphone="ground", frequency=slice(400, None))
    changes = flight.mechanism.sel(gain.coords).diff("frequency") != 0
    assert changes.sum() > 100
    assert abs(np.diff(gain, 2)).max() < 0.3


def test_the_wave_solution_loses_coherence_as_the_rays_do():
    scene = Scene(west_wind(3), HARD, Trajectory.fixed((300, 0, 120)), {"pole": (0, 0, 1.2)}, EDDIES)
    frequencies = np.linspace(50, 3000, 300)
    found, rays = ask("hybrid", scene, frequencies, accuracy=0.05), ask("rays", scene, frequencies)
    waves = (found.mechanism == Mechanism.WAVE).values
    calm = ask("rays", replace(scene, turbulence=None), frequencies)
    assert abs(calm.gain - rays.gain).values[waves].max() > 5
    assert abs(found.gain - rays.gain).values[waves].max() < 1


def test_turbulence_fills_a_shadow_and_its_lack_is_recorded():
    scene = replace(FLIGHT, trajectory=Trajectory.fixed((1500, 0, 60)), absorption=False)
    filled, empty = (ask("hybrid", replace(scene, turbulence=t), [1000, 8000]) for t in (EDDIES, None))
    assert (filled.mechanism == Mechanism.SCATTERING).all()
    assert np.all((excess(scene, filled) > -35) & (excess(scene, filled) < -10))
    assert (empty.mechanism == Mechanism.CONTINUED).all()
    np.testing.assert_allclose(excess(scene, empty), -100, atol=0.01)
    assert len(warnings_of(empty)) == 1


@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_parts_change_nothing(count):
    scene = replace(FLIGHT, microphones=PAIR | {"far": (40.0, 0.0, 4.0)})
    request = Request(scene, np.arange(8, 12, 0.1), FREQUENCIES[:40], Options(), details=False)
    joined = MODEL.join(request, [MODEL.solve(request, Part(index, count)) for index in range(count)])
    xr.testing.assert_identical(joined, MODEL(request))
    assert "coherence" not in joined
    assert joined.mechanism.flag_meanings == "rays blend wave continued scattering no_track"


def test_only_a_gap_in_the_track_is_missing():
    pieces = [eastward(100).state(t) for t in (-10.0, 12.0, 14.0)]
    coefficients = np.array([[place, velocity, 0 * place, 0 * place] for place, velocity in pieces])
    coefficients[1] = np.nan
    scene = replace(FLIGHT, trajectory=Trajectory(np.array([-10.0, 12, 14, 20]), coefficients))
    times = np.arange(10, 28, 0.2)
    found, whole = (ask("hybrid", each, FREQUENCIES[:30], times) for each in (scene, FLIGHT))
    emitted = whole.emission_time
    missing = ((emitted > 12) & (emitted < 14)) | (emitted > 20)
    assert (found.gain.isnull() == missing).all()
    assert ((found.mechanism == Mechanism.NO_TRACK) == missing).all()
    assert (found.emission_time.isnull() == missing).all()
    assert abs(found.gain - whole.gain).max() < 0.5
    assert ask("hybrid", scene, [100], [500, 501]).gain.isnull().all()


@pytest.mark.parametrize("turbulence", [None, EDDIES])
@pytest.mark.parametrize(
    ("air", "trajectory"),
    [
        pytest.param(west_wind(6), eastward(0, 20, 3), id="taxiing"),
        pytest.param(west_wind(6), eastward(1.2, 20, 3), id="level with the pole"),
        pytest.param(west_wind(6), eastward(30, 20, 0), id="straight overhead"),
        pytest.param(west_wind(0, 0), eastward(0, 20, 3), id="uniform air"),
        pytest.param(JET, eastward(150, 120), id="above a jet"),
        pytest.param(LID, eastward(20, 120), id="under an inversion"),
        pytest.param(west_wind(6), Trajectory.fixed((9000, 0, 200)), id="at rest far upwind"),
    ],
)
def test_awkward_scenes_have_every_value(air, trajectory, turbulence):
    scene = Scene(air, GRASS, trajectory, PAIR, turbulence)
    found = ask("hybrid", scene, [0, 0.5, 30, 1000, 96000], [-20, -4, 0.1, 4, 20])
    assert np.isfinite(found.gain).all()
    assert excess(scene, found).max() < 25


@pytest.mark.parametrize("frequency", [0, 200, 20000])
def test_one_frequency_alone_gets_the_answer_that_it_has_among_many(frequency):
    scene = replace(FLIGHT, trajectory=Trajectory.fixed((700, 0, 100)))
    among = ask("hybrid", scene, np.arange(0, 24000, 20)).gain.sel(frequency=[frequency])
    np.testing.assert_allclose(ask("hybrid", scene, [frequency]).gain, among, atol=0.1)
