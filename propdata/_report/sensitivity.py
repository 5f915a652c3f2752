"""The figure of a sweep."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._workflow.results import chosen
from .palette import style_of
from .sheet import GREY, LOCK, SMALL, ink, legend, name, note, rule, sheet, short, verbatim
from .view import need

_TITLES = {
    "transfer_function": "Transfer function",
    "relative_level": "Relative level",
    "gain": "Gain",
    "epnl": "EPNL",
}
_PALE = 0.35


def _ranking(axes: Axes, own: xr.Dataset, colour: str) -> None:
    """Draw one quantity's indices, the greatest at the top, each under its key."""
    title = _TITLES[str(own["quantity"].item())]
    if own["total_index"].isnull().all():
        name(axes, title)
        axes.set(xticks=[], yticks=[])
        note(axes, "It does not vary" if own["rms_spread"].notnull() else "Some runs have no answer")
        return
    own = own.sortby(-own["total_index"])
    rows, (low, high) = np.arange(own.sizes["parameter"]), own["total_interval"].to_numpy().T
    axes.barh(rows, own["total_index"], 0.42, color=colour, alpha=_PALE)
    axes.barh(rows, own["first_order_index"], 0.2, color=colour)
    axes.hlines(rows + 0.16, low, high, ink(), linewidth=1.2)
    for row, key in enumerate(own["parameter"].to_numpy()):
        verbatim(axes.text(0.01, row - 0.25, "", size=SMALL, va="bottom", clip_on=True), str(key))
    axes.set(xlim=(0, max(1, high.max())), ylim=(rows.size - 0.6, -0.8), yticks=[])
    name(axes, f"{title}: standard deviation {float(own['rms_spread']):.2f} dB", "Share of the variance")


def _spread(axes: Axes, spread: xr.DataArray, colour: str) -> None:
    name(axes, "Its spread by frequency", "Frequency (Hz)", "Standard deviation (dB)")
    if spread.isnull().all():
        note(axes, "No cell has an answer in every run")
        return
    if "time" in spread.dims:
        count = spread.count("time")
        spread = ((spread**2).sum("time") / count.where(count > 0)) ** 0.5
    axes.plot(spread["frequency"], spread, color=colour, linewidth=1.2, marker="." * (spread.size < 30))
    axes.set_ylim(bottom=0)


def _histogram(axes: Axes, epnl: xr.DataArray, colour: str) -> None:
    values = epnl.to_numpy().ravel()
    name(axes, "EPNL of the runs", "EPNL (EPNdB)", "Runs")
    if not (values := values[np.isfinite(values)]).size:
        note(axes, "No run has an EPNL")
        return
    axes.hist(values, "sturges", range=(values.min() - 0.05, values.max() + 0.05), color=colour, rwidth=0.92)


def sensitivity(result: xr.Dataset, *, microphone: str | None = None, model: str | None = None) -> Figure:
    """Draw a sweep's ranking of the parameters, beside the spread that they cause.

    ``model`` is by default the last one.
    """
    need(result, "a sweep", "total_index", "rms_spread")
    microphone, model = chosen(result, "microphone", microphone)[:2][-1], chosen(result, "model", model)[-1]
    own, colour = result.sel(microphone=microphone, model=model), style_of(model).colour
    quantities = [str(quantity) for quantity in own["quantity"].to_numpy()]
    with LOCK:
        height = max(2.0, 0.45 * own.sizes["parameter"])
        figure, panels = sheet(result, 2 * len(quantities), columns=2, height=height, keys=3)
        for quantity, left, right in zip(quantities, panels[::2], panels[1::2], strict=True):
            _ranking(left, own.sel(quantity=quantity), colour)
            if quantity == "epnl":
                _histogram(right, own["epnl"], colour)
            else:
                _spread(right, own[f"{quantity}_spread"], colour)
        rule(panels)
        entries = {"alone": Patch(color=colour), "with interactions": Patch(color=colour, alpha=_PALE)}
        if "sample" in own.dims:
            legend(figure, entries | {"95 % interval": panels[0].plot([], [], color=ink(), linewidth=1.2)[0]})
        else:
            legend(figure, entries)
        caption = figure.text(0.98, 1 - 0.23 / figure.get_figheight(), "", size=SMALL, color=GREY, ha="right")
        verbatim(caption, f"{model} at {short(microphone)}, {result.attrs.get('runs', '?')} runs")
    return figure
