"""The call that fits a campaign."""

from collections.abc import Sequence

import xarray as xr

from .._compare.fitting.outcome import describe
from .._errors import InputError
from .._schema import warn
from .._workflow import fitting
from .._workflow.execution import Progress
from .._workflow.loading import Given, load, naming, origin, split_names
from .._workflow.selection import select
from .._workflow.writer import write_text
from .common import PathLike, deliver, files_of, target


def fit(
    campaign: Given,
    *,
    vary: Sequence[str],
    out: PathLike | None = None,
    events: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fit what was not measured to a campaign's transfer functions, over all its events at once.

    ``vary`` names any of microphone_height, gain, flow_resistivity, porosity, thickness, porosity_rate,
    friction_velocity, clock_offset and track_offset. Each value comes with an ``_interval`` and an
    ``_outcome``. Beside ``out``, a netCDF file NAME.nc, go a figure NAME.png and the campaign with the
    fitted values, NAME.fitted.toml. ``events`` picks events by name or shell pattern.
    """
    config = load(campaign)
    inputs = files_of(campaign, config)
    destination = target(out, inputs)
    if destination is not None:
        picture, settings = destination.with_suffix(".png"), destination.with_suffix(".fitted.toml")
        if destination.suffix.lower() in (".png", ".toml"):
            raise InputError(f"{destination} is no name for a netCDF file. End it in .nc.")
        target(picture, inputs)
        target(settings, inputs)
    with naming(campaign):
        chosen = config.model_copy(update={"events": tuple(select(config, events))})
        result, fitted = fitting.fit(chosen, origin(campaign)[0], split_names(vary), progress)
    if destination is not None:
        from .._report.fitting import fit as draw
        from .._report.pictures import write_png

        write_png(picture, lambda: draw(result))
        done = {event.name: event for event in fitted.events}
        whole = fitted.model_copy(
            update={"events": tuple(done.get(event.name, event) for event in config.events)}
        )
        if text := fitting.as_toml(whole, destination.absolute().parent, describe(result)):
            write_text(settings, text)
        else:
            warn(result, f"{settings.name} is not written, since a file cannot hold the campaign's datasets.")
    return deliver(result, destination)
