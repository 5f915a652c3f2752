"""Redraw Figs. 2 to 9 of Robertson, Siegmann and Jacobson (1989), RPI Math. Rep. 175.

Usage: python pipelines/robertson_1989.py [FIGURE.png]

The report's text does not give the range of its Figs. 2 and 3; they are drawn here at 5 km. They reach into
the absorbing layer, as the report's do.
"""

import sys
import warnings
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import propdata

SOURCE, SOUND_SPEED, WIND = 40.0, 330.0, 14.0
RESISTIVITIES = (1000, 250, 50, 10)  # cgs rayls
NARROW = {"scheme": "narrow-angle"}


def intensity(
    places: np.ndarray,
    frequencies: list[float],
    resistivity: float,
    *,
    wind: float,
    model: str,
    **options: Any,
) -> np.ndarray:
    """Give the level re that at 1 m (their Eq. 10), as (place, frequency), for places (range, height)."""
    # Their Eqs. 5 and 11: the wind is added to the sound speed, and is constant once it has its full speed.
    height = np.r_[0, np.geomspace(1e-3, 0.1 * (10**2.5 - 1), 200)]
    speed = SOUND_SPEED + 0.4 * wind * np.log10(1 + height / 0.1)
    profile = xr.Dataset(
        {"sound_speed": ("height", speed, {"units": "m s-1"})}, {"height": ("height", height, {"units": "m"})}
    )
    scenario = {
        "atmosphere": {"profile": profile, "absorption": False, "pressure": 101325, "relative_humidity": 0},
        "ground": {"model": "delany-bazley", "flow_resistivity": resistivity, "flow_resistivity_unit": "cgs"},
        "source": {"position": [0, 0, SOURCE]},
        "microphones": [{"name": f"m{i}", "position": [x, 0, z]} for i, (x, z) in enumerate(places)],
        "prediction": {"frequencies": frequencies},
        "models": {model: options},
    }
    level = propdata.predict(scenario, models=[model])["relative_level"].sel(model=model).values
    return level - 20 * np.log10(np.hypot(places[:, :1], places[:, 1:] - SOURCE))


def against_height(axes: Axes, number: int, resistivity: float) -> None:
    """Draw Fig. 2 or 3: still air, under an artificial lid at two heights."""
    heights = np.arange(0.0, 1000.0, 10.0)
    case = np.column_stack([np.full(heights.size, 5000.0), heights]), [10.0], resistivity
    for lid, style in ((1000, "-"), (2000, "--")):
        level = intensity(*case, wind=0, model="pe", **NARROW, absorbing_layer=[lid - 500, lid])
        axes.plot(level, heights, style, label=f"lid at {lid} m")
    axes.plot(intensity(*case, wind=0, model="heuristic"), heights, "k:", label="spherical-wave solution")
    axes.set(title=f"Fig. {number}. No wind, 10 Hz, σ = {resistivity}", xlim=(-110, -60))
    axes.set(xlabel="relative intensity (dB)", ylabel="height (m)")
    axes.legend(loc="center left")


def against_range(panels: list[Axes], first: int, frequencies: list[float], wind: float) -> None:
    """Draw a figure for each frequency, with the wide-angle answer dotted beside their scheme's."""
    ranges = np.arange(200.0, 10001.0, 25.0)
    places = np.column_stack([ranges, 0 * ranges])
    for colour, resistivity in enumerate(RESISTIVITIES):
        narrow, wide = (
            intensity(places, frequencies, resistivity, wind=wind, model="pe", **options)
            for options in (NARROW, {})
        )
        for column, axes in enumerate(panels):
            axes.plot(ranges / 1000, narrow[:, column], f"C{colour}", label=f"σ = {resistivity}")
            axes.plot(ranges / 1000, wide[:, column], f"C{colour}:", linewidth=1)
    for number, (axes, frequency) in enumerate(zip(panels, frequencies, strict=True), first):
        axes.set(
            title=f"Fig. {number}. {'Downwind' if wind else 'No wind'}, {frequency:g} Hz", ylim=(-140, -35)
        )
        axes.set(xlabel="range (km)", ylabel="relative intensity (dB)")
    panels[0].legend(title="dotted: wide angle", loc="lower left")


def draw() -> Figure:
    """Draw them all."""
    figure = Figure(figsize=(18, 9), layout="constrained")
    panels = list(figure.subplots(2, 4).flat)
    against_height(panels[0], 2, 1000)
    against_height(panels[1], 3, 10)
    against_range(panels[2:4], 4, [10.0, 20.0], 0.0)
    against_range(panels[4:], 6, [10.0, 20.0, 40.0, 80.0], WIND)
    figure.suptitle("After Robertson, Siegmann and Jacobson (1989): source at 40 m, σ in cgs rayls")
    return figure


if __name__ == "__main__":
    # The level dies away in the absorbing layer, and in one dip of Fig. 9.
    warnings.filterwarnings("ignore", "pe is (too low|more than 50 dB below)", propdata.PropdataWarning)
    path = sys.argv[1] if len(sys.argv) > 1 else "robertson_1989.png"
    draw().savefig(path, dpi=100)
    print(f"Wrote {path}")
