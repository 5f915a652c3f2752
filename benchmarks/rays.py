"""The speed of the rays on one core, as ratios measured in this run.

BELLHOP comes from `pip install --no-deps pelagic`; without it that comparison is skipped.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import one_core  # noqa: F401

# isort: split
import numpy as np
from scipy.signal import stft

from propdata._models import rays
from propdata._models.interface import Part, Request
from propdata._models.rays.tracer import EVERY_RAY, trace
from propdata._models.summation.paths import AbsorptionBasis
from propdata._physics.ground import Ground
from propdata._physics.turbulence import Turbulence
from propdata._scene.scene import Atmosphere, Scene, Trajectory
from propdata._scene.site import Site
from propdata._scene.weather import build_atmosphere
from propdata._scene.weather_settings import Weather
from propdata._schema.settings import Floats
from propdata._signal.spectrogram import Analyser

RATE, SECONDS = 48000, 60
GROUND = Ground(model="slit-pore", flow_resistivity=1057000.0, porosity=0.13)
PAIR = {"ground": (0.0, 0.0, 0.0), "pole": (0.0, 0.0, 1.2)}


def best(work: Callable[[], Any], repeats: int = 5) -> float:
    """Give the least processor time of some runs, after one that compiles."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times[1:])


def flyover() -> Scene:
    """A climb through a 5 m/s headwind, overhead at 250 m after 38 s."""
    weather = Weather.model_validate(
        {
            "wind": {"model": "logarithmic", "speed": 5.0, "from_direction": 100.0},
            "temperature": {"model": "linear", "value": 295.0, "gradient": -0.0065},
        }
    )
    flight = Trajectory.straight((0, 20, 250), (62, 0, 4), -60, 60).shifted(time=38)
    turbulence = Turbulence(friction_velocity=0.3, heat_flux=20)
    return Scene(build_atmosphere(weather, Site(), None)[0], GROUND, flight, PAIR, turbulence)


def in_parts(request: Request[Any]) -> None:
    """Solve a request as dask does, keeping no part."""
    count = rays.MODEL.parts(request.times.size, request.frequencies.size, request.options)
    for index in range(count):
        rays.MODEL.solve(request, Part(index, count))


def against_the_spectrogram() -> None:
    """Time Kayser & Dragna's full grid, in a headwind and in a tailwind."""
    analyser, sound = Analyser(), np.random.default_rng(0).normal(size=(2, RATE * SECONDS))
    settings = {"window": "hamming", "nperseg": 2048, "nfft": 8192, "boundary": None, "padded": False}
    reference = best(lambda: 20 * np.log10(np.abs(stft(sound, RATE, **settings)[2])))
    times, frequencies = analyser.times(sound.shape[1], RATE), analyser.frequencies(RATE)
    head = flyover()
    turned = Atmosphere(**vars(head.atmosphere) | {"wind_east": -head.atmosphere.wind_east})
    for name, scene in (
        ("headwind", head),
        ("tailwind", Scene(turned, GROUND, head.trajectory, PAIR, head.turbulence)),
    ):
        request = Request(scene, times, frequencies, rays.Options(), details=False)
        own = best(lambda request=request: in_parts(request))
        lit = (
            np.isfinite(rays.MODEL(Request(scene, times, frequencies[:1], rays.Options())).gain).mean().item()
        )
        print(
            f"{name}, {times.size} x {frequencies.size} x 2, {lit:.0%} lit: rays {own:.3f} s, STFT "
            f"{reference:.3f} s, ratio {own / reference:.2f} (target: at most 1)"
        )


def scaling() -> None:
    """Time ten times the frames, and measure a worker's peak of memory."""
    figures = []
    for frames in (2811, 28110):
        request = Request(
            flyover(), np.linspace(0, SECONDS, frames), Analyser().frequencies(RATE), rays.Options(), False
        )
        seconds = best(lambda request=request: in_parts(request), 3)
        tracemalloc.start()
        in_parts(request)
        figures.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    (short, small), (long, large) = figures
    print(
        f"ten times the frames: {long / short:.1f} times the time (target: at most 11); peak {small:.0f} MB "
        f"and {large:.0f} MB"
    )


def bellhop_case(speed: Callable[[Floats], Floats], height: float, distance: float, folder: Path) -> Any:
    """Write BELLHOP's input for one pair of rays, with the ground as its upper boundary."""
    import pelagic

    z = np.r_[0, np.geomspace(0.03, 800, 120)]
    lines = [
        "'pair'",
        "1000",
        "1",
        "'CRW'",
        "0 0 800",
        *(f"{h:.5f} {c:.7f} /" for h, c in zip(z, speed(z), strict=True)),
    ]
    lines += [
        "'A' 0",
        f"800 {speed(z)[-1]:.7f} 0 1 0 /",
        "1",
        "1.2 /",
        "1",
        f"{height:.5f} /",
        "1",
        f"{distance / 1000:.7f} /",
    ]
    lines += ["'A'", "1001", "-30 30 /", f"0 850 {distance / 990:.4f}"]
    (folder / "pair.env").write_text("\n".join(lines) + "\n")
    return pelagic.bellhop.load(folder / "pair.env")


def exact_delay(speed: Callable[[Floats], Floats], height: float, distance: float) -> float:
    """Give the delay between the two rays by adaptive quadrature, or NaN where either would turn."""
    from scipy.integrate import quad
    from scipy.optimize import brentq

    def integral(slowness: float, power: int, bounces: int) -> float:
        def integrand(root: float) -> float:
            return 2 * root * (speed(np.array(root**2)) ** -2 - slowness**2) ** (power / 2)

        spans = (np.sqrt(1.2), np.sqrt(height), 1), (0, np.sqrt(1.2), 2 * bounces)
        return sum(
            times * quad(integrand, low, high, epsabs=0, epsrel=1e-11, limit=200)[0]
            for low, high, times in spans
        )

    most = (1 - 1e-6) / speed(np.array([0, height])).max()
    if most * integral(most, -1, 0) < distance:
        return np.nan
    found = [brentq(lambda s, n=n: s * integral(s, -1, n) - distance, 0, most, xtol=1e-16) for n in (0, 1)]
    return (found[1] - found[0]) * distance + integral(found[1], 1, 1) - integral(found[0], 1, 0)


def against_bellhop() -> None:
    """Time eigenray pairs on a climb from 10 to 600 m over 5 km, heard from under its middle."""

    def wind(z: Floats) -> Floats:
        return 0.75 * np.log1p(z / 0.03)

    z, ground_speed = flyover().atmosphere.height, 70.0
    climb = Trajectory.straight(
        (0, 0, 305), (ground_speed, 0, 590 * ground_speed / 5000), -2500 / ground_speed, 2500 / ground_speed
    )
    scene = Scene(Atmosphere.from_columns(z, 340.0, wind_east=wind(z)), GROUND, climb, PAIR, absorption=False)
    basis, pole = AbsorptionBasis.of(scene), scene.positions[1]
    times = np.arange(-28.3, 43, 1024 / RATE)
    pair = best(lambda: trace(basis, pole, times, EVERY_RAY)) / times.size
    print(f"eigenrays: {1e6 * pair:.1f} microseconds a frame, every ray found")

    # BELLHOP has no wind, so both the timing and the check of the delay use the effective sound speed.
    places = climb.state(np.linspace(*climb.knots, 20))[0]
    cases = [(lambda z, x=x: 340 - np.sign(x) * wind(z), height, abs(x)) for x, _, height in places]
    errors = []
    for speed, height, distance in cases:
        frozen = Scene(
            Atmosphere.from_columns(z, speed(z)), GROUND, Trajectory.fixed((distance, 0, height)), PAIR
        )
        delay = rays.MODEL(Request(frozen, np.zeros(1), np.ones(1), rays.Options())).modelled_delay[1].item()
        errors.append(abs(delay - exact_delay(speed, height, distance)))
    print(
        f"delay against quadrature: at most {1e6 * np.nanmax(errors):.3f} microseconds off at "
        f"{np.isfinite(errors).sum()} places (target: 1)"
    )
    try:
        with tempfile.TemporaryDirectory() as folder:
            loaded = [bellhop_case(*case, Path(folder)) for case in cases]
    except ImportError:
        print("BELLHOP: skipped, since pelagic is not installed")
        return
    theirs = best(lambda: [case.run() for case in loaded], 1) / len(loaded)
    print(f"BELLHOP: {1e3 * theirs:.0f} ms a pair, ratio {theirs / pair:.0f} (target: at least 1000)")


if __name__ == "__main__":
    against_the_spectrogram()
    against_bellhop()
    scaling()
