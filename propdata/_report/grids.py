"""Time-frequency grids, reduced to the pixels that show them."""

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._compare.smoothing import Grid, level_of, power
from .._schema.settings import Floats
from .._signal.spectrogram import cell_edges
from .sheet import SMALL, WIDTH, name_axes, note, sheet, short
from .view import View

MISSING = "#b4b4b4"
FREQUENCY = "Frequency (Hz)"


def block_starts(axes: Axes, shape: tuple[int, ...]) -> list[Any]:
    """Give the first frame and the first bin of each block of a grid, so that no block is under a pixel."""
    return [np.arange(0, n, -(-n // int(pixels))) for n, pixels in zip(shape, axes.bbox.size, strict=True)]


def _sums(values: Any, starts: list[Any]) -> Grid:
    rows = np.add.reduceat(values, starts[0], axis=0, dtype=np.float32)
    sums: Grid = np.add.reduceat(rows, starts[1], axis=1)
    return sums


def reduce(values: Grid, starts: list[Any], *, energy: bool) -> Grid:
    """Average decibels over blocks, as power if ``energy``. A block that is mostly missing is missing."""
    known = np.isfinite(values)
    sizes = np.outer(*(np.diff(first, append=n) for first, n in zip(starts, values.shape, strict=True)))
    counts = sizes if known.all() else _sums(known, starts)
    mean = _sums(np.where(known, power(values) if energy else values, 0), starts) / np.maximum(counts, 1)
    return np.where(2 * counts >= sizes, level_of(mean) if energy else mean, np.nan)


def paint(
    axes: Axes, times: Floats, frequencies: Floats, starts: list[Any], blocks: Any, **style: Any
) -> Any:
    """Draw blocks at their true times and frequencies."""
    x, y = (
        cell_edges(middles)[np.append(first, middles.size)]
        for middles, first in zip((times, frequencies), starts, strict=True)
    )
    image = axes.pcolorfast(x, y, np.ma.masked_invalid(blocks.T), **style)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.grid(False)
    return image


def _limits(grids: list[Grid], depth: float) -> tuple[float, float]:
    sample = np.concatenate([grid[::2, ::2].ravel() for grid in grids])
    sample = sample[np.isfinite(sample)]
    low, high = np.quantile(sample, [0.02, 0.998]) if sample.size else (0.0, 0.0)
    high = np.ceil(high)
    return float(np.clip(np.floor(low), high - depth, high - 10)), float(high)


def _panels(view: View, count: int, keys: int) -> tuple[Figure, list[Axes]]:
    """Lay out maps side by side."""
    columns = 2 if count in (2, 4) else 3
    height = 3.4 if count == 1 else 2.7 if count <= 3 else 2.3
    return sheet(view.data, count, columns=columns, height=height, shared=True, right=0.95, keys=keys)


def maps(
    view: View,
    grids: Mapping[str, Grid],
    label: str,
    colours: str,
    limits: tuple[float, float] | None,
    *,
    energy: bool = True,
    empty: str = "No answer",
    depth: float = 70.0,
    keys: int = 0,
) -> tuple[Figure, list[Axes]]:
    """Draw grids on (time, frequency) side by side, on one colour scale; grey where they are missing.

    Without ``limits`` the scale fits the values, down to ``depth`` dB below its top.
    """
    times, frequencies = view.times, np.asarray(view.inside["frequency"], float)
    figure, panels = _panels(view, len(grids), keys)
    starts = block_starts(panels[0], (times.size, frequencies.size))
    reduced = [reduce(grid, starts, energy=energy) for grid in grids.values()]
    scale = Normalize(*(limits or _limits(reduced, depth)))
    palette = mpl.colormaps[colours].with_extremes(bad=MISSING)
    for axes, blocks in zip(panels, reduced, strict=True):
        image = paint(axes, times, frequencies, starts, blocks, cmap=palette, norm=scale)
        if np.isnan(blocks).all():
            note(axes, empty)
    name_axes(panels, list(grids), view.time_label, FREQUENCY)
    box = panels[0].get_position()
    bar = figure.colorbar(
        image,
        cax=figure.add_axes((1 - 0.83 / WIDTH, box.y0, 0.13 / WIDTH, box.height)),
        extend="both",
        ticks=MaxNLocator(6, steps=[1, 2, 5, 10]),
    )
    bar.set_label(label, size=SMALL, usetex=False)
    bar.ax.tick_params(labelsize=SMALL, length=3)
    return figure, panels


def against_first(view: View) -> str:
    """Name the transfer function."""
    return f"{short(view.microphone)} re {short(view.first)}"
