"""Sensitivity studies."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from .._workflow.cluster import Where
from .._workflow.execution import Progress
from .._workflow.loading import Given, load, naming, origin
from .._workflow.sweep import study
from .._workflow.sweep.designs import design_of
from .common import PathLike, deliver, files_of, target


def sweep(
    settings: Given,
    *,
    vary: Mapping[str, Iterable[Any]],
    samples: int | None = None,
    event: str | None = None,
    out: PathLike | None = None,
    models: Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Vary settings of a scenario, or of one ``event`` of a campaign, and rank them by what they change.

    ``vary`` maps dotted keys to values, as in ``{"microphones.pole.position.height": [1.1, 1.2, 1.3]}``.
    Every combination is run, and the result has a dimension for each key. With ``samples``, a power of two,
    the values are drawn by Sobol's method along one dimension ``sample``: two numbers bound a uniform
    distribution, more are evenly spaced quantiles, and words have equal chances.

    The result holds ``transfer_function`` and ``epnl`` for each run, their ``_spread``, and the ranking:
    ``first_order_index``, ``total_index``, their intervals, and ``importance``. The other arguments are as
    for `predict`.
    """
    config, design = load(settings, models), design_of(vary, samples)
    destination = target(out, files_of(settings, config))
    where = Where(scheduler, workers, config.cluster)
    with naming(settings):
        result = study.sweep(study.subject(config, event), design, origin(settings)[0], where, progress)
    return deliver(result, destination)
