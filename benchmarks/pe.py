"""Time the parabolic equation against phonometry's, and hold both against the fast field program.

    pip install --no-deps --ignore-requires-python phonometry==3.3.0
    python benchmarks/pe.py

The case is Attenborough's downward refraction, 343 m/s + 0.1/s × height, from 5 m to 1 m over grass and out
to 10 km. Times are CPU seconds of one thread, once the kernels are compiled.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import one_core  # noqa: F401

# isort: split
import numpy as np
from phonometry.environmental import atmospheric_refraction as other

from propdata import _models
from propdata._models.interface import Request
from propdata._physics.ground import Ground
from propdata._scene.scene import Atmosphere, Scene, Trajectory

AIR = Atmosphere.from_columns([0, 1000], [343, 443])
GRASS = Ground(model="delany-bazley", flow_resistivity=2e5)
# phonometry's grid heights in m. Rays to 10 km turn at up to 1 km, which at 1 kHz would take it minutes.
TOPS = {100.0: 1000.0, 1000.0: 100.0}
# So at 1 kHz it solves a smaller problem than pe's automatic grid does, and pe is also cut off.
GRIDS = {
    100.0: {"automatic": {}},
    1000.0: {
        "to 100 m": {"absorbing_layer": (100, 117)},
        "to 300 m": {"absorbing_layer": (300, 317)},
        "automatic": {},
    },
}


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def levels(name: str, frequency: float, source: float, ranges: np.ndarray, **options: Any) -> np.ndarray:
    """Give a model's level re the free field at 1 m above the ground."""
    microphones = {str(i): (distance, 0, 1) for i, distance in enumerate(ranges)}
    scene = Scene(AIR, GRASS, Trajectory.fixed((0, 0, source)), microphones, absorption=False)
    model = _models.get(name)
    answer = model(Request(scene, np.zeros(1), np.array([frequency]), model.options(**options)))
    return answer["gain"].values.ravel() + 20 * np.log10(np.hypot(ranges, source - 1))


def main() -> None:
    levels("pe", 100.0, 5.0, np.array([100.0]))
    profile = other.EffectiveSoundSpeedProfile(AIR.height, AIR.sound_speed)
    for frequency, top in TOPS.items():
        # Its output heights are coarse, so the source and the receiver change places.
        settings = {"source_height": 1.0, "flow_resistivity": 2e5, "max_range": 1e4, "max_height": top}
        theirs, slow = timed(partial(other.atmospheric_parabolic_equation, frequency, profile, **settings))
        row, columns = (
            np.argmin(abs(theirs.heights - 5)),
            np.searchsorted(theirs.ranges, np.arange(50, 1e4, 50)),
        )
        case = frequency, theirs.heights[row], theirs.ranges[columns]
        exact = levels("ffp", *case)
        print(f"{frequency:g} Hz, {columns.size} ranges; the target is 3 times faster, and no less accurate")
        show(f"phonometry, to {top:g} m", theirs.relative_level[row, columns] - exact, slow, slow)
        for name, options in GRIDS[frequency].items():
            ours, fast = timed(partial(levels, "pe", *case, **options))
            show(f"pe, {name}", ours - exact, fast, slow)


def show(name: str, error: np.ndarray, seconds: float, theirs: float) -> None:
    median, most = np.percentile(abs(error), [50, 95])
    speed = f"{seconds:6.2f} s, {theirs / seconds:5.1f} times as fast"
    print(f"  {name:22}{speed}; from ffp: median {median:.3f} dB, 95 % {most:.3f} dB", flush=True)


if __name__ == "__main__":
    main()
