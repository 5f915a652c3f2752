"""Calls on a scenario."""

from collections.abc import Sequence

import xarray as xr

from .._models.rays import listing
from .._schema import with_notes
from .._workflow.cluster import Where, client_for
from .._workflow.execution import Progress, compute
from .._workflow.loading import Given, load, naming, origin
from .._workflow.prediction import prediction
from .._workflow.provenance import record
from .._workflow.scenario import stage
from .._workflow.solving import check_size, discard
from .._workflow.writer import file_stem
from .common import PathLike, deliver, files_of, target


def predict(
    scenario: Given,
    *,
    out: PathLike | None = None,
    models: Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run models on a scenario: a TOML file, or a dict of the same form.

    A fixed source gives ``relative_level(model, microphone, frequency)``; a track gives ``gain`` and
    ``transfer_function(model, microphone, time, frequency)``. ``out`` names a netCDF file to write.
    The other arguments are as for `run`.
    """
    config = load(scenario, models)
    destination = target(out, files_of(scenario, config))
    store = destination and destination.absolute().with_name(f".{file_stem(destination.name)}.parts")
    with naming(scenario):
        graph = prediction(config, origin(scenario)[0], store)
        with client_for(Where(scheduler, workers, config.cluster)) as client:
            result = compute(graph, client, progress)
    deliver(result, destination)
    if store:
        discard(store)
    return result


def eigenrays(scenario: Given, *, out: PathLike | None = None) -> xr.Dataset:
    """Give every ray from a scenario's source to its microphones: times, angles, amplitude, bounces and path.

    The dimension ``ray`` follows each branch through time; its values are NaN while that ray does not exist.
    """
    config = load(scenario)
    destination = target(out, files_of(scenario, config))
    with naming(scenario):
        staged = stage(config)
        check_size(1, len(config.microphones), staged.times.size, 65 * 64, "Ask for fewer prediction.times.")
        rays = with_notes(listing.eigenrays(staged.scene, staged.times), staged.notes)
    if config.source.position is not None:
        rays = rays.isel(time=0, drop=True)
    return deliver(record(rays, config.title or "Eigenrays", config, origin(scenario)[0]), destination)
