"""One file while it is being read: its options, and what has to be said about it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any

from numpy.typing import NDArray

from .._errors import InputError, PropdataError
from .options import DataFile, Kind, Stamp
from .text import decode

Array = NDArray[Any]


def quoted(value: object) -> str:
    """Show a piece of a file in a message, cut to a readable length."""
    text = str(value).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass
class Source:
    """A file, the kind that the caller wants of it, the site's zone, and the warnings so far."""

    file: DataFile
    kind: Kind | None = None
    timezone: str | None = None
    warnings: list[str] = field(default_factory=list)
    assumed_units: dict[str, str] = field(default_factory=dict)
    place: str = "line"
    # The `units` key, under the variables that it turned out to stand for, and those that were looked up.
    units: dict[str, str] = field(init=False)
    units_used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.units = dict(self.file.units)

    @property
    def name(self) -> str:
        return self.file.path.name

    @cached_property
    def text(self) -> str:
        return decode(self.file.path, self.file.encoding)

    def unit(self, variable: str) -> str | None:
        """Give the unit that the `units` key sets for a variable."""
        self.units_used.add(variable)
        return self.units.get(variable)

    def error(self, message: str, line: int | None = None) -> InputError:
        where = "" if line is None else f", {self.place} {line}"
        return InputError(f"{self.name}{where}: {message}")

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")

    def count(self, lines: Sequence[int] | Array, what: str) -> None:
        """Report some rows, if there are any: how many, what became of them, and where the first is."""
        if count := len(lines):
            rows = f"1 row {what} (" if count == 1 else f"{count} rows {what} (the first at "
            self.warn(f"{rows}{self.place} {min(lines)}).")

    def library(self, module: str) -> ModuleType:
        """Import a library of the ``formats`` extra."""
        try:
            return import_module(module)
        except ImportError:
            raise self.error(
                f"this format needs the library {module}. Install it with: pip install {module}"
            ) from None

    @contextmanager
    def parsing(self, what: str) -> Iterator[None]:
        """Turn whatever a third-party parser raises on a damaged file into one message."""
        try:
            yield
        except PropdataError:
            raise
        except Exception as error:
            reason = quoted(getattr(error, "error_string", "") or str(error) or type(error).__name__)
            raise self.error(f"cannot be read as {what} ({reason}). Copy or export it again.") from None


@dataclass
class Records:
    """What a parser gives: columns of one length in working units, and the line that each row came from.

    A wide wind table has ``gates``, and its wind columns have a second axis along them. ``above_ground``
    is set where the file itself says that its ``height`` counts from the ground.
    """

    kind: Kind
    columns: dict[str, Array]
    lines: Array
    gates: Array | None = None
    above_ground: bool = False
    averaging_period: float = 0.0
    stamp: Stamp = "middle"

    def keep(self, rows: Array) -> None:
        """Keep the rows that a mask or a list of indices selects."""
        self.columns = {name: values[rows] for name, values in self.columns.items()}
        self.lines = self.lines[rows]

    def drop(self, source: Source, bad: Array, why: str) -> None:
        """Drop rows and say so. Dropping them all is an error."""
        if bad.all():
            raise source.error(f"every row is {why}. Check the file, or name the right `columns`.")
        source.count(self.lines[bad], f"dropped as {why}")
        self.keep(~bad)
