"""Campaign and scenario files into settings, with messages that say what to change; and back."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import xarray as xr
from pydantic import BaseModel

from .. import _models
from .._errors import InputError
from .config import Config
from .mistakes import Steps, Table, absent, examine, place, walk
from .syntax import parse

Given = str | os.PathLike[str] | Mapping[str, Any]

_MOST_LINES = 40


def table_of(given: Given) -> dict[str, Any]:
    """Give the tables of a file, or of a dict, unchecked."""
    return dict(given) if isinstance(given, Mapping) else parse(Path(given))


def _refusal(name: str, problems: Iterable[str]) -> InputError:
    lines = [f"{name}: {problem}" for problem in problems]
    more = [f"and {len(lines) - _MOST_LINES} more."] if len(lines) > _MOST_LINES else []
    return InputError("\n".join(lines[:_MOST_LINES] + more))


def checked(kind: type[Table], table: Mapping[str, Any], name: str, folder: Path | None = None) -> Table:
    """Check a table of settings whose paths are relative to a folder. Messages start with ``name``."""
    settings, mistakes = examine(kind, table, folder)
    if settings is None:
        raise _refusal(name, (mistake.text for mistake in mistakes))
    return settings


def absent_files(settings: Any, steps: Steps, table: Mapping[str, Any]) -> list[str]:
    """Tell of each file that is not there, of those named by the settings at some place in a table."""
    return [
        f"{place(way[:-1], table)}: {fault}"
        for way, leaf in walk(settings, steps)
        if isinstance(leaf, Path) and (fault := absent(leaf))
    ]


def origin(given: Given) -> tuple[Path, str]:
    """Give the folder that paths are relative to, and what messages call the settings."""
    if isinstance(given, Mapping):
        return Path.cwd(), "the settings"
    return Path(given).absolute().parent, os.fspath(given)


@contextmanager
def naming(given: Given) -> Iterator[None]:
    """Put the file's name before the message of any bad input that its settings lead to."""
    try:
        yield
    except InputError as error:
        if isinstance(given, Mapping):
            raise
        raise InputError(f"{os.fspath(given)}: {error}") from None


def split_names(names: str | Sequence[str]) -> list[str]:
    """Take names as a list, or as one text with commas between them."""
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names)]


def load(given: Given, models: str | Sequence[str] | None = None) -> Config:
    """Read a file, or take a dict of the same form. ``models`` replaces ``models.use``."""
    table, (folder, name) = table_of(given), origin(given)
    config = checked(Config, table, name, folder)
    # An event's own files fail that event alone.
    if faults := absent_files(dict(config) | {"events": ()}, (), table):
        raise _refusal(name, faults)
    if models is None:
        return config
    names = split_names(models) or [""]
    for name in names:
        _models.get(name)
    chosen = config.models.model_copy(update={"use": tuple(dict.fromkeys(names))})
    return config.model_copy(update={"models": chosen})


def leaves(value: Any) -> Iterator[Any]:
    """Walk through settings, giving every value that holds no others."""
    return (leaf for _, leaf in walk(value))


def relative(path: Path, folder: Path) -> str:
    """Spell a path as a file in that folder would."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # another drive
        return path.as_posix()


def plain(value: Any, folder: Path, *, defaults: bool = True) -> Any:
    """Turn settings back into the tables of a file in ``folder``, with or without their defaults."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        given = {
            key: item
            for key, item in value
            if item is not None
            and (
                defaults
                or key not in fields
                or _differs(item, fields[key].get_default(call_default_factory=True))
            )
        }
        value = given
        if given.keys() == {"path"} and not defaults:
            value = given["path"]
    if isinstance(value, dict):
        return {key: plain(item, folder, defaults=defaults) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, folder, defaults=defaults) for item in value]
    return relative(value, folder) if isinstance(value, Path) else value


def _differs(value: Any, default: Any) -> bool:
    return any(isinstance(leaf, xr.Dataset) for leaf in leaves(value)) or bool(value != default)


def as_json(config: Config, folder: Path) -> str:
    """Spell settings in full, for a result's record. A dataset handed in from Python stands as its hash."""

    def spell(value: Any) -> str:
        from dask.base import tokenize

        return value.isoformat() if isinstance(value, datetime) else f"dataset {tokenize(value)}"

    table = plain(config, folder)
    table["models"] |= {name: plain(config.models.options(name), folder) for name in config.models.use}
    return json.dumps(table, default=spell, ensure_ascii=False, sort_keys=True)
