"""Which model to use when: each model's rms error and processor time on a few synthetic cases.

    python benchmarks/models.py

Without turbulence the reference is ffp3d, ten times finer than its default. With turbulence it is an ensemble
of the parabolic equation, larger than the default and of another seed. An error counts the cells that the
model answers, and those where the reference is within 40 dB of the free field.
"""

import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import one_core  # noqa: F401

# isort: split
import numpy as np

sys.path.extend(str(Path(__file__).parents[1] / folder) for folder in ("tests", "tests/hybrid"))

from airs import EDDIES, GRASS, HARD, PAIR, eastward, excess, rms, west_wind
from small import ask

from propdata._scene.scene import Scene, Trajectory

MODELS = "engineering", "heuristic", "rays", "hybrid", "ffp", "ffp3d", "pe"
FREQUENCIES = 1000 * 2 ** (np.arange(-13, 1) / 3)
AIR = west_wind(5)


@dataclass(frozen=True)
class Case:
    scene: Scene
    times: tuple[float, ...] = (0.0,)

    def ask(self, model: str, **options: Any) -> Any:
        if model in ("ffp", "ffp3d", "pe"):
            options["max_frequency"] = 1001.0
        return ask(model, self.scene, FREQUENCIES, self.times, **options)

    def reference(self) -> Any:
        if self.scene.turbulence:
            return self.ask("pe", realisations=96, seed=1)
        return self.ask("ffp3d", accuracy=0.01)


def line(height: float, east: float, north: float, ranges: tuple[int, ...], turbulence: Any = None) -> Case:
    """Put microphones at 1.2 m over grass, in one direction from a fixed source."""
    microphones = {f"{r} m": (east * r, north * r, 1.2) for r in ranges}
    return Case(Scene(AIR, GRASS, Trajectory.fixed((0, 0, height)), microphones, turbulence))


CASES = {
    "overhead flyover": Case(Scene(AIR, HARD, eastward(150), PAIR), tuple(np.linspace(-3, 4, 8))),
    "low slant path downwind": line(10, 1, 0, (100, 200, 400, 800)),
    "crosswind": line(10, 0, 1, (100, 200, 400, 800)),
    "upwind shadow": line(10, -1, 0, (100, 150, 200, 300)),
    "upwind shadow, turbulent": line(10, -1, 0, (100, 200, 300, 500), EDDIES),
}


def measure(case: Case, model: str, reference: Any) -> tuple[str, str]:
    began = time.process_time()
    found = case.ask(model)
    spent = time.process_time() - began
    error = (found.gain - reference.gain).values[excess(case.scene, reference) > -40]
    known = np.isfinite(error)
    missing = "" if known.all() else f" ({1 - known.mean():.0%} missing)"
    return (f"{rms(error[known]):.2f}" if known.any() else "none") + missing, f"{spent:.3f}"


def main() -> None:
    for model in MODELS:  # compiles
        for case in CASES.values():
            ask(model, case.scene, [50], case.times[:2])
    results = {}
    for name, case in CASES.items():
        reference = case.reference()
        results[name] = [measure(case, model, reference) for model in MODELS]
    for index, title in enumerate(("rms error, dB", "processor time, s")):
        print(
            f"\n| {title} | {' | '.join(f'`{model}`' for model in MODELS)} |\n|{'---|' * (len(MODELS) + 1)}"
        )
        for name, cells in results.items():
            print(f"| {name} | {' | '.join(cell[index] for cell in cells)} |")


if __name__ == "__main__":
    main()
