"""Rays where they hold, the wave equation where they do not, and turbulent scattering in a shadow."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..._schema import warn, warnings_of
from ..interface import Model, Part, Request
from ..summation.answer import GRID
from .answer import listen
from .options import Options

_PARTS = 4


def _solve(request: Request[Options], part: Part) -> xr.Dataset:
    """Answer for a run of the microphones. Each is solved alone, so the parts change nothing."""
    positions = np.array_split(request.scene.positions, part.count)[part.index]
    answers = [listen(request, microphone) for microphone in positions]
    variables = {
        name: (GRID[: values.ndim + 1], np.array([each[name] for each, _ in answers]))
        for name, values in (answers[0][0] if answers else {}).items()
    }
    return warn(xr.Dataset(variables), *(warning for _, warnings in answers for warning in warnings))


def _join(request: Request[Options], parts: Sequence[xr.Dataset]) -> xr.Dataset:
    variables = {
        str(name): (values.dims, np.concatenate([part[name].to_numpy() for part in parts if name in part]))
        for name, values in parts[0].items()
    }
    return warn(request.dataset(variables), *(warning for part in parts for warning in warnings_of(part)))


MODEL = Model(Options, _solve, _join, lambda times, frequencies, options: _PARTS)
