"""Calls that give a fixed source's whole field, by wavenumber integration."""

from collections.abc import Callable
from typing import Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

from .._errors import InputError, choices
from .._models.ffp import fields
from .._schema import warn, warnings_of
from .._workflow.loading import Given, load, naming, origin
from .._workflow.provenance import record
from .._workflow.scenario import frequencies_of, stage
from .common import PathLike, deliver, files_of, target


def _solve(
    call: Callable[..., xr.Dataset],
    title: str,
    scenario: Given,
    model: str,
    out: PathLike | None,
    **axes: Any,
) -> xr.Dataset:
    config = load(scenario)
    destination = target(out, files_of(scenario, config))
    if "frequencies" in axes and axes["frequencies"] is None:
        if not config.prediction.frequencies:
            raise InputError("No frequencies are given. Pass frequencies, or add them to [prediction].")
        axes["frequencies"] = frequencies_of(config)
    with naming(scenario):
        staged = stage(config)
        data = call(staged.scene, config.models.options(model), **axes)
    warn(data, *warnings_of(staged.notes))
    return deliver(record(data, config.title or title, config, origin(scenario)[0]), destination)


def range_height_field(
    scenario: Given,
    *,
    ranges: ArrayLike,
    heights: ArrayLike,
    frequencies: ArrayLike | None = None,
    bearing: float | None = None,
    model: Literal["ffp", "ffp3d"] = "ffp",
    out: PathLike | None = None,
) -> xr.Dataset:
    """Give ``relative_level``, ``gain`` and ``floor_margin`` ``(frequency, range, height)``, for isobars.

    The vertical plane runs from the source along ``bearing``, in degrees clockwise from north; by default
    it holds the first microphone. Lengths are in m. The frequencies, in Hz, default to the scenario's.
    """
    if model not in (valid := ("ffp", "ffp3d")):
        raise InputError(f"The model {model!r} gives no range-height field. {choices(str(model), valid)}")
    axes = {"frequencies": frequencies, "ranges": ranges, "heights": heights, "bearing": bearing}
    return _solve(fields.range_height_field, "Range-height field", scenario, model, out, **axes)


def level_map(
    scenario: Given,
    *,
    east: ArrayLike,
    north: ArrayLike,
    frequencies: ArrayLike | None = None,
    height: float | None = None,
    out: PathLike | None = None,
) -> xr.Dataset:
    """Give ``relative_level``, ``gain`` and ``floor_margin`` ``(frequency, north, east)``, by ``ffp3d``.

    ``east`` and ``north`` are the grid's axes in m from the site, and ``height`` defaults to the first
    microphone's. The frequencies, in Hz, default to the scenario's.
    """
    axes = {"frequencies": frequencies, "east": east, "north": north, "height": height}
    return _solve(fields.level_map, "Level map", scenario, "ffp3d", out, **axes)


def wavenumber_spectrum(
    scenario: Given,
    *,
    frequency: float,
    heights: ArrayLike,
    max_range: float,
    bearing: float | None = None,
    out: PathLike | None = None,
) -> xr.Dataset:
    """Give ``kernel_level(wavenumber, height)``: the pressure's spectrum in horizontal wavenumber.

    In free air the kernel is 2πi exp(i kz |z − zs|)/kz. Its samples are π/``max_range`` apart, and as far
    below the real axis. ``bearing`` is as for `range_height_field`.
    """
    axes = {"frequency": frequency, "heights": heights, "max_range": max_range, "bearing": bearing}
    return _solve(fields.wavenumber_spectrum, "Wavenumber spectrum", scenario, "ffp", out, **axes)
