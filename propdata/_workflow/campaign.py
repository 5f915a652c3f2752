"""A whole campaign: do the events that are not up to date, then write the table and the report."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr
from dask.delayed import Delayed

from .. import _models
from .._errors import InputError, PropdataError, some_of
from . import event as events
from .cluster import Where, client_for
from .config import Config
from .execution import Failure, Progress, as_one_task, execute, task
from .folder import Folder, Seal
from .layout import layout_of
from .selection import select
from .summary import Summary, as_csv, summarise
from .warming import warm
from .writer import check_target, write_dataset, write_text

_SUPERSEDED = " The event's files in the folder are from an earlier run."


@dataclass(frozen=True)
class Pages:
    """What makes the HTML: an event's page from its result, and the report from the summaries."""

    event: Callable[[xr.Dataset], str]
    report: Callable[[Config, Sequence[Summary], Folder], str]


@dataclass(frozen=True)
class Outcome:
    """How a run ended. ``errors`` and ``warnings`` belong to no one event; ``traces`` are of our faults."""

    summaries: list[Summary] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    traces: list[str] = field(default_factory=list)


def _inputs(config: Config, folder: Folder) -> dict[str, Seal]:
    folder.confirm()
    for name in dict.fromkeys(("rays", *config.models.use)):  # The alignment uses the rays.
        warm(name)
    return folder.inputs(config)


def _finish(
    config: Config, folder: Folder, inputs: dict[str, Seal], result: xr.Dataset, page: str
) -> Summary:
    summary, now = summarise(result), folder.inputs(config)
    if changed := [name for name in inputs if inputs[name][1] != now[name][1]]:
        raise InputError(f"{changed[0]} changed while the event was being computed. Run again.")
    folder.confirm()
    write_dataset(result, folder.result(summary.event), pack=True, scratch=folder.private)
    write_text(folder.page(summary.event), page, folder.private)
    folder.remember(config, now, summary, layout_of(result))
    return summary


def _graph(config: Config, folder: Folder, pages: Pages) -> Delayed:
    name = config.events[0].name
    folder.confirm()
    check_target(folder.result(name), event=True)
    check_target(folder.page(name))
    inputs = task(_inputs, config, folder)
    result = events.graph(config, folder.source, folder.parts(name), after=inputs)
    return task(_finish, config, folder, inputs, result, task(pages.event, result))


def _process(
    due: dict[str, Config], folder: Folder, pages: Pages, client: Any, progress: Progress | None
) -> dict[str, Summary | Failure]:
    ended: dict[str, Summary | Failure] = {}

    def graphs() -> Iterator[tuple[str, Delayed]]:
        for name, config in due.items():
            # Only a costly model gains more from several workers than it costs to send them its arrays.
            if client is not None and not any(_models.get(model).costly for model in config.models.use):
                yield name, as_one_task(_graph, config, folder, pages)
                continue
            try:
                graph = _graph(config, folder, pages)
            except Exception as error:
                ended[name] = Failure.of(error)
            else:
                yield name, graph

    execute(graphs(), len(due), ended.__setitem__, client, progress)
    return ended


def _left_over(paths: Sequence[Path]) -> list[str]:
    if not paths:
        return []
    names = some_of([path.name for path in paths], 5)
    return [
        f"Left from an earlier run, and not in the summary or the report: {names}. Those events are out of "
        "date or no longer in the campaign."
    ]


def run(
    config: Config,
    folder: Folder,
    pages: Pages,
    *,
    patterns: str | Sequence[str] | None = None,
    where: Where,
    force: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Do the chosen events that are not up to date, and report on them and on any others that are.

    If nothing is done and nothing was before, nothing is written.
    """
    chosen = {event.name for event in select(config, patterns)}
    table, report = folder.path / "summary.csv", folder.path / "report.html"
    check_target(table)
    check_target(report)
    with folder.held() as folder:
        configs = {event.name: config.only(event) for event in config.events}
        kept = {name: folder.recall(own) for name, own in configs.items()}
        due = {name: own for name, own in configs.items() if name in chosen and (force or not kept[name])}
        with client_for(where if due else Where(), str(folder.private / "logs")) as client:
            folder.enlist({name: summary is not None for name, summary in kept.items()})
            ended = kept | _process(due, folder, pages, client, progress)

        earlier, outcome = folder.recorded(), Outcome()
        for name, value in ended.items():
            if isinstance(value, Failure):
                outcome.traces.extend([value.trace] if value.trace else [])
                value = Summary(name, value.message + _SUPERSEDED * (folder.result(name) in earlier))
            if value is not None:
                outcome.summaries.append(value)
        listed = {folder.result(summary.event) for summary in outcome.summaries}
        outcome.warnings.extend(_left_over(sorted(earlier - listed)))
        if table.exists() or report.exists() or any(not summary.error for summary in outcome.summaries):
            try:
                write_text(table, as_csv(outcome.summaries), folder.private)
                write_text(report, pages.report(config, outcome.summaries, folder), folder.private)
            except PropdataError as error:
                outcome.errors.append(str(error))
    return outcome
