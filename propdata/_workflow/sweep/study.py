"""A whole sweep: make the runs, and gather them into one dataset with its spreads and its ranking."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..._errors import InputError
from ..._schema import label, warn
from ..._schema.metrics import Outcome
from ..cluster import Where, client_for
from ..config import Config
from ..execution import Failure, Progress, as_one_task, compute, execute, task, unwrap
from ..selection import one_event
from . import keys, runs
from .designs import Design, Grid, is_number
from .runs import Answer, Basis

_LEAST_SPREAD = 1e-4  # dB: anything less is rounding
_NOTABLE_SHARE = 0.05
_ENOUGH_SAMPLES = 64


def subject(config: Config, event: str | None) -> Config:
    """Give the settings of the event to sweep, or else of the scenario."""
    if event is None and (config.source.track or config.source.position or not config.events):
        return config.model_copy(update={"events": (), "cluster": None})
    if not config.events:
        raise InputError(f"There is no event {event!r}, as this is a scenario. Leave the event out.")
    return one_event(config, event)


class Tally:
    """The runs' answers as they arrive, in arrays of (run, model, microphone, ...)."""

    def __init__(self, config: Config, basis: Basis, count: int) -> None:
        shape = count, len(config.models.use), len(config.microphones)
        cells = basis.times[basis.frames].size, basis.frequencies[basis.bins].size
        self.field = np.full((*shape, *cells), np.nan, np.float32)
        self.epnl, self.outcome = np.full(shape, np.nan), np.full(shape, -1, np.int8)
        self.failures: dict[int, Failure] = {}
        # Messages that differ only in their numbers are one kind, shown by the earliest run's.
        self._kinds: Counter[str] = Counter()
        self._examples: dict[str, tuple[int, str]] = {}

    def add(self, name: str, value: tuple[Answer, ...] | Failure) -> None:
        """Take one run's answers."""
        run = int(name)
        if isinstance(value, Failure):
            self.failures[run] = value
            return
        for model, answer in enumerate(value):
            self.field[run, model] = answer.field
            self.epnl[run, model], self.outcome[run, model] = answer.epnl, answer.outcome
        texts = [text for answer in value for text in answer.warnings]
        texts += [
            f"EPNL has the outcome {Outcome(code).name.lower()}."
            for code in np.unique(self.outcome[run])
            if code > Outcome.COMPLETE
        ]
        for kind, text in {re.sub(r"[\d.]*\d", "", text): text for text in texts}.items():
            self._kinds[kind] += 1
            self._examples[kind] = min(self._examples.get(kind, (run, text)), (run, text))

    def warnings(self) -> list[str]:
        """Give each kind of warning once."""
        return [
            f"In {self._kinds[kind]} of {len(self.field)} runs: {self._examples[kind][1]}"
            for kind in sorted(self._kinds)
        ]


def _ranked(design: Design, quantities: dict[str, NDArray[Any]]) -> tuple[dict[str, Any], list[str]]:
    """Share out the variance of each quantity, given as (run, model, microphone, ...)."""
    shape = len(quantities), *next(iter(quantities.values())).shape[1:3]
    indices, spread = np.full((2, *shape, len(design.values), 3), np.nan), np.full(shape, np.nan)
    doubts = []
    for number, (name, values) in enumerate(quantities.items()):
        lost = 0.0
        for model, microphone in np.ndindex(shape[1:]):
            place = number, model, microphone
            cells = values[:, model, microphone].reshape(len(values), -1)
            known = np.isfinite(cells)
            common = known.all(axis=0)
            lost = max(lost, 1 - common.sum() / known.any(axis=0).sum() if known.any() else 0.0)
            if common.any():
                answers = cells[:, common].astype(float)
                spread[place] = np.sqrt(answers[: math.prod(design.shape)].var(axis=0).mean())
                if spread[place] > _LEAST_SPREAD:
                    indices[:, number, model, microphone] = design.indices(answers)
        if lost > _NOTABLE_SHARE:
            doubts.append(
                f"Up to {100 * lost:.0f} % of {name} is known in some runs only, as when a shadow moves. "
                "The spread and the ranking leave that part out."
            )
    first, total = indices
    for key, own in zip(design.values, np.moveaxis(total[..., 0], -1, 0), strict=True):
        if np.isfinite(spread).any() and not np.any(own > 1e-12):
            doubts.append(f"{key} changed nothing. Check that the scene and the models use it.")
    ahead = np.sum(total[..., None, :, 0] > total[..., :, None, 0], axis=-1)
    dims = "quantity", "model", "microphone", "parameter"
    return {
        "rms_spread": (dims[:3], spread),
        "first_order_index": (dims, first[..., 0]),
        "total_index": (dims, total[..., 0]),
        "first_order_interval": ((*dims, "bound"), first[..., 1:]),
        "total_interval": ((*dims, "bound"), total[..., 1:]),
        "importance": (dims, np.where(np.isfinite(total[..., 0]), ahead + 1, np.nan)),
    }, doubts


def _parameters(config: Config, design: Design) -> tuple[list[str], dict[str, xr.Variable]]:
    """Give the dimensions of the runs, and a coordinate for each parameter."""
    names, grid = keys.variable_names(list(design.values)), isinstance(design, Grid)
    drawn = [] if grid else list(design.points())[: design.shape[0]]
    coordinates = {}
    for name, (key, listed) in zip(names, design.values.items(), strict=True):
        values, dim = (listed, name) if grid else ([point[key] for point in drawn], "sample")
        if is_number(listed[0]):
            coordinates[name] = xr.Variable(dim, np.array(values, float), keys.attributes(config, key))
        else:
            words = [value if isinstance(value, str) else json.dumps(value) for value in values]
            coordinates[name] = xr.Variable(dim, words, {"long_name": key})
    return names if grid else ["sample"], coordinates


def _dataset(config: Config, design: Design, basis: Basis, tally: Tally) -> xr.Dataset:
    leading, parameters = _parameters(config, design)
    quantities = {basis.field: tally.field} | ({"epnl": tally.epnl} if basis.has_epnl else {})
    variables, doubts = _ranked(design, quantities)
    for name, values in (quantities | ({"epnl_outcome": tally.outcome} if basis.has_epnl else {})).items():
        dims = ("model", "microphone", "time", "frequency")[: values.ndim - 1]
        kept = values[: math.prod(design.shape)]
        variables[name] = (*leading, *dims), kept.reshape(*design.shape, *values.shape[1:])
        if name in quantities:
            with np.errstate(invalid="ignore"):
                variables[f"{name}_spread"] = dims, kept.std(axis=0, dtype=float).astype(values.dtype)
    axes: dict[str, Any] = {
        "model": list(config.models.use),
        "microphone": [microphone.name for microphone in config.microphones],
        "time": basis.clock[basis.frames],
        "frequency": basis.frequencies[basis.bins],
        "quantity": list(quantities),
        "parameter": list(design.values),
        "bound": ["lower", "upper"],
    }
    if not isinstance(design, Grid):
        axes["sample"] = np.arange(design.shape[0], dtype=np.int32)
        if design.samples < _ENOUGH_SAMPLES:
            doubts.append(
                f"With {design.samples} samples the indices are rough and their intervals too narrow. Use "
                f"{_ENOUGH_SAMPLES} or more."
            )
    data = label(basis.notes.assign(variables).assign_coords(axes)).assign_coords(parameters)
    if basis.field == "relative_level":
        data = data.isel(time=0, drop=True)
    if basis.has_epnl:
        whence = "the first microphone's recording" if config.events else "the source's spectrum"
        data["epnl"].attrs["comment"] = f"EPNdB, estimated from {whence}; see epnl_outcome"
    data.attrs = {key: value for key, value in data.attrs.items() if key != "warnings" or value} | {
        "design": "grid" if isinstance(design, Grid) else "sobol",
        "varied": json.dumps(design.values, ensure_ascii=False),
        "runs": design.runs,
    }
    return warn(data, *tally.warnings(), *([] if tally.failures else doubts))


def sweep(
    config: Config, design: Design, folder: Path, where: Where, progress: Progress | None
) -> xr.Dataset:
    """Run a design on the settings that `subject` gave."""
    keys.check_keys(config, list(design.values))
    for point in design.points():
        keys.changed(config, point, folder)

    with client_for(where) as client:
        basis = compute(task(runs.basis_of, config, folder, design.runs), client)

        def graphs() -> Iterator[tuple[str, Any]]:
            for run, point in enumerate(design.points()):
                own = keys.changed(config, point, folder)
                yield str(run), as_one_task(runs.graph, own, config, basis, folder)

        tally = Tally(config, basis, design.runs)
        execute(graphs(), design.runs, tally.add, client, progress)

    if len(tally.failures) == design.runs:
        unwrap(tally.failures[0])
    data = _dataset(config, design, basis, tally)
    if tally.failures:
        run = min(tally.failures)
        warn(
            data,
            f"{len(tally.failures)} of {design.runs} runs failed and are left empty, so there is no ranking. "
            f"With {keys.spelled(list(design.points())[run])}: {tally.failures[run].message}",
        )
    return data
