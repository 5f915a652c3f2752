"""The mistakes in a table of settings, each worded with its place, its value and a remedy."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, time
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .._errors import choices
from .._readers.options import DataFile
from .._scene.track_settings import TrackFile
from .config import Config

Table = TypeVar("Table", bound=BaseModel)
Steps = tuple[str | int, ...]

# What `init` writes where only the user knows the value.
BLANK = "FILL IN"
_DEEPEST = 12
_WANTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": 'text in "quotes"',
    "path": 'a file\'s path in "quotes"',
    "tuple": "a list in [brackets]",
    "dict": "a table",
    "model": "a table",
    "datetime": "an instant such as 2025-09-16T18:00:00Z",
    "date": "a date such as 2025-09-16",
}
# Keys that mean something in several tables are more often misspelt than misplaced.
_MOST_HOMES = 3


@dataclass(frozen=True)
class Mistake:
    """Where a fault lies, by keys and indices, and its whole message."""

    steps: Steps
    text: str


def walk(value: Any, steps: Steps = ()) -> Iterator[tuple[Steps, Any]]:
    """Give every value that holds no others, with the way to it."""
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, dict | list | tuple) and value and len(steps) < _DEEPEST:
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from walk(item, (*steps, step))
    else:
        yield steps, value


def _steps(location: Sequence[str | int], table: Any) -> Steps:
    """Follow a location, passing over the names that pydantic gives the members of a union."""
    steps: list[str | int] = []
    for step in location:
        if isinstance(step, int) and isinstance(table, list | tuple) and step < len(table):
            table = table[step]
            steps.append(step)
        elif isinstance(table, dict) and isinstance(step, str) and (step in table or step == location[-1]):
            table = table.get(step)
            steps.append(step)
    return tuple(steps)


def place(location: Sequence[str | int], table: Any) -> str:
    """Spell where a value lies: items of a list by their names, or else counted from 1."""
    text = ""
    for step in _steps(location, table):
        table = table[step] if isinstance(step, int) else table.get(step)
        name = table.get("name") if isinstance(table, dict) else None
        if isinstance(step, str):
            text += f".{step[:60]}"
        else:
            text += (
                f"[{name[:100]!r}]" if isinstance(name, str) and name not in (BLANK, "") else f"[{step + 1}]"
            )
    return text.lstrip(".")


def _shown(value: Any) -> str:
    """Spell a value as the file does."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date | time):
        return value.isoformat()
    return "a table" if isinstance(value, dict) else repr(value)[:80]


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)


@cache
def _homes() -> dict[str, list[str]]:
    """Say, for each key of the main tables, where it goes."""
    homes: dict[str, list[str]] = {}
    for key, field in Config.model_fields.items():
        tables = list(_tables_in(field.annotation))
        header = f"[[{key}]]" if ... in get_args(field.annotation) else f"[{key}]"
        homes.setdefault(key, []).append(
            f"in a table of its own, {header}" if tables else "at the top of the file, above every table"
        )
        for name in (name for table in tables for name in table.model_fields):
            homes.setdefault(name, []).append(f"under {header}")
    for name in TrackFile.model_fields.keys() - {"path"}:
        owner = "recording" if name in ("channels", "start_offset", "sample_rate") else "track"
        whose = "a file's" if name in DataFile.model_fields else "a track's"
        homes.setdefault(name, []).append(
            f'beside {whose} path, as in {owner} = {{ path = "...", {name} = ... }}'
        )
    return homes


def _unknown(error: ErrorDetails, where: str, text: str) -> str:
    homes = _homes().get(str(error["loc"][-1]), [])
    if 0 < len(homes) <= _MOST_HOMES:
        return f"{where}: unknown key here. It belongs {', or '.join(homes)}. Move it"
    return f"{where}: {text.removesuffix('Choose from: .') + 'Remove it' if text.endswith(': .') else text}"


def _sentence(error: ErrorDetails, table: Any) -> str:
    where, value, kind = place(error["loc"], table), error["input"], error["type"]
    if kind == "missing":
        if isinstance(error["loc"][-1], str):
            return f"{where} is missing. Add it"
        return f"{where} is {_shown(value)}, which is too few values. Add the rest"
    if kind == "value_error":
        text = error["msg"].removeprefix("Value error, ")
        if text.startswith("unknown key."):
            return _unknown(error, where, text)
        return f"{where}: {text}" if where else text
    start = f"{where or 'the file'} is {_shown(value)}"
    if kind == "literal_error":
        valid = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        return f"{start}, which is not a choice. {choices(str(value), valid)}"
    if kind == "tuple_type" and isinstance(value, dict) and len(error["loc"]) == 1:
        return f"{where} is one table, where a list of them is needed. Write [[{where}]], in double brackets"
    if kind == "model_type" and isinstance(value, list) and len(error["loc"]) == 1:
        return f"{where} is a list, where one table is needed. Write [{where}], in single brackets"
    if kind in ("too_short", "too_long"):
        bound = error["ctx"].get("min_length") or error["ctx"].get("max_length")
        return f"{start}. Give at {'least' if kind == 'too_short' else 'most'} {bound}"
    if kind == "model_type" and error["ctx"]["class_name"] in (DataFile.__name__, TrackFile.__name__):
        kind = "path"
    if wanted := _WANTED.get(kind.split("_")[0]):
        if kind.startswith(("float", "int")) and isinstance(value, str):
            wanted += ", with no quotes and no unit"
        return f"{start}, but it must be {wanted}. Correct it"
    return f"{start}, but {error['msg'].replace('Input', 'it', 1)}. Correct it"


def _replaced(value: Any, change: Callable[[Any], Any], depth: int = 0) -> Any:
    if isinstance(value, dict) and depth < _DEEPEST:
        return {k: v if k == "path" else _replaced(v, change, depth + 1) for k, v in value.items()}
    if isinstance(value, list | tuple) and depth < _DEEPEST:
        return [_replaced(item, change, depth + 1) for item in value]
    return change(value)


class _Probe:
    """Stands for a value that could pass for a number. No key accepts it."""

    def __init__(self, value: bool | str) -> None:
        self.value = value


def _probed(value: Any) -> Any:
    with suppress(ValueError):
        if isinstance(value, bool | str):
            float(value)
            return _Probe(value)
    return value


def _false_numbers(kind: type[BaseModel], table: Mapping[str, Any]) -> list[ErrorDetails]:
    """Find where true, false or text stands for a number, all of which pydantic would convert."""
    probed = _replaced(dict(table), _probed)
    if not any(isinstance(leaf, _Probe) for _, leaf in walk(probed)):
        return []
    try:
        kind.model_validate(probed)
    except ValidationError as failure:
        return [
            {**error, "input": error["input"].value}
            for error in failure.errors()
            if isinstance(error["input"], _Probe)
            and error["type"] in ("float_type", "int_type", "tuple_type")
        ]
    return []


def examine(
    kind: type[Table], table: Mapping[str, Any], folder: Path | None
) -> tuple[Table | None, list[Mistake]]:
    """Give the settings if they hold no mistake, and the mistakes: one for each place."""
    table, settings, errors = dict(table), None, list[ErrorDetails]()
    try:
        errors += _false_numbers(kind, table)
        settings = kind.model_validate(table, context={"folder": folder})
    except ValidationError as failure:
        # A list all of whose items failed is also reported as too short.
        errors += [e for e in failure.errors() if e["type"] != "too_short" or not e["input"]]
        errors = errors or failure.errors()
    blanks = [steps for steps, leaf in walk(table) if isinstance(leaf, str) and leaf == BLANK]
    found = {steps: f'{place(steps, table)} is still "{BLANK}". Write its value' for steps in blanks}
    for error in errors:
        steps = _steps(error["loc"], table)
        if not any(blank[: len(steps)] == steps for blank in blanks):
            found.setdefault(steps, _sentence(error, table))
    mistakes = [Mistake(steps, text.rstrip(".") + ".") for steps, text in found.items()]
    return None if mistakes else settings, mistakes


def absent(path: Path) -> str | None:
    """Say why a path names no file, and what to do."""
    try:
        if path.is_file():
            return None
        if path.is_dir():
            return f"{path} is a folder. Name the file in it."
        names = {each.name.lower(): each.name for each in path.parent.glob("*")}
    except (OSError, ValueError):
        names = {}
    nearest = difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.7)
    hint = f"Did you mean {names[nearest[0]]!r}? " if nearest else ""
    if not str(path).isprintable():
        hint = "In \"double quotes\" a backslash starts a code: write the path with / or in 'single quotes'. "
    return f"{path} does not exist. {hint}Check the path; it counts from the file that names it."
