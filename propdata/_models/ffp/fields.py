"""A fixed source's field in a vertical plane and over the ground, and its wavenumber spectrum."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..._errors import InputError
from ..._scene.scene import Scene
from ..._schema import label, warn
from ..._schema.settings import Floats
from .circle import on_level
from .groups import pair_up
from .layers import cut
from .levels import LOWEST_FREQUENCY, decibels, remarks
from .medium import SPEED, Line
from .options import DoubleOptions, Options
from .paths import Extent, survey
from .plane import tone_at
from .solver import Field, Solver
from .sweep import sweep
from .window import choose, contour

# A spectrum runs to this many times the largest wavenumber of a free wave.
_SPECTRUM_SPAN = 1.75


def _axis(name: str, values: ArrayLike, least: float) -> Floats:
    try:
        axis = np.unique(np.asarray(values, float))
    except (TypeError, ValueError):
        raise InputError(f"{name} = {values!r} is not a list of numbers.") from None
    if not axis.size:
        raise InputError(f"{name} is empty. Give at least one value.")
    if (bad := axis[~np.isfinite(axis) | (axis < least)]).size:
        bound = f" of at least {least:g}" if np.isfinite(least) else ""
        raise InputError(f"{name} holds {bad[0]:g}. Give finite values{bound}.")
    return axis


def _source(scene: Scene) -> Floats:
    if scene.trajectory.moves:
        raise InputError("A field is for a fixed source. Give [source] a position in place of its track.")
    return scene.trajectory.state(0.0)[0]


def _towards(scene: Scene, bearing: float | None) -> tuple[float, float, float]:
    """Give a bearing in degrees from north, by default the first microphone's, and its unit vector."""
    if bearing is None:
        bearing = np.degrees(np.arctan2(*(scene.positions[0] - _source(scene))[:2]))
    bearing = float(_axis("bearing", bearing, -np.inf)[0] % 360)
    return bearing, float(np.sin(np.radians(bearing))), float(np.cos(np.radians(bearing)))


def _levels(
    solver: Solver, field: Field, distances: Floats, axes: dict[str, Floats], **attributes: Any
) -> xr.Dataset:
    gain, margin = decibels(field)
    relative = gain + 20 * np.log10(np.where(distances > 0, distances, np.nan))
    shape = [axis.size for axis in axes.values()]
    grids = {"gain": gain, "relative_level": relative, "floor_margin": margin}
    data = xr.Dataset(
        {name: (tuple(axes), grid.reshape(shape)) for name, grid in grids.items()}, axes, attributes
    )
    doubts = solver.scene.ground_doubts(axes["frequency"])
    return warn(label(data), *doubts, *remarks(solver, margin.T, field.doubts.T, axes["frequency"]))


def range_height_field(
    scene: Scene,
    options: DoubleOptions,
    *,
    frequencies: ArrayLike,
    ranges: ArrayLike,
    heights: ArrayLike,
    bearing: float | None = None,
) -> xr.Dataset:
    """Give the levels (frequency, range, height) in a vertical plane through the source."""
    solver, source, (bearing, east, north) = Solver(scene, options), _source(scene), _towards(scene, bearing)
    axes = {
        "frequency": _axis("frequencies", frequencies, LOWEST_FREQUENCY),
        "height": _axis("heights", heights, 0.0),
        "range": _axis("ranges", ranges, 0.0),
    }
    solver.afford_points(axes["frequency"].size, axes["height"].size * axes["range"].size)
    z, r = (grid.ravel() for grid in np.meshgrid(axes["height"], axes["range"], indexing="ij"))
    receivers = np.column_stack([east * r, north * r, z])
    field = solver.pressure((0.0, 0.0, source[2]), receivers, axes["frequency"])
    # CF wants height last.
    return _levels(solver, field, np.hypot(r, z - source[2]), axes, bearing=bearing).transpose(..., "height")


def level_map(
    scene: Scene,
    options: DoubleOptions,
    *,
    frequencies: ArrayLike,
    east: ArrayLike,
    north: ArrayLike,
    height: float | None = None,
) -> xr.Dataset:
    """Give the levels (frequency, north, east) at one height, by default the first microphone's."""
    solver, source = Solver(scene, options), _source(scene)
    level = float(_axis("height", scene.positions[0, 2] if height is None else height, 0.0)[0])
    axes = {
        "frequency": _axis("frequencies", frequencies, LOWEST_FREQUENCY),
        "north": _axis("north", north, -np.inf),
        "east": _axis("east", east, -np.inf),
    }
    solver.afford_points(axes["frequency"].size, axes["north"].size * axes["east"].size)
    offsets = np.stack(np.meshgrid(axes["east"], axes["north"]), axis=-1).reshape(-1, 2) - source[:2]
    field = on_level(solver, float(source[2]), level, offsets, axes["frequency"])
    distances = np.hypot(np.hypot(*offsets.T), level - source[2])
    return label(_levels(solver, field, distances, axes).assign_coords(height=level))


def wavenumber_spectrum(
    scene: Scene,
    options: Options,
    *,
    frequency: float,
    heights: ArrayLike,
    max_range: float,
    bearing: float | None = None,
) -> xr.Dataset:
    """Give the kernel's level (wavenumber, height), finely enough to describe the field to ``max_range``.

    The wavenumbers are π/max_range apart and as far below the real axis, as in Nijs & Wapenaar.
    """
    solver, source, (bearing, east, north) = Solver(scene, options), _source(scene), _towards(scene, bearing)
    hertz, levels = _axis("frequency", frequency, LOWEST_FREQUENCY)[:1], _axis("heights", heights, 0.0)
    farthest, line = float(_axis("max_range", max_range, 1.0)[0]), Line(east, north, 0.0, 0.0)
    medium, tones = solver.medium_along(line), solver.tones(hertz)
    pairs, pair = pair_up(np.full(levels.size, source[2]), levels)
    low, high = pairs.levels[[0, -1]]
    tone, plan = tone_at(tones, 0), survey(medium, line, Extent(farthest, farthest, low, low, high, high))
    step = np.pi / farthest
    size = int(_SPECTRUM_SPAN * tone.omega / medium.rows[:, SPEED].min() / step) + 1
    solver.afford(48.0 * size * (levels.size + 1), f"{size:,} wavenumbers at {levels.size:,} heights")
    window = choose(plan, tone, options.accuracy, 0.0, True)
    window = window._replace(start=step, step=step, size=size, offset=-step)
    k = contour(window)[0]
    layers = cut(medium, line, tone, tones.loss[0], window, pairs.levels, 0.0)
    values = abs(sweep(medium, plan, line, tone, window, layers, pairs, k, 0.0)[pair]).T
    variables = {
        "kernel_level": (("wavenumber", "height"), 20 * np.log10(np.where(values > 0, values, np.nan)))
    }
    axes = {"height": levels, "wavenumber": k.real, "frequency": hertz[0]}
    return label(xr.Dataset(variables, axes, {"bearing": bearing, "contour_offset": -step}))
