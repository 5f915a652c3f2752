"""Hold the scattered floor against ensembles of the parabolic equation, and against Parkin and Scholes.

    python benchmarks/scattering.py [CASE...]

All levels are in dB re the free field, in synthetic air without absorption. The model is the parabolic
equation without turbulence plus ``scattered_power``. A 2-D ensemble may be held against this 3-D model: its
screens have the 3-D spectrum integrated across the plane, as the model's volume integral has.
"""

import sys
import time
from dataclasses import dataclass

import one_core  # noqa: F401

# isort: split
import numpy as np

from propdata._models.interface import Request
from propdata._models.pe import MODEL, Options
from propdata._physics.ground import Ground
from propdata._physics.scattering import scattered_power
from propdata._physics.turbulence import Turbulence
from propdata._scene.scene import Atmosphere, Scene, Trajectory

REALISATIONS = 64  # the mean of a fully scattered field is then good to 0.55 dB rms
SHADOW = 3.0  # dB that turbulence adds where a cell counts as served by scattering
Z = np.r_[0, np.geomspace(1e-3, 1500, 300)]
GRASS = Ground(model="delany-bazley", flow_resistivity=2e5)
HARD = Ground(model="slit-pore", flow_resistivity=1057e3, porosity=0.13)
SNOW = Ground(model="miki", flow_resistivity=2e4)


def upwind(friction: float, lapse: float = 0.006) -> np.ndarray:
    """Give the effective sound speed against a logarithmic wind."""
    return 340 - lapse * Z - friction / 0.4 * np.log1p(Z / 0.03)


@dataclass(frozen=True)
class Case:
    speed: np.ndarray
    ground: Ground
    friction: float
    heat_flux: float
    source: float
    microphone: float
    ranges: tuple[float, ...]
    frequencies: tuple[float, ...] = (125, 250, 500, 1000, 2000)

    def scene(self) -> Scene:
        return Scene(
            Atmosphere.from_columns(Z, self.speed),
            self.ground,
            Trajectory.fixed((0, 0, self.source)),
            {f"{r} m": (r, 0, self.microphone) for r in self.ranges},
            Turbulence(friction_velocity=self.friction, heat_flux=self.heat_flux),
            absorption=False,
        )

    def levels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give the diffracted field, the model and the ensemble, each as (range, frequency)."""
        scene, hertz, ranges = self.scene(), np.array(self.frequencies, float), np.array(self.ranges, float)
        diffracted, ensemble = (
            MODEL(Request(scene, np.zeros(1), hertz, Options(realisations=count, seed=1))).gain.values[:, 0]
            for count in (0, REALISATIONS)
        )
        scattered = self.scattered(ranges, hertz)
        free = -20 * np.log10(np.hypot(ranges, self.source - self.microphone))[:, None]
        return diffracted - free, 10 * np.log10(10 ** (diffracted / 10) + scattered) - free, ensemble - free

    def scattered(self, ranges: np.ndarray, hertz: np.ndarray) -> np.ndarray:
        scene = self.scene()
        ends = {"source": self.source, "microphone": self.microphone, "distance": ranges}
        return scattered_power(
            Z, self.speed, scene.eddies, **ends, frequency=hertz, admittance=scene.admittance(hertz)
        )


# Nijs and Wapenaar's wind, 5 m/s at 10 m, has the shear there of a friction velocity of 0.28 m/s.
NIJS = 340 - 5 * (np.minimum(Z, 50) / 10) ** 0.14
HIGH, LOW = (630, 1000, 2000, 4000), (125, 250, 500, 1000)
CASES = {
    "nijs": Case(NIJS, GRASS, 0.28, 0, 1.8, 1.6, (120, 200, 400), HIGH),
    "nijs-sunny": Case(NIJS, GRASS, 0.28, 150, 1.8, 1.6, (120, 200, 400), HIGH),
    "light": Case(upwind(0.15, 0), GRASS, 0.15, 20, 2, 1.2, (100, 200, 400, 800)),
    "strong": Case(upwind(0.7), HARD, 0.7, 200, 2, 1.2, (50, 100, 200, 400, 800)),
    "snow": Case(upwind(0.35), SNOW, 0.35, -20, 1, 1.5, (60, 120, 250, 500)),
    "linear": Case(343 - 0.1 * np.minimum(Z, 300), GRASS, 0.3, 100, 5, 1, (200, 300, 400, 600, 1000)),
    "flush": Case(upwind(0.4), HARD, 0.4, 100, 10, 0, (150, 200, 300, 500, 800)),
    "30m": Case(upwind(0.5), GRASS, 0.5, 50, 30, 1.2, (300, 400, 550, 800, 1200)),
    "mast": Case(upwind(0.4), GRASS, 0.4, 0, 50, 10, (900, 1200, 1600, 2200), LOW),
    "100m": Case(upwind(0.6), HARD, 0.6, 20, 100, 1.2, (800, 1000, 1300, 1700, 2200), LOW),
    "gale": Case(upwind(0.9, 0.01), GRASS, 0.9, 0, 5, 0.3, (50, 90, 180, 400)),
    "lapse": Case(upwind(0.1) - 0.8 * np.log1p(Z / 0.05) ** 0.8, HARD, 0.1, 250, 3, 2, (150, 220, 350, 600)),
    "60m": Case(upwind(0.45), HARD, 0.45, 120, 60, 0, (500, 650, 900, 1400), LOW),
    "300m": Case(upwind(0.6), HARD, 0.6, 100, 300, 1.2, (2000, 2500, 3000, 4000), (63, 125, 250, 500)),
}


def main(names: list[str]) -> None:
    summary, errors = [], []
    for name in names:
        case = CASES[name]
        diffracted, model, ensemble = case.levels()
        print(f"\n{name}: diffracted / model / ensemble at {', '.join(map(str, case.frequencies))} Hz")
        for distance, *rows in zip(case.ranges, diffracted, model, ensemble, strict=True):
            cells = ("/".join(f"{value:6.1f}" for value in cell) for cell in zip(*rows, strict=True))
            print(f"{distance:6} m  " + "   ".join(cells), flush=True)
        error = (model - ensemble)[ensemble > diffracted + SHADOW]
        errors += list(error)
        summary.append((name, error, np.abs(model - ensemble).max()))
    summary.append(("all", np.array(errors), max(worst for *_, worst in summary)))
    print(f"\nModel less ensemble. Mean and rms are over the cells that turbulence raises by {SHADOW:g} dB.")
    print(f"{'case':12}{'cells':>6}{'mean':>7}{'rms':>7}{'worst of any cell':>19}")
    for name, error, worst in summary:
        print(f"{name:12}{error.size:6}{error.mean():7.1f}{np.sqrt(np.mean(error**2)):7.1f}{worst:19.1f}")
    print("Parkin and Scholes measured -20 to -25 dB upwind above 500 Hz: compare the cases nijs*.")

    began = time.process_time()
    CASES["100m"].scattered(np.linspace(700, 3000, 200), np.geomspace(50, 4000, 30))
    print(f"200 geometries × 30 frequencies: {time.process_time() - began:.1f} s")


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))
