"""Figures over time and frequency."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._compare import scores
from .._compare.estimate import analysed_ratio
from .._compare.smoothing import Grid, as_analysed, frames_in, level_of, over_time, power
from .._errors import InputError
from .._schema.settings import Floats
from .._workflow.results import settings_of
from .grids import FREQUENCY, MISSING, against_first, block_starts, maps, paint
from .palette import CATEGORIES, style_of
from .sheet import SMALL, legend, name, note, sheet, short, verbatim
from .view import Span, View, need

_DIP_FRAMES, _DIPS_SHOWN = 44, 10


def _measured(view: View) -> Grid:
    """Give the microphone's levels; an event's are averaged in time, as they are for the scores."""
    levels: Grid = view.inside["level"].to_numpy()
    if not view.is_event:
        return levels
    return level_of(over_time(power(levels), frames_in(settings_of(view.data)[1].average_time, view.times)))


def spectrograms(view: View, limits: Span = None) -> Figure:
    """Draw the measured spectrograms and the estimates, or whichever the result has."""
    own, label = short(view.microphone), f"Level in 1 Hz ({view.level_unit})"
    if view.paired:
        compared = view.compared
        grids = {
            f"Reference: {short(view.first)}": compared.reference,
            f"Measured: {own}": compared.measured,
            **{f"Estimated by {model}": compared.estimates[model] for model in view.models},
        }
    elif "level" in view.data:
        grids = {own if view.is_virtual else f"Measured: {own}": _measured(view)}
    else:
        variable = "predicted_level" if "predicted_level" in view.data else "gain"
        need(view.data, "a recording or a prediction with a track", variable)
        label = label if variable == "predicted_level" else "Gain (dB re the source at 1 m)"
        grids = {
            f"{model}: {own}": view.inside[variable].sel(model=model).to_numpy() for model in view.models
        }
    return maps(view, grids, label, "magma", limits)[0]


def transfers(view: View, frames: slice | list[int] = slice(None)) -> dict[str, Grid]:
    """Give each model's transfer function: as analysed for an event, monochromatic for a prediction."""
    need(view.data, "an event or a prediction with a track", "transfer_function")
    view.need_pair()
    if view.paired:
        compared = view.compared
        return {
            model: compared.estimates[model][frames] - compared.reference[frames] for model in view.models
        }
    return {
        model: view.inside["transfer_function"].sel(model=model).to_numpy()[frames] for model in view.models
    }


def _transfer_limits(grids: Iterable[Grid]) -> tuple[float, float]:
    """Give a scale that shows the dips, and reaches as high as most of the values."""
    sample = np.concatenate([grid[::5, ::5].ravel() for grid in grids])
    high = np.quantile(np.append(sample[np.isfinite(sample)], 0), 0.85)
    return -20.0, float(np.clip(np.ceil(high), 2, 20))


def transfer_functions(view: View, limits: Span = None) -> Figure:
    """Draw the measured transfer function, if there is one, and each model's."""
    grids = transfers(view)
    limits = limits or _transfer_limits(grids.values())
    if view.paired:
        grids = {"Measured": view.compared.measured - view.compared.reference} | grids
    first = next(iter(grids))
    grids = {f"{key}: {against_first(view)}" if key == first else key: grid for key, grid in grids.items()}
    return maps(view, grids, "Transfer function (dB)", "viridis", limits, energy=False)[0]


def residuals(view: View, limits: Span = None) -> Figure:
    """Draw each estimate less the measurement, on the scored cells."""
    compared, scored = view.compared, view.scored
    grids = {
        f"{model}: {short(view.microphone)}": np.where(scored, compared.residual(model), np.nan)
        for model in view.models
    }
    label = "Estimated − measured (dB)"
    figure, _ = maps(
        view, grids, label, "RdBu_r", limits or (-8, 8), energy=False, empty="Not scored", keys=1
    )
    legend(figure, {"not scored": Patch(color=MISSING)})
    return figure


def model_dips(view: View) -> tuple[Floats, dict[str, list[Floats]]]:
    """Give some instants, and the frequencies of each model's dips at each."""
    analyser, count = settings_of(view.data)[0], view.times.size
    step = -(-count // _DIP_FRAMES)
    few = view.data.isel(time=slice(step // 2, None, step))
    found = {}
    for model in view.models:
        if view.paired:
            powers = analysed_ratio(few, model, view.microphone, analyser, view.band)
        else:
            gain = few["reference_gain"].sel(model=model)
            powers = gain.copy(data=as_analysed(gain.to_numpy(), analyser)).sel(frequency=slice(*view.band))
        frequencies = powers["frequency"].to_numpy()
        found[model] = [
            scores.dips(row, frequencies, scores.MODEL_DEPTH) for row in level_of(powers.to_numpy())
        ]
    return few["time"].to_numpy(), found


def dips(view: View, limits: Span = None) -> Figure:
    """Draw each model's dips over the measured transfer function, or over the first spectrogram."""
    times, found = model_dips(view)
    crowded = [row[_DIPS_SHOWN] for rows in found.values() for row in rows if row.size > _DIPS_SHOWN]
    if view.asked_band is None and crowded:
        # Where the dips lie closer than this, their dots would hide the measurement.
        view = replace(view, asked_band=(view.band[0], float(np.quantile(crowded, 0.25))))
    if view.paired:
        measured, label = (
            view.inside["measured_transfer_function"].to_numpy(),
            "Measured transfer function (dB)",
        )
        limits, under = limits or _transfer_limits([measured]), against_first(view)
    else:
        measured, label = _measured(view), f"Level in 1 Hz ({view.level_unit})"
        under = short(view.microphone)
    grids = {f"{model}: {under}": measured for model in view.models}
    figure, panels = maps(view, grids, label, "gray", limits, energy=not view.paired, depth=45)
    for axes, (model, rows) in zip(panels, found.items(), strict=True):
        axes.plot(
            np.repeat(times, [row.size for row in rows]),
            np.concatenate(rows),
            "o",
            color=style_of(model).colour,
            markersize=3.4,
            markeredgecolor="white",
            markeredgewidth=0.45,
        )
        if not any(row.size for row in rows):
            note(axes, "The model has no dips here")
    return figure


def flags_of(view: View) -> list[tuple[str, xr.DataArray]]:
    """List the flags over time that each model gives at the microphone."""
    return [
        (model, own)
        for values in view.inside.data_vars.values()
        if "flag_meanings" in values.attrs
        and {"model", "time"} <= set(values.dims) <= {"model", "time", "frequency"}
        for model in view.models
        if ((own := values.sel(model=model).transpose("time", ...)).to_numpy() >= 0).any()
    ]


def flags(view: View) -> Figure:
    """Draw each flag as a strip in time, or as a map where it also depends on frequency."""
    times, found = view.times, flags_of(view)
    if not found:
        raise InputError(f"None of the models {', '.join(view.models)} gives a flag over time. The rays do.")
    heights = [2.2 if values.ndim == 2 else 0.3 for _, values in found]
    # Each panel has its title and its key above it.
    gap = 0.58
    total = sum(heights) + gap * len(found)
    figure, (frame,) = sheet(view.data, height=total - 0.32)
    box, inch = frame.get_position(), 1 / figure.get_figheight()
    frame.remove()
    top = 1.0
    for index, ((model, values), height) in enumerate(zip(found, heights, strict=True)):
        top -= (gap + height) * inch
        axes = figure.add_axes((box.x0, top, box.width, height * inch))
        meanings = values.attrs["flag_meanings"].split()
        codes = np.atleast_1d(values.attrs.get("flag_values", range(len(meanings))))
        grid = values.to_numpy().reshape(times.size, -1)
        starts = block_starts(axes, grid.shape)
        sample = grid[np.ix_(*starts)]
        classes = np.select([sample == code for code in codes], range(len(codes)), np.nan)
        colours = [CATEGORIES[i % len(CATEGORIES)] for i in range(len(codes))]
        frequencies = values["frequency"].to_numpy() if values.ndim == 2 else np.zeros(1)
        paint(
            axes,
            times,
            frequencies,
            starts,
            classes,
            cmap=ListedColormap(colours),
            vmin=-0.5,
            vmax=len(codes) - 0.5,
        )
        last = index == len(found) - 1
        name(axes, "", view.time_label if last else "", FREQUENCY if values.ndim == 2 else "")
        verbatim(
            axes.set_title("", loc="left", y=1, pad=21, size=SMALL + 1),
            f"{model}: {values.name} at {short(view.microphone)}",
        )
        axes.tick_params(labelsize=SMALL, length=3, labelbottom=last)
        if values.ndim == 1:
            axes.set_yticks([])
        shares = [np.mean(grid == code) for code in codes]
        axes.legend(
            handles=[
                Patch(color=colour, label=f"{meaning.replace('_', ' ')} ({_percent(share)})")
                for colour, meaning, share in zip(colours, meanings, shares, strict=True)
                if share
            ],
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=len(codes),
            fontsize=SMALL,
            frameon=False,
            borderaxespad=0.2,
            borderpad=0.1,
            handlelength=1,
        )
    return figure


def _percent(share: float) -> str:
    return "< 1 %" if share < 0.01 else "> 99 %" if 0.99 < share < 1 else f"{100 * share:.0f} %"
