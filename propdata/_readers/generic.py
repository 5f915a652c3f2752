"""Any table, read through its headers. A vendor's reader adds what the vendor's files leave unsaid."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from .cells import decimal_marks
from .columns import above_ground, candidates, choose, kind_of
from .dates import Clock, usual_step
from .loaded import Loaded
from .options import Kind
from .quantities import is_needed, possible
from .source import Array, Records, Source
from .table import Table
from .time_columns import check_clocks, counts_seconds, qualifiers, times_of, with_one_date
from .vocabulary import Meaning
from .zones import offset_in

_ZONE = re.compile(
    r"(?:time ?zone|\btimes?(?: ?stamps?)?(?: (?:is|are))?(?: in)?)\W{1,4}"
    r"((?:UTC|GMT)(?: ?[-+] ?\d\d?(?::?\d\d|\.\d+)?)?)(?! ?[-+\w] ?\d|\w| offset)",
    re.I,
)
_HEMISPHERES = {
    "latitude": "ns|lat(itude)?(ns|hem(isphere)?|dir(ection)?|ref)",
    "longitude": "ew|lon(g(itude)?)?(ew|hem(isphere)?|dir(ection)?|ref)",
}
_INTERVAL = re.compile(r"\b(beginning|start|end) of (the )?(time step|interval|(averaging )?period)", re.I)


@dataclass(frozen=True)
class Dialect:
    """What a vendor's reader knows: its columns by index (None to pass one over), and its clock.

    ``extra`` names further columns to load, as text, for the reader's own use. Values from ``missing_from``
    up are codes for missing data. Unless the format ``groups_digits``, any comma in a number is decimal.
    """

    kind: Kind | None = None
    known: Mapping[int, Meaning | None] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)
    groups_digits: bool = True
    extra: tuple[int | None, ...] = ()
    missing_from: float = np.inf


def _repeats_heights(table: Table, found: list[tuple[int, Meaning]]) -> bool:
    """Tell whether this is a long table of profiles: several times, each with the same heights."""
    index = {meaning.variable: i for i, meaning in reversed(found)}
    if "time" not in index or "height" not in index or "latitude" in index:
        return False
    at, up = index["time"], index["height"]
    pairs = {(row[at], row[up]) for _, row in islice(table.rows(), 2000) if len(row) > max(at, up)}
    times, heights = {pair[0] for pair in pairs}, {pair[1] for pair in pairs}
    return min(len(times), len(heights)) > 1 and len(pairs) > 0.75 * len(times) * len(heights)


def load(source: Source, table: Table, dialect: Dialect) -> tuple[Records, Loaded]:
    """Read the columns that the table's kind uses."""
    found = candidates(source, table.names, table.units, dialect.known)
    found.sort(key=lambda pair: pair[1].rank + 500 * counts_seconds(table, *pair))
    kind = source.kind or dialect.kind
    kind = kind or kind_of(source, [m for _, m in found], gridded=_repeats_heights(table, found))
    chosen = choose(source, kind, found, table.names)
    if not chosen:
        raise source.error(f"it has none of the columns of a {kind} file. Check the file, or set `columns`.")
    check_clocks(source, table, found, chosen)
    sides = {name: table.find(pattern) for name, pattern in _HEMISPHERES.items() if (name, None) in chosen}
    wanted = (*(index for index, _ in chosen.values()), *dialect.extra, *qualifiers(table), *sides.values())
    cells, lines = table.columns(source, (index for index in wanted if index is not None))
    numeric = [cells[i] for i, meaning in chosen.values() if meaning.variable not in ("date", "position")]
    sample = list(chain.from_iterable(column[:: len(column) // 200 + 1] for column in numeric))
    marks = decimal_marks(sample)
    if len(marks) != 1 and not dialect.groups_digits:
        marks = {"," if "," in "".join(sample) else "."}
    elif not marks and table.separator == ";":
        marks = {".", ","}  # semicolons go with decimal commas, so "2.905" is open to doubt
    loaded = Loaded(source, table, cells, lines, marks)

    gates = sorted({gate for _, gate in chosen if gate is not None})
    columns: dict[str, Array] = {}
    for (variable, gate), (index, meaning) in chosen.items():
        if variable == "position":
            columns = loaded.positions(index) | columns
        elif gate is not None:
            grid = columns.get(variable)
            grid = columns[variable] = np.full((len(lines), len(gates)), np.nan) if grid is None else grid
            grid[:, gates.index(gate)] = loaded.values(index, meaning, dialect.missing_from)
        elif variable not in ("time", "date"):
            columns[variable] = loaded.values(index, meaning, dialect.missing_from)
    columns |= {name: loaded.signed(i, columns[name]) for name, i in sides.items() if i is not None}
    columns = {
        name: possible(source, name, values, lines, needed=is_needed(kind, name))
        for name, values in columns.items()
    }
    if (times := times_of(loaded, chosen, dialect.clock)) is not None:
        columns["time"] = times
    return Records(kind, columns, lines, np.array(gates) if gates else None, above_ground(chosen)), loaded


def _zone(table: Table) -> datetime.tzinfo | None:
    """Find the zone that a title states, or that the University of Wyoming's soundings leave unsaid."""
    if stated := _ZONE.search(table.preamble):
        return offset_in(stated[1])
    wyoming = None not in map(table.find, ("time", "geopotentialheightm", "pressurehpa", "temperaturec"))
    return datetime.UTC if wyoming else None


def parse(source: Source, table: Table) -> Records:
    """Read a table of no particular make."""
    records = load(source, with_one_date(table), Dialect(clock=Clock(_zone(table))))[0]
    times = records.columns.get("time", np.empty(0))
    marked = _INTERVAL.search("\n".join([table.preamble, *table.names]))
    if records.kind == "wind" and marked and times.dtype.kind == "M":
        records.averaging_period = usual_step(times)
        records.stamp = "end" if marked[1].lower() == "end" else "start"
    return records
