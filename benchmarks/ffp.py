"""Time the fast field program on four cases, in synthetic air.

    python benchmarks/ffp.py [plain] [phonometry] [nijs] [flyover]

The second case needs ``pip install --no-deps --ignore-requires-python phonometry==3.3.0``. All but the
flyover are timed in CPU seconds of one thread, once the kernels are compiled.
"""

import cmath
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import one_core  # noqa: F401

# isort: split
import numpy as np
import xarray as xr

from propdata._models.ffp import Options, Solver
from propdata._models.ffp.fields import range_height_field
from propdata._physics.ground import Ground
from propdata._scene.scene import Atmosphere, Scene, Trajectory

GRASS = Ground(model="delany-bazley", flow_resistivity=2e5)
FLYOVER = """
[atmosphere]
temperature = {{ model = "linear", value = 293.0, gradient = -0.0065, top = 800 }}
wind = {{ model = "logarithmic", speed = 5, from_direction = 240 }}
relative_humidity = 60
pressure = 101325
roughness_length = 0.02
[ground]
model = "slit-pore"
flow_resistivity = 1057000.0
porosity = 0.13
[source]
track = "track.csv"
[prediction]
times = {times}
frequencies = {frequencies}
[[microphones]]
name = "ground"
position = [0, 0, 0]
[[microphones]]
name = "pole"
position = [0, 0, 1.2]
"""


def timed(call: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """Give a call's result and its least CPU time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = call()
        times.append(time.process_time() - start)
    return result, min(times)


def scene_of(air: Atmosphere, height: float) -> Scene:
    return Scene(air, GRASS, Trajectory.fixed((0, 0, height)), {"east": (1, 0, 1)}, absorption=False)


@numba.njit(fastmath=True)
def plain(k: Any, thickness: float, source: int, receiver: int, ground: complex, distance: float) -> complex:
    """Sweep every wavenumber through uniform layers of wavenumbers ``k``; heights are layer indices."""
    step, total = np.pi / distance, 0j
    for index in range(1, int(1.05 * k.max() / step)):
        kappa = complex(index * step, -step)
        above, below, ratio = 1j * cmath.sqrt(k[-1] ** 2 - kappa**2), ground, 1 + 0j
        for layer in range(k.size):
            upper = layer >= source
            vertical = cmath.sqrt(k[k.size - 1 - layer + source if upper else layer] ** 2 - kappa**2)
            wave = cmath.exp(1j * vertical * thickness)
            back = 1 / wave
            cos, sin = (wave + back) / 2, (wave - back) / 2j
            if upper:
                above = (above * cos + vertical * sin) * vertical / (vertical * cos - above * sin)
            else:
                shrink = vertical / (vertical * cos + below * sin)
                below = (below * cos - vertical * sin) * shrink
                if layer >= receiver:
                    ratio *= shrink
        taper = math.erfc((40 - index) / 10) / 2
        total += taper * ratio / (below - above) * cmath.sqrt(kappa) * cmath.exp(1j * kappa * distance)
    return total * step * math.sqrt(2 / (np.pi * distance))


def against_plain() -> None:
    frequency, distance, z = 1000.0, 2000.0, np.r_[0, np.geomspace(0.01, 400, 200)]
    air = Atmosphere.from_columns(z, 340 + np.log1p(z / 0.1))
    thickness = 300 / math.ceil(300 / (340 / frequency / 4))
    source, receiver = round(300 / thickness), round(1.2 / thickness)
    scene = scene_of(air, 300)
    k = 2 * np.pi * frequency / air.at(np.arange(thickness / 2, 400, thickness)).sound_speed
    ground = complex(-2j * np.pi * frequency / 340 * scene.admittance(frequency))
    plain(k, thickness, source, receiver, ground, 1.0)
    slow, slow_time = timed(lambda: plain(k, thickness, source, receiver, ground, distance))
    case = (0, 0, 300), (distance, 0, receiver * thickness), frequency
    fast, fast_time = timed(lambda: Solver(scene, Options()).pressure(*case).pressure.item(), 4)
    print(
        f"source 300 m high and 2 km away at 1 kHz: plain solver {slow_time:.2f} s, ffp "
        f"{1000 * fast_time:.1f} ms: {slow_time / fast_time:.0f} times faster (target 20); they differ by "
        f"{abs(20 * np.log10(abs(fast / slow))):.3f} dB"
    )


def against_phonometry() -> None:
    try:
        from phonometry.environmental import atmospheric_refraction as other
    except ImportError:
        print("phonometry is not installed: skipped")
        return
    warnings.filterwarnings("ignore", "Delany-Bazley")
    air = Atmosphere.from_columns([0, 1000], [343, 443])
    profile = other.EffectiveSoundSpeedProfile(air.height, air.sound_speed)
    # Its domain at 1 kHz is too low for the highest rays, which flatters its time; ffp takes the whole.
    for frequency, top in ((100.0, 1000.0), (1000.0, 100.0)):
        # Its output heights are coarse, so the source and the receiver change places.
        slow, slow_time = timed(
            lambda frequency=frequency, top=top: other.atmospheric_parabolic_equation(
                frequency, profile, source_height=1.0, flow_resistivity=2e5, max_range=1e4, max_height=top
            )
        )
        row = np.argmin(abs(slow.heights - 5))
        every = slice(1, None, max(1, slow.ranges.size // 1000))
        axes = {"frequencies": frequency, "ranges": slow.ranges[every], "heights": 1.0}
        swapped = scene_of(air, slow.heights[row])
        fast, fast_time = timed(lambda s=swapped, axes=axes: range_height_field(s, Options(), **axes), 3)
        gap = abs(fast["relative_level"].values.ravel() - slow.relative_level[row, every])
        print(
            f"downward refraction to 10 km at {frequency:g} Hz, {gap.size} ranges: phonometry "
            f"{slow_time:.2f} s, ffp {fast_time:.3f} s: {slow_time / fast_time:.0f} times faster (target "
            f"10); median difference within 1 km {np.nanmedian(gap[axes['ranges'] < 1000]):.2f} dB"
        )


def nijs() -> None:
    z = np.r_[0, np.geomspace(5e-4, 50, 212)]
    scene = scene_of(Atmosphere.from_columns(z, 340, wind_east=5 * (z / 10) ** 0.14), 1.8)
    axes = {
        "frequencies": 10 ** (np.arange(16, 37) / 10),
        "ranges": np.arange(1, 401),
        "heights": 0.4 * np.arange(32),
    }
    field, seconds = timed(lambda: range_height_field(scene, Options(), **axes), 2)
    print(f"Nijs's run, {dict(field.sizes)}: {seconds:.2f} s (target 5)")


def flyover() -> None:
    """Run the command on two cores, start-up included, at a campaign's resolution."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    times, frequencies = np.arange(0, 60, 1024 / 48000), np.arange(9, 342) * 48000 / 8192
    track = "".join(f"{t},{70 * (t - 30)},150,200\n" for t in range(-15, 66))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "track.csv").write_text("time_s,east_m,north_m,height_m\n" + track)
        for asked in (times[:2], times):  # the first run compiles
            text = FLYOVER.format(times=asked.tolist(), frequencies=frequencies.tolist())
            (folder / "flyover.toml").write_text(text)
            command = [
                Path(sys.executable).with_name("propdata"),
                "predict",
                "flyover.toml",
                "--models",
                "ffp",
            ]
            before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
            subprocess.run([*command, "--out", "out.nc"], cwd=folder, check=True, capture_output=True)
            seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        answered = float(xr.load_dataset(folder / "out.nc")["gain"].notnull().mean())
    print(
        f"60 s flyover, 2 microphones × {times.size} frames × {frequencies.size} frequencies to 2 kHz "
        f"({100 * answered:.1f} % answered): {seconds:.1f} s (target 60), "
        f"{sum(after[:2]) - sum(before[:2]):.1f} s of CPU, {after.ru_maxrss / 1e6:.2f} GB (target 2)"
    )


CASES = {"plain": against_plain, "phonometry": against_phonometry, "nijs": nijs, "flyover": flyover}

if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        CASES[case]()
