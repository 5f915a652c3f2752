"""Calls on a campaign."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from .._errors import EventsFailed, PropdataError
from .._report.pages import event_page, report_page
from .._workflow import campaign as batch
from .._workflow.cluster import Where
from .._workflow.execution import Progress
from .._workflow.folder import Folder
from .._workflow.loading import Given, load, naming, origin
from .._workflow.results import open_file
from .._workflow.selection import select
from .._workflow.stack import open_folder, outdated
from .._workflow.summary import COLUMNS, doubts, failures, records
from .common import PathLike, announce, by_events


def _conclude(outcome: batch.Outcome, name: str) -> pd.DataFrame:
    summaries = outcome.summaries
    table = pd.DataFrame(records(summaries), columns=list(COLUMNS))
    if failed := sum(bool(each.error) for each in summaries):
        lines = [f"{name}: {line}" for line in by_events(failures(summaries))]
        if failed < len(summaries):
            lines.append(f"{failed} of {len(summaries)} events failed; the rest are done.")
        error = EventsFailed("\n".join([*lines, *outcome.errors]), table)
        for trace in outcome.traces[:1]:
            error.add_note(trace)
        raise error
    if outcome.errors:
        raise PropdataError("\n".join(outcome.errors))
    return table


def run(
    campaign: Given,
    *,
    out: PathLike,
    models: Sequence[str] | None = None,
    events: Sequence[str] | None = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Process a campaign into the folder ``out``, and give the table that summary.csv holds.

    ``campaign`` is a TOML file, or a dict of the same form. ``models`` replaces ``models.use``. ``events``
    picks events by name or shell pattern. An event that is up to date is kept, unless ``force`` is set.

    The work runs on the dask scheduler at the address ``scheduler``, or on ``workers`` local processes, or in
    the jobs of the campaign's ``[cluster]``, or else on threads. ``progress(done, total)`` is called as it
    goes.

    If events fail, the others still finish, and then `EventsFailed` is raised.
    """
    config = load(campaign, models)
    source, name = origin(campaign)
    with naming(campaign):
        select(config, events)
    outcome = batch.run(
        config,
        Folder(Path(out).absolute(), source),
        batch.Pages(event_page, report_page),
        patterns=events,
        where=Where(scheduler, workers, config.cluster),
        force=force,
        progress=progress,
    )
    announce([*outcome.warnings, *by_events(doubts(outcome.summaries))])
    return _conclude(outcome, name)


def open_results(path: PathLike) -> xr.Dataset:
    """Open the current results in a campaign's folder as one lazy dataset, or read one file of propdata's.

    A folder's events lie along the dimension ``event``. Where one is shorter than the others or lacks a
    model, it is filled with NaN, or −1 for flags. An axis on which the events disagree, as ``frequency`` does
    between sample rates, becomes the coordinate ``frequency(event, frequency_index)``.
    """
    place = Path(path).absolute()
    if place.is_dir():
        data, left_out = open_folder(place)
        announce(left_out)
    else:
        data = open_file(place)
        announce(outdated(place, data))
    return data
