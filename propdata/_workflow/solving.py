"""The models' share of the dask graph, and their answers side by side."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from dask.delayed import Delayed

from .. import _models
from .._errors import InputError, PropdataError
from .._models.interface import Part, Request
from .._readers.lock import NETCDF
from .._scene.scene import Scene
from .._schema import label, warn, warnings_of
from .._schema.settings import Floats
from . import encoding
from .config import Models
from .execution import task
from .warming import warm
from .writer import PARTIAL, replacing

# Four gigabytes of single precision for each grid.
MOST_CELLS = 2**30
_PART = ".propdata-part"


@dataclass(frozen=True)
class Question:
    """A request without its model. With a ``store``, costly parts are kept there under ``key``."""

    scene: Scene
    times: Floats
    frequencies: Floats
    details: bool
    store: Path | None = None
    key: str = ""

    def request(self, options: Any) -> Request[Any]:
        """Put the question to one model."""
        return Request(self.scene, self.times, self.frequencies, options, self.details)


def check_size(models: int, microphones: int, times: int, frequencies: int, remedy: str) -> None:
    """Refuse a grid that would not fit in memory."""
    if (cells := models * microphones * times * frequencies) > MOST_CELLS:
        raise InputError(
            f"{models} models × {microphones} microphones × {times} times × {frequencies} frequencies would "
            f"take {4 * cells / 2**30:.0f} GB for each variable; the limit is {4 * MOST_CELLS >> 30} GB. "
            f"{remedy}"
        )


def _solve(question: Question, name: str, options: Any, part: Part) -> xr.Dataset:
    warm(name)
    model = _models.get(name)
    if not model.costly or question.store is None:
        return model.solve(question.request(options), part)
    key = hashlib.sha256(f"{question.key} {name} {part}".encode()).hexdigest()[:32]
    path = question.store / f"{key}{_PART}"
    with suppress(OSError, RuntimeError, ValueError), NETCDF:  # A part that is missing or damaged is redone.
        return xr.load_dataset(path, engine="netcdf4").drop_encoding()
    solved = model.solve(question.request(options), part)
    # A part that cannot be kept is still good for this run.
    with suppress(PropdataError), replacing(path) as temporary:
        encoding.store(solved, temporary)
    return solved


def discard(store: Path) -> None:
    """Drop the parts of a result that is written."""
    with suppress(OSError):
        for part in [*store.glob(f"*{_PART}"), *store.glob(f"*{PARTIAL}")]:
            part.unlink()
        store.rmdir()


def _join(question: Question, name: str, options: Any, *parts: xr.Dataset) -> xr.Dataset:
    return _models.get(name).join(question.request(options), parts)


def answers(question: Question | Delayed, models: Models, times: int, frequencies: int) -> list[Delayed]:
    """Give one graph for each model's answer, cut into its parts."""
    graphs = []
    for name in models.use:
        options = models.options(name)
        count = _models.get(name).parts(times, frequencies, options)
        parts = [task(_solve, question, name, options, Part(index, count)) for index in range(count)]
        graphs.append(task(_join, question, name, options, *parts))
    return graphs


def side_by_side(found: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Stack answers along ``model``. A variable that a model lacks is NaN for it, or −1 if it is a flag."""
    stacked, axes = {}, {"model": list(found)}
    for answer in found.values():
        axes |= answer.coords.variables  # type: ignore[arg-type]
    for name in dict.fromkeys(name for answer in found.values() for name in answer.data_vars):
        like = next(answer[name] for answer in found.values() if name in answer)
        values = np.empty((len(found), *like.shape), like.dtype)
        attributes, blank = dict(like.attrs), -1 if like.dtype.kind == "i" else np.nan
        for out, answer in zip(values.reshape(len(found), -1), found.values(), strict=True):
            out[:] = answer[name].to_numpy().ravel() if name in answer else blank
        if like.dtype.kind == "i" and not all(name in answer for answer in found.values()):
            attributes["comment"] = "-1 for a model that does not give it"
        stacked[name] = (("model", *like.dims), values, attributes)
    data = label(xr.Dataset(stacked, axes))
    for name, answer in found.items():
        data.attrs |= {
            key if key.startswith(name) else f"{name}_{key}": value
            for key, value in answer.attrs.items()
            if key != "warnings"
        }
        warn(data, *warnings_of(answer))
    return data
