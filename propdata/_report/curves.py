"""Figures of curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .._errors import InputError
from .._schema.settings import Floats
from .._signal.spectrogram import cell_edges
from .grids import FREQUENCY, against_first
from .maps import transfers
from .sheet import GREY, ink, legend, line, marks, name, name_axes, note, rule, sheet, short
from .view import View, need

ELEVATION = "Elevation angle (°)"
_HISTORY_DEPTH = 45.0  # dB


def alignment(result: xr.Dataset) -> Figure:
    """Draw the match against the shift in time, whole and round its peak."""
    need(result, "an event that was aligned by its pattern or its delay", "alignment_score")
    shift, score = result["alignment_shift"].to_numpy(), result["alignment_score"].to_numpy()
    figure, panels = sheet(result, 2, columns=(2.4, 1), height=1.6)
    method, confidence = result.attrs.get("alignment_method", "match"), float(result["alignment_confidence"])
    titles = f"By the {method}: confidence {confidence:.2f}", "The peak"
    for axes, shown, title in zip(panels, (slice(None), np.abs(shift) <= 2), titles, strict=True):
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.plot(shift[shown], score[shown], color=ink(), linewidth=1.1)
        axes.margins(x=0)
        name(axes, title, "Shift from the chosen start (s)", "Correlation")
    rule(panels)
    return figure


def _telling_frames(view: View) -> list[int]:
    """Pick an early, the steepest and a late frame, among those with many scored cells."""
    good = np.arange(view.times.size)
    if view.paired and (counts := view.scored.sum(axis=1)).any():
        good = np.flatnonzero(counts >= counts.max() / 3)
    angle = np.nan_to_num(view.data["elevation_angle"].to_numpy()[good])
    chosen = [good[good.size // 12], good[-1 - good.size // 12]]
    steepest = good[angle.argmax()]
    apart = min(abs(steepest - frame) for frame in chosen) > good.size / 12
    return sorted({int(frame) for frame in (*chosen, steepest if apart else good[good.size // 2])})


def nearest_frames(frames: Floats, times: float | Sequence[float]) -> list[int]:
    """Give the frames nearest to some times, which must lie among them."""
    asked, (first, last) = np.atleast_1d(np.asarray(times, float)), cell_edges(frames)[[0, -1]]
    reach = frames[0] - first
    if not asked.size or not np.all((asked >= first - reach) & (asked <= last + reach)):
        raise InputError(
            f"The result runs from {frames[0]:g} to {frames[-1]:g} s. Choose within that, not {times}."
        )
    return [int(np.abs(frames - time).argmin()) for time in asked]


def slices(view: View, times: float | Sequence[float] | None = None) -> Figure:
    """Draw the transfer functions against frequency at a few instants."""
    need(view.data, "an event or a prediction with a track", "transfer_function")
    frames = _telling_frames(view) if times is None else nearest_frames(view.times, times)
    modelled, frequencies = transfers(view, frames), view.inside["frequency"].to_numpy()
    figure, panels = sheet(view.data, len(frames), height=1.5, shared=True, keys=len(modelled) + 2)
    keys: dict[str, Artist] = {}
    for index, (axes, frame) in enumerate(zip(panels, frames, strict=True)):
        if view.paired:
            measured = view.compared.measured[frame] - view.compared.reference[frame]
            scored = np.where(view.scored[frame], measured, np.nan)
            (faint,) = axes.plot(frequencies, measured, color=GREY, alpha=0.55, linewidth=0.8)
            (keys["measured"],) = axes.plot(frequencies, scored, color=ink(), linewidth=0.9)
            keys["measured, not scored"] = faint
        for model, rows in modelled.items():
            (keys[model],) = axes.plot(frequencies, rows[index], **line(model))
        axes.margins(x=0)
    low, high = min(axes.dataLim.y0 for axes in panels), max(axes.dataLim.y1 for axes in panels)
    for axes in panels:
        axes.set_ylim(np.clip(low - 1, -40, -10), max(high + 1, 5))
    angles = view.data["elevation_angle"].to_numpy()
    titles = [
        f"{against_first(view)} at {view.times[frame]:.1f} s"
        + (f", elevation {angles[frame]:.0f}°" if np.isfinite(angles[frame]) else "")
        for frame in frames
    ]
    name_axes(panels, titles, FREQUENCY, "Transfer function (dB)")
    rule(panels)
    legend(figure, keys)
    return figure


def scores(view: View) -> Figure:
    """Draw the scores by class of elevation angle."""
    need(view.data, "an event of a campaign", "rms_error_by_elevation")
    view.need_pair()
    own, angles = view.own, view.data["elevation"].to_numpy()
    figure, panels = sheet(view.data, 4, columns=4, height=1.9, keys=len(view.models))
    keys: dict[str, Artist] = {}
    shown = {"rms_error": "RMS error (dB)", "bias": "Bias (dB)", "dip_error": "Error of the dips (%)"}
    for axes, (variable, label) in zip(panels, shown.items(), strict=False):
        axes.axhline(0, color=GREY, linewidth=0.8)
        for model in view.models:
            values = own[f"{variable}_by_elevation"].sel(model=model)
            (keys[model],) = axes.plot(angles, values, **line(model) | marks(model))
        name(axes, f"At {short(view.microphone)}" if axes is panels[0] else "", ELEVATION, label)
    bounds = view.data["elevation"].attrs["class_edges"]
    panels[3].stairs(100 * own["coverage_by_elevation"].fillna(0), bounds, fill=True, color=GREY)
    panels[3].set_ylim(0, 100)
    name(panels[3], "", ELEVATION, "Cells scored (%)")
    for axes in panels:
        axes.set(xlim=(0, 90), xticks=[0, 30, 60, 90])
    rule(panels)
    legend(figure, keys)
    return figure


def levels(view: View) -> Figure:
    """Draw PNLT and the A-weighted level against time, and the bands at the loudest moment."""
    need(view.data, "an event or an analysed recording", "pnlt", "a_weighted_level", "band_level")
    own, models = view.own, view.models if view.paired else []
    times, unit = own["record_time"].to_numpy(), view.level_unit
    figure, panels = sheet(view.data, 3, columns=3, height=2.2, keys=len(models) + 2)
    keys: dict[str, Artist] = {}

    def draw(axes: Axes, x: Floats, data: xr.Dataset, variable: str) -> None:
        (keys["estimated" if view.is_virtual else "measured"],) = axes.plot(
            x, data[variable], color=ink(), linewidth=2.2
        )
        for model in models:
            (keys[model],) = axes.plot(x, data[f"estimated_{variable}"].sel(model=model), **line(model))
        if not np.isfinite(data[variable]).any():
            note(axes, "No level")
        elif axes.dataLim.height > _HISTORY_DEPTH:
            axes.set_ylim(axes.dataLim.y1 - _HISTORY_DEPTH, axes.dataLim.y1 + 2)

    draw(panels[0], times, own, "pnlt")
    draw(panels[1], times, own, "a_weighted_level")
    if np.isfinite(summed := [float(own["epnl_start"]), float(own["epnl_end"])]).all():
        keys["summed in EPNL"] = panels[0].axvspan(summed[0], summed[1], color=GREY, alpha=0.16, linewidth=0)
    loudness = own["pnlt" if np.isfinite(own["pnlt"]).any() else "a_weighted_level"].to_numpy()
    title = "One-third octaves"
    if np.isfinite(loudness).any():
        peak = int(np.nanargmax(loudness))
        draw(panels[2], own["band"].to_numpy(), own.isel(record_time=peak), "band_level")
        _logarithmic(panels[2], (1,))
        title += f" at {times[peak]:.1f} s"
    else:
        note(panels[2], "No level")
    relative = ", uncalibrated" if "uncalibrated" in unit else ""
    name(panels[0], f"PNLT: {short(view.microphone)}", view.time_label, f"PNLT (TPNdB{relative})")
    name(panels[1], "A-weighted, slow", view.time_label, f"Level ({unit})")
    name(panels[2], title, FREQUENCY, f"Level ({unit})")
    rule(panels)
    legend(figure, keys)
    return figure


def _logarithmic(axes: Axes, steps: tuple[int, ...]) -> None:
    axes.set_xscale("log")
    axes.xaxis.set(
        major_locator=LogLocator(subs=steps),
        major_formatter=FuncFormatter(lambda value, _: f"{value:g}"),
        minor_formatter=NullFormatter(),
    )


def reflection_delay(view: View) -> Figure:
    """Draw the measured delay of the ground reflection, and each model's."""
    if "modelled_delay" not in view.data:
        need(view.data, "an analysed recording, or a model with a reflected ray", "reflection_delay")
    own, times = view.own, view.times
    figure, (axes,) = sheet(view.data, height=2.4, keys=len(view.models) + 1)
    keys: dict[str, Artist] = {}
    if "reflection_delay" in own:
        (keys["measured"],) = axes.plot(times, 1e3 * own["reflection_delay"], ".", color=ink(), markersize=3)
        if own["reflection_delay"].isnull().all():
            note(axes, "The recording shows no comb")
    for model in view.models if "modelled_delay" in own else []:
        if (delay := own["modelled_delay"].sel(model=model)).notnull().any():
            (keys[model],) = axes.plot(times, 1e3 * delay, **line(model))
    axes.set(xlim=cell_edges(times)[[0, -1]], ylim=(0, 1.08 * max(axes.dataLim.y1, 1)))
    name(axes, f"Ground reflection at {short(view.microphone)}", view.time_label, "Delay (ms)")
    rule([axes])
    legend(figure, keys)
    return figure


def relative_level(view: View, microphones: Sequence[str]) -> Figure:
    """Draw a fixed source's level re its free field against frequency, a panel for each microphone."""
    need(view.data, "a prediction for a fixed source", "relative_level")
    values = view.data["relative_level"].sel(frequency=slice(*view.band))
    frequencies, count = values["frequency"].to_numpy(), len(microphones)
    figure, panels = sheet(
        view.data,
        count,
        columns=2 if count <= 4 else 3,
        height=3.2 if count <= 2 else 1.9,
        shared=True,
        keys=len(view.models),
    )
    keys: dict[str, Artist] = {}
    for axes, microphone in zip(panels, microphones, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.8)
        for model in view.models:
            style = line(model) | (marks(model) if frequencies.size < 40 else {})
            (keys[model],) = axes.plot(frequencies, values.sel(model=model, microphone=microphone), **style)
        if 0 < 8 * frequencies[0] <= frequencies[-1]:
            _logarithmic(axes, (1, 2, 5) if count <= 4 and frequencies[-1] < 600 * frequencies[0] else (1,))
    low, high = min(axes.dataLim.y0 for axes in panels), max(axes.dataLim.y1 for axes in panels)
    margin = 1 + 0.04 * (high - low)
    for axes in panels:
        axes.set_ylim(low - margin, high + margin)
    name_axes(panels, [short(each) for each in microphones], FREQUENCY, "Level re free field (dB)")
    rule(panels)
    legend(figure, keys)
    return figure


def campaign(data: xr.Dataset, models: Sequence[str]) -> Figure:
    """Draw ``rms_error`` against ``wind``, and ``rms_error_by_elevation``, all by ``case``."""
    figure, (by_wind, by_angle) = sheet(data, 2, columns=2, height=2.6, keys=len(models))
    many, keys = data.sizes["case"] > 30, dict[str, Artist]()
    for model in models:
        own = data.sel(model=model)
        style: dict[str, Any] = marks(model) | (
            {"markersize": 3, "alpha": 0.5, "markeredgewidth": 0} if many else {}
        )
        by_wind.plot(own["wind"], own["rms_error"], linestyle="none", clip_on=False, **style)
        classes = own["rms_error_by_elevation"].transpose("elevation", "case").to_numpy()
        low, middle, high = np.transpose(
            [
                np.nanquantile(row, [0.25, 0.5, 0.75]) if np.isfinite(row).any() else [np.nan] * 3
                for row in classes
            ]
        )
        by_angle.fill_between(own["elevation"], low, high, color=style["color"], alpha=0.15, linewidth=0)
        (keys[model],) = by_angle.plot(own["elevation"], middle, **line(model) | marks(model))
    top = 1.08 * max(by_wind.dataLim.y1, by_angle.dataLim.y1, 1)
    by_wind.set(xlim=(0, 1.08 * max(by_wind.dataLim.x1, 1)), ylim=(0, top))
    by_angle.set(xlim=(0, 90), xticks=range(0, 91, 15), ylim=(0, top))
    name(by_wind, "Each event and microphone", "Wind speed at 100 m (m/s)", "RMS error (dB)")
    name(by_angle, "Median and quartiles over the events", ELEVATION, "RMS error (dB)")
    rule([by_wind, by_angle])
    legend(figure, keys)
    return figure
