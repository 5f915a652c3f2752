"""What the public calls share."""

import inspect
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import xarray as xr

from .._errors import InputError, PropdataWarning, some_of
from .._schema import warnings_of
from .._workflow.config import Config
from .._workflow.loading import Given
from .._workflow.provenance import input_files
from .._workflow.writer import check_target, write_dataset

PathLike = str | os.PathLike[str]


def announce(messages: Iterable[str]) -> None:
    """Raise recorded warnings as Python's, at the line that made the public call."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, PropdataWarning, stacklevel=level)


def by_events(messages: Mapping[str, Sequence[str]]) -> list[str]:
    """Say each message once, after the events that share it, if there are any."""
    return [
        f"event{'s' * (len(events) > 1)} {some_of([*map(repr, events)], 3)}: " * bool(events) + message
        for message, events in messages.items()
    ]


def files_of(given: Given, config: Config) -> list[Path]:
    """List the file of some settings, if they have one, and the files that they name."""
    return [*([] if isinstance(given, Mapping) else [Path(given)]), *input_files(config)]


def target(out: PathLike | None, inputs: Iterable[Path] = ()) -> Path | None:
    """Refuse an output before the work is done, if it would be refused after or is one of the inputs."""
    if out is None:
        return None
    path = Path(out)
    check_target(path)
    if path.exists() and any(each.is_file() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is an input, and would be lost. Choose another output.")
    return path


def deliver(data: xr.Dataset, out: Path | None, *, pack: bool = False) -> xr.Dataset:
    """Write a result if asked, and announce its warnings."""
    if out is not None:
        write_dataset(data, out, pack=pack)
    announce(warnings_of(data))
    return data
