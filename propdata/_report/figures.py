"""The public figure functions. Each makes its choices, then draws under the one lock."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from .._errors import InputError
from .._workflow.results import Names, chosen
from .._workflow.summary import wind_at
from . import curves, geometry, maps
from .sheet import LOCK
from .view import Span, View, need, span


def _drawn(draw: Callable[..., Figure], *arguments: Any) -> Figure:
    with LOCK:
        return draw(*arguments)


def alignment(result: xr.Dataset) -> Figure:
    """Draw how well an event's recording matches its track, against a shift of the start."""
    return _drawn(curves.alignment, result)


def profiles(result: xr.Dataset, *, top: float | None = None) -> Figure:
    """Draw temperature, sound speed and wind against height, with the measured points and their ages.

    For an event or a prediction. ``top`` is the greatest height in m; by default just above the source.
    """
    return _drawn(geometry.profiles, result, top)


def track(result: xr.Dataset) -> Figure:
    """Draw the track from above, and the source's height, elevation angle and Mach number against time."""
    return _drawn(geometry.track, result)


def ray_fan(result: xr.Dataset, *, microphone: str | None = None, top: float | None = None) -> Figure:
    """Draw the rays that reach a microphone, their shadow and the track, in the flight's plane.

    For an event or a prediction. Here ``microphone`` is by default the first. The fan feels only the wind
    along the plane. ``top`` is as for `profiles`.
    """
    return _drawn(geometry.ray_fan, result, top, microphone)


def eigenrays(result: xr.Dataset, *, microphone: str | None = None, time: float | None = None) -> Figure:
    """Draw the paths, delays and amplitudes that `propdata.eigenrays` found at the frame nearest ``time``."""
    return _drawn(geometry.eigenrays, View.of(result, microphone), time)


def spectrograms(
    result: xr.Dataset,
    *,
    microphone: str | None = None,
    models: Names = None,
    band: Span = None,
    limits: Span = None,
) -> Figure:
    """Draw the reference's spectrogram, a microphone's and each model's estimate of it, on one scale.

    The reference itself, an analysed recording and a virtual microphone give one panel; a prediction gives
    one for each model.
    """
    return _drawn(maps.spectrograms, View.of(result, microphone, models, band), span("limits", limits))


def transfer_functions(
    result: xr.Dataset,
    *,
    microphone: str | None = None,
    models: Names = None,
    band: Span = None,
    limits: Span = None,
) -> Figure:
    """Draw a microphone's level re the first, measured and by each model, over time and frequency.

    An event's models are smoothed as its measurement is; those of a prediction are monochromatic.
    """
    return _drawn(maps.transfer_functions, View.of(result, microphone, models, band), span("limits", limits))


def dips(
    result: xr.Dataset,
    *,
    microphone: str | None = None,
    models: Names = None,
    band: Span = None,
    limits: Span = None,
) -> Figure:
    """Draw each model's dips over an event's measured transfer function, or a lone microphone's spectrogram.

    By default the band ends near the tenth dip.
    """
    return _drawn(maps.dips, View.of(result, microphone, models, band), span("limits", limits))


def residuals(
    result: xr.Dataset,
    *,
    microphone: str | None = None,
    models: Names = None,
    band: Span = None,
    limits: Span = None,
) -> Figure:
    """Draw each model's estimate less an event's measurement. Cells that are not scored are grey."""
    return _drawn(maps.residuals, View.of(result, microphone, models, band), span("limits", limits))


def slices(
    result: xr.Dataset,
    *,
    microphone: str | None = None,
    models: Names = None,
    band: Span = None,
    times: float | Sequence[float] | None = None,
) -> Figure:
    """Draw the transfer functions against frequency at ``times`` in s: by default at three."""
    return _drawn(curves.slices, View.of(result, microphone, models, band), times)


def scores(result: xr.Dataset, *, microphone: str | None = None, models: Names = None) -> Figure:
    """Draw an event's rms error, bias, error of the dips and coverage against elevation angle."""
    return _drawn(curves.scores, View.of(result, microphone, models))


def levels(result: xr.Dataset, *, microphone: str | None = None, models: Names = None) -> Figure:
    """Draw PNLT and the A-weighted level against time, and the one-third octaves at the peak.

    For an event, with each model's estimate, or for an analysed recording or a virtual microphone.
    """
    return _drawn(curves.levels, View.of(result, microphone, models))


def reflection_delay(result: xr.Dataset, *, microphone: str | None = None, models: Names = None) -> Figure:
    """Draw the delay of the ground reflection against time: measured, modelled or both."""
    return _drawn(curves.reflection_delay, View.of(result, microphone, models))


def flags(
    result: xr.Dataset, *, microphone: str | None = None, models: Names = None, band: Span = None
) -> Figure:
    """Draw the models' flags: ``status`` as a strip in time, and one that depends on frequency as a map."""
    return _drawn(maps.flags, View.of(result, microphone, models, band))


def relative_level(
    result: xr.Dataset, *, microphone: str | None = None, models: Names = None, band: Span = None
) -> Figure:
    """Draw a fixed source's level re its free field against frequency, by default at every microphone."""
    view = View.of(result, microphone, models, band)
    return _drawn(curves.relative_level, view, chosen(view.data, "microphone", microphone))


def campaign(results: xr.Dataset | Iterable[xr.Dataset], *, models: Names = None) -> Figure:
    """Draw the rms error of many events against the wind at 100 m and against elevation angle.

    ``results`` holds the events' datasets, or is one dataset with the dimension ``event``.
    """
    if isinstance(results, xr.Dataset):
        whole = results
        results = (
            (whole.isel(event=i) for i in range(whole.sizes["event"])) if "event" in whole.dims else [whole]
        )
    cases, synthetic = [], False
    for result in results:
        need(
            result,
            "the events of a campaign",
            "rms_error",
            "rms_error_by_elevation",
            "wind_east",
            "wind_north",
        )
        own = result[["rms_error", "rms_error_by_elevation"]].reset_coords(drop=True).drop_vars("microphone")
        cases.append(own.assign(wind=np.hypot(*wind_at(result, 100))).rename(microphone="case").compute())
        synthetic |= bool(result.attrs.get("synthetic"))
    if not cases:
        raise InputError("There are no events to draw. Give at least one result.")
    data = (
        xr.concat(cases, "case", data_vars="all", join="outer").drop_attrs().assign_attrs(synthetic=synthetic)
    )
    return _drawn(
        curves.campaign, data.dropna("case", how="all", subset=["rms_error"]), chosen(data, "model", models)
    )
