"""One time for each row of a table, from the columns that share the date, the clock and the zone."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np

from .._schema.settings import Floats
from .cells import numbers
from .columns import Chosen
from .dates import Clock, counted, seconds_ahead, span, stamps, to_utc
from .loaded import Loaded
from .source import Array, Source, quoted
from .table import Row, Table
from .units import scale_of, squash
from .vocabulary import Meaning
from .zones import offset_in, zone_named

_PLAIN_NUMBER = re.compile(r"[-+−]?\d[\d\s,']*[.,]?\d*([eE][-+]?\d+)?( ?[a-z]{1,3})?|\d{1,3}(\.\d{3})+,\d+")
_CALENDAR_NUMBER = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d([0-5]\d)?)?")
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00)?$")
_DURATION = re.compile(r"(\d{1,4}):(\d\d)(?::(\d\d))?(?:[.,](\d{1,9}))?")
_HOURS = re.compile(r"^(?=\d\d?([:.,]\d+)?$)")


def _is_numeric(cells: list[str]) -> bool:
    sample = [cell for cell in cells[:50] if cell]
    plain = [c for c in sample if _PLAIN_NUMBER.fullmatch(c[:40]) and not _CALENDAR_NUMBER.fullmatch(c)]
    return len(plain) > len(sample) / 2


def _is_duration(table: Table, index: int) -> bool:
    """Tell whether a header says that its "01:30" is a time since the start, not a time of day."""
    return (
        re.search("elapsed|(?<![hs])(?<!h:)mm:ss", f"{table.names[index]} {table.units[index]}", re.I)
        is not None
    )


def _durations(loaded: Loaded, index: int) -> Floats:
    """Read hh:mm:ss or mm:ss as seconds."""
    name, seconds = loaded.table.names[index], np.full(len(loaded.lines), np.nan)
    layout = f"{name} {loaded.table.units[index]}".lower()
    for row, cell in enumerate(loaded.cells[index]):
        if not (match := _DURATION.fullmatch(cell)):
            continue
        if not (match[3] or match[4] or "mm:ss" in layout or "h:mm" in layout):
            raise loaded.source.error(
                f"{quoted(cell)} under {quoted(name)} could be hours or minutes. Add (mm:ss) or (hh:mm) to "
                "the header.",
                loaded.lines[row],
            )
        first, second, third = (int(part or 0) for part in match.group(1, 2, 3))
        in_hours = match[3] or not (match[4] or "mm:ss" in layout)
        seconds[row] = (60 * first + second) * (60 if in_hours else 1) + third + float(f"0.{match[4] or 0}")
    return seconds


def counts_seconds(table: Table, index: int, meaning: Meaning) -> bool:
    """Tell whether a column is an elapsed time, which gives way to one of dates."""
    if meaning.variable != "time":
        return False
    if _is_duration(table, index):
        return True
    first = next((row[index].strip() for _, row in islice(table.rows(), 5) if len(row) > index), "")
    return re.fullmatch(r"-?\d{0,7}([.,]\d*)?(e[-+]0[0-6])?", first) is not None


def with_one_date(table: Table) -> Table:
    """Join a date and time that are spread over a column for each part."""
    found = [
        table.find(part)
        for part in ("year|yyyy", "month|mon", "day|dd", "hour|hr|hh", "min(ute)?", "sec(ond)?")
    ]
    parts = list(takewhile(lambda index: index is not None, found))
    if len(parts) < 4:
        return table

    def rows() -> Iterator[Row]:
        for line, row in table.rows():
            cells = [row[i].strip() if i is not None and i < len(row) else "?" for i in parts] + ["0", "0"]
            clock = (re.sub(r"^\d(?!\d)", r"0\g<0>", cell) for cell in cells[3:6])
            yield line, [f"{'-'.join(cells[:3])} {':'.join(clock)}", *row]

    return replace(table, names=["datetime", *table.names], units=["", *table.units], rows=rows)


def check_clocks(source: Source, table: Table, found: list[tuple[int, Meaning]], chosen: Chosen) -> None:
    """Refuse a date of no stated zone beside a local and a UTC time of day: they part at midnight."""
    if not {("date", None), ("time", None)} <= chosen.keys():
        return
    (date, day), (index, time) = chosen["date", None], chosen["time", None]
    first = next((row for _, row in table.rows() if len(row) >= len(table.names)), None)
    if first is None or day.utc or not time.utc or "time" in source.file.columns:
        return
    clocks = [i for i, m in found if m.variable == "time" and re.match(r"\s*\d\d?:\d\d", first[i])]
    if index in clocks and (local := [i for i in clocks if first[i].strip() != first[index].strip()]):
        raise source.error(
            f"{quoted(table.names[date])} could be local or UTC. Name the time that goes with it, as in "
            f"columns = {{ time = {quoted(table.names[local[0]])} }}."
        )


def _offsets(cells: list[str]) -> Floats | None:
    """Read a column of offsets from UTC, in s, if that is what it holds."""
    known = {cell: seconds_ahead(_HOURS.sub("+", cell)) for cell in set(cells)}
    # Three digits are minutes, not hours and minutes.
    if all(value is None or re.fullmatch(r"[-+]\d{3}", cell) for cell, value in known.items()):
        return None
    return np.array([known[cell] for cell in cells], float)


def _is_clock(values: Floats) -> bool:
    """Tell HHMMSS from seconds: it passes a minute in short steps, and never shows 60 to 99."""
    known = values[np.isfinite(values)]
    if known.size < 3 or known.min() < 0 or known.max() >= 240000 or not np.ptp(known // 100):
        return False
    steps = np.sort(np.diff(np.unique(known)))
    # Seconds with a gap in them could do so by chance, but would not step from one minute to the next.
    joined = np.any((np.diff(known) > 40) & (np.diff(known) <= 40 + 2 * steps[0]))
    joined |= np.any((np.diff(known) > 4040) & (np.diff(known) <= 4040 + 2 * steps[0]))
    return bool(joined and steps[0] <= 10 and (known % 100 < 60).all() and (known // 100 % 100 < 60).all())


def _as_clock(value: float) -> str:
    return "" if np.isnan(value) else f"{value // 10000:02.0f}:{value // 100 % 100:02.0f}:{value % 100:09.6f}"


def _dated(loaded: Loaded, index: int, cells: list[str]) -> list[str]:
    """Put the dates of a column before these times of day."""
    days = loaded.cells[index]
    if _is_numeric(days):
        serial = np.nan_to_num(loaded.numbers(index)).clip(0, 1e5).astype("timedelta64[D]")
        days = list(np.datetime_as_string(np.datetime64("1899-12-30") + serial))
    days = [_MIDNIGHT.sub("", day) for day in days]
    return [f"{day} {time}" if day and time else "" for day, time in zip(days, cells, strict=True)]


def _zoned(loaded: Loaded, parts: list[tuple[int, Meaning]], clock: Clock) -> Clock:
    """Give the clock the zone that the headers of the date and the time state."""
    source, (index, meaning) = loaded.source, parts[-1]
    name, unit = loaded.table.names[index], meaning.unit or ""
    if zone := offset_in(unit):
        return replace(clock, zone=zone)
    local, utc = re.search("local|lcl", squash(name)), any(part.utc for _, part in parts)
    if local and utc and len(parts) == 2 and not meaning.utc:
        raise source.error(f"a UTC date does not go with {quoted(name)}. Name a matching pair in `columns`.")
    if re.fullmatch("[A-Z]{2,4}T", unit) and source.timezone and not source.file.timezone:
        site = zone_named(source.timezone)
        if unit not in (datetime.datetime(2025, month, 1, tzinfo=site).tzname() for month in (1, 7)):
            raise source.error(
                f"its times are in {unit}, but the site's zone is {source.timezone}. Set `timezone` for it."
            )
    return replace(clock, zone=datetime.UTC if utc else None if local else clock.zone)


def qualifiers(table: Table) -> tuple[int | None, int | None]:
    """Find the columns that may hold each row's offset from UTC, and its AM or PM."""
    return table.find("(utc|gmt|timezone|tz)(offset|ofst)(hhmm|h|hours)?|timezone|tz"), table.find("ampm")


def times_of(loaded: Loaded, chosen: Chosen, clock: Clock) -> Array | None:
    """Give dates in UTC, or elapsed seconds."""
    source, lines = loaded.source, loaded.lines
    parts = [chosen[name, None] for name in ("date", "time") if (name, None) in chosen]
    parts = [part for part in parts if any(loaded.cells[part[0]])]
    if not parts:
        return None
    index, meaning = parts[-1]
    cells, name = loaded.cells[index], loaded.table.names[index]
    if _is_duration(loaded.table, index) and any(map(_DURATION.fullmatch, cells[:50])):
        return _durations(loaded, index)
    clock, (offset, half), offsets = _zoned(loaded, parts, clock), qualifiers(loaded.table), None
    stated = None if offset_in(meaning.unit or "") else meaning.unit
    if offset is not None and not (source.file.timezone or any(part.utc for _, part in parts)):
        offsets = _offsets(loaded.cells[offset])
    if _is_numeric(cells):
        if len(parts) == 2 and ":" in "".join(loaded.cells[parts[0][0]][:5]):
            return stamps(source, loaded.cells[parts[0][0]], lines, clock, offsets)
        values, typed = numbers(source, cells, lines, name, loaded.marks)
        unit = source.unit("time") or stated or min(typed, default=None)
        if unit or not _is_clock(values):
            scale = scale_of("time", unit) if unit else None
            times = counted(source, values, scale and scale[0], clock, dated="date" in squash(name))
            if times.dtype.kind == "M" and "gps" in squash(name):
                source.warn(f"{quoted(name)} was read as Unix time. Convert it if it counts from 1980.")
            if times.dtype.kind == "M" or not source.file.date:
                return times
            midnight = np.datetime64(source.file.date, "ns")
            return to_utc(source, midnight + span(times.clip(-1e8, 1e8)), clock.zone)
        cells = list(map(_as_clock, values))
    if len(parts) == 2 and any(re.match(r"\d\d?:\d\d", cell) for cell in islice(filter(None, cells), 50)):
        cells = _dated(loaded, parts[0][0], cells)
    if half is not None:
        cells = [f"{cell} {word}" for cell, word in zip(cells, loaded.cells[half], strict=True)]
    return stamps(source, cells, lines, clock, offsets)
