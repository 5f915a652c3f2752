"""A fit as a dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._schema import label, warn
from ..._schema.settings import Floats
from ..smoothing import Grid, level_of, over_time
from .parameters import BY_EVENT, Parameter, Trial
from .solver import Solution
from .target import Target

_FIXED, _DETERMINED, _UNDETERMINED = range(3)
_WIDEST = 0.5  # of the prior's spread
_AVERAGED = 5  # frames
_POOR_FIT = 4.0  # dB


def _interval(parameter: Parameter, scaled: float, half: float) -> tuple[list[float], bool]:
    """Give the interval, and whether the data alone set it."""
    least, most = parameter.bounds
    ends = sorted(parameter.value(end) for end in (max(scaled - half, least), min(scaled + half, most)))
    return ends, half < _WIDEST * parameter.kind.spread and least < scaled - half and scaled + half < most


def values(
    parameters: Sequence[Parameter],
    solution: Solution,
    settings: dict[str, Floats],
    microphones: list[str],
    events: list[str],
) -> xr.Dataset:
    """Give each parameter's value, interval and outcome. ``settings`` holds the stated heights and gains."""
    errors = np.sqrt(np.diag(solution.covariance))
    correlation = solution.covariance / np.outer(errors, errors) - np.eye(errors.size)
    owners = [events if each.name in BY_EVENT else microphones for each in parameters]
    titles = [
        each.name if each.owner is None else f"{each.name} of {names[each.owner]}"
        for each, names in zip(parameters, owners, strict=True)
    ]
    variables: dict[str, Any] = {}
    warnings = (
        []
        if solution.settled
        else ["The fit did not settle, so its intervals may not hold. Vary fewer things."]
    )
    for name in dict.fromkeys(["microphone_height", *(each.name for each in parameters)]):
        dims = ("event",) if name in BY_EVENT else ("microphone",) if name in settings else ()
        value = settings.get(name, np.zeros(len(events) if dims else 1)).copy()
        interval, outcome = np.column_stack([value, value]), np.full(value.size, _FIXED, np.int8)
        for index, parameter in enumerate(parameters):
            if parameter.name == name:
                place = parameter.owner or 0
                base = value[place] if name == "gain" else 0.0
                ends, determined = _interval(
                    parameter, solution.scaled[index], solution.factors[index] * errors[index]
                )
                value[place], interval[place] = (
                    base + parameter.value(solution.scaled[index]),
                    np.add(base, ends),
                )
                outcome[place] = _DETERMINED if determined else _UNDETERMINED
                if not determined:
                    twin = int(np.abs(correlation[index]).argmax())
                    trade = f"; it trades off against {titles[twin]}" * bool(
                        abs(correlation[index, twin]) > 0.8
                    )
                    warnings.append(
                        f"The data cannot determine {titles[index]}: anything from {interval[place, 0]:.4g} "
                        f"to {interval[place, 1]:.4g} fits{trade}."
                    )
        key, pick = "microphone_gain" if name == "gain" else name, slice(None) if dims else 0
        variables |= {
            key: (dims, value[pick]),
            f"{key}_interval": ((*dims, "bound"), interval[pick]),
            f"{key}_outcome": (dims, outcome[pick]),
        }
    axes = {"microphone": microphones, "event": events, "bound": ["lower", "upper"]}
    return warn(label(xr.Dataset(variables, axes)), *warnings)


def describe(result: xr.Dataset) -> list[str]:
    """Spell each fitted value with its interval."""
    lines = []
    for key in (str(key).removesuffix("_outcome") for key in result if str(key).endswith("_outcome")):
        own = result[[key, f"{key}_interval", f"{key}_outcome"]]
        dims = result[key].dims
        for each in [own.isel({dims[0]: i}) for i in range(own.sizes[dims[0]])] if dims else [own]:
            if outcome := int(each[f"{key}_outcome"]):
                low, high = each[f"{key}_interval"].to_numpy()
                unit = {"microphone_gain": " dB", "porosity": ""}.get(key, f" {result[key].attrs['units']}")
                owner = f" of {each[dims[0]].item()}" if dims else ""
                doubt = ", undetermined" * (outcome == _UNDETERMINED)
                lines.append(
                    f"{key}{owner} = {float(each[key]):.5g}{unit} (95 %: {low:.5g} to {high:.5g}{doubt})"
                )
    return lines


def _transfer(target: Target, ratios: Grid | None = None) -> Grid:
    later = target.powers[1:] if ratios is None else ratios * target.powers[0]
    return level_of(over_time(later, _AVERAGED) / over_time(target.powers[0], _AVERAGED))


def before_and_after(
    targets: Sequence[Target], before: Sequence[Trial], after: Sequence[Trial]
) -> xr.Dataset:
    """Give each event's misfit under both sets of values, and the first event's transfer functions."""
    misfits, pictures = [], list[Grid]()
    for target, *trials in zip(targets, before, after, strict=True):
        stages = np.array([_transfer(target), *(_transfer(target, target.ratios(each)) for each in trials)])
        misses = (stages[1:] - stages[0])[:, target.usable & np.isfinite(stages).all(axis=0)]
        misfits.append(np.sqrt(np.mean(misses**2, axis=1)) if misses.size else np.full(2, np.nan))
        pictures = pictures or [stages[:, -1]]
    first, last = np.transpose(misfits)
    variables = {
        "misfit_before": ("event", first),
        "misfit_after": ("event", last),
        "fitted_transfer_function": (("stage", "time", "frequency"), pictures[0]),
    }
    axes = {
        "stage": ["measured", "before", "after"],
        "time": targets[0].times,
        "frequency": targets[0].frequencies,
    }
    data = label(xr.Dataset(variables, axes))
    if np.any(last > _POOR_FIT):
        warn(
            data,
            f"The fitted model still misses by up to {np.nanmax(last):.1f} dB rms, so something that was not "
            "varied is wrong, and the intervals do not hold.",
        )
    return data
