"""Calls that set a campaign up."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .._errors import InputError
from .._report import timeline
from .._workflow.execution import Progress
from .._workflow.loading import Given, origin
from .._workflow.setup import checking, draft
from .common import PathLike, by_events, target


@dataclass(frozen=True)
class Findings:
    """What `check` found. Errors stop a run or an event, and warnings do not. ``timeline`` is text."""

    errors: list[str]
    warnings: list[str]
    timeline: str


def init(folder: PathLike, *, name: str = "campaign.toml", progress: Progress | None = None) -> pd.DataFrame:
    """Recognise the files in a folder, pair recordings with passes, and write a campaign file there.

    The file is called ``name``, and never replaces another. It cannot run until each "FILL IN" is replaced.
    The table has a row for each file and each event that it serves: ``file``, ``kind``, ``event``, the
    ``certainty`` of the pairing ("sure", "likely" or "doubtful"), and a ``note``.
    """
    if not name or Path(name).name != name:
        raise InputError(f"{name!r} is not a plain file name. The campaign file goes into the folder itself.")
    path = Path(folder) / name
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and is never replaced. Move it, or give another name (--name).")
    text, rows = draft.draft(Path(folder), progress)
    draft.write_new(path, text)
    return pd.DataFrame(rows, columns=list(draft.COLUMNS))


def check(campaign: Given, *, out: PathLike | None = None, progress: Progress | None = None) -> Findings:
    """List every problem of a campaign or a scenario that shows without running a model.

    ``campaign`` is a TOML file, or a dict of the same form. ``out`` names a PNG file for the timeline.
    Problems are returned, not raised; only a file that is no TOML at all raises `InputError`.
    """
    if out is not None and Path(out).suffix.lower() != ".png":
        raise InputError(f"{os.fspath(out)} is no name for the timeline's picture. End it in .png.")
    destination, found = target(out), checking.inspect(campaign, progress)
    if destination is not None:
        from .._report.pictures import write_png

        write_png(destination, lambda: timeline.as_figure(found.spans, synthetic=found.synthetic))
    errors = [f"{origin(campaign)[1]}: {line}" for line in by_events(found.errors)]
    return Findings(errors, by_events(found.warnings), timeline.as_text(found.spans))
