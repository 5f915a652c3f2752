"""Dates and times as people write them, brought to UTC."""

import datetime
import re
import time
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._schema.settings import Floats
from .options import DateOrder
from .source import Array, Source, quoted
from .zones import offset_in, zone_named

NO_ZONE = "its times state no zone"

SECOND = 1_000_000_000
DAY = 86400 * SECOND
NO_TIME = np.iinfo(np.int64).min
_EPOCH = datetime.date(1970, 1, 1)
_SPREADSHEET_EPOCH = 25569  # days from 30 December 1899 to 1970
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?<![\d:+])(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?\s*([^:]*(?::\d\d)?)$", re.I
)
_COMPACT = re.compile(r"^(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d)?(?=$|[.Z+-])")


class Day(NamedTuple):
    """A written date. Its day may have changed places with its month, or with a year of two digits."""

    year: int
    month: int
    number: int
    open_order: bool = False
    short_year: bool = False


@dataclass(frozen=True)
class Clock:
    """What a format knows about its stamps. ``likely_order`` is used, with a warning, as a last resort."""

    zone: datetime.tzinfo | None = None
    order: DateOrder | None = None
    likely_order: DateOrder | None = None
    date: datetime.date | None = None


def span(seconds: float | Array) -> Any:
    """Convert seconds to a time difference."""
    return np.asarray(np.round(np.multiply(seconds, SECOND))).astype("timedelta64[ns]")


def unknown(times: Array) -> Array:
    """Mark the missing values among dates or numbers."""
    return np.isnat(times) if times.dtype.kind == "M" else np.isnan(times)


@lru_cache(maxsize=1024)
def _day(text: str) -> Day | None:
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", "", text.lower())
    if re.fullmatch(r"\d{8}", text):
        return Day(int(text[:4]), int(text[4:6]), int(text[6:]))
    words = re.findall(r"\d+|[a-z]{3,}", text)
    named = [word for word in words if not word.isdigit()]
    if len(words) != 3 or len(named) > 1 or (named and named[0][:3] not in _MONTHS):
        return None
    if named:
        first, last = (word for word in words if word.isdigit())
        words = [first, str(_MONTHS.index(named[0][:3]) + 1), last]
    if len(words[0]) == 4:
        return Day(int(words[0]), int(words[1]), int(words[2]))
    year = int(words[2])
    if len(words[2]) == 2:
        year += 2000 if year < 70 else 1900
    short = not named and len(words[0]) == len(words[2]) == 2
    # No country writes the month first between dots.
    return Day(year, int(words[1]), int(words[0]), not named and "." not in text, short)


@lru_cache(maxsize=1024)
def _midnight(day: Day, order: DateOrder) -> int:
    year, month, number, open_order, short_year = day
    if short_year and order == "year-first":
        year, number = number + (2000 if number < 70 else 1900), year % 100
    if open_order and order == "month-first":
        month, number = number, month
    try:
        return (datetime.date(year, month, number) - _EPOCH).days * DAY if 1900 <= year < 2200 else NO_TIME
    except (ValueError, OverflowError):
        return NO_TIME


@lru_cache(maxsize=64)
def seconds_ahead(text: str) -> int | None:
    """Read an offset from UTC; give None for anything else."""
    zone = offset_in(text)
    return None if zone is None else round((zone.utcoffset(None) or datetime.timedelta()).total_seconds())


def _split(cell: str) -> tuple[Day | None, int, int | None] | None:
    """Give a stamp's day, its nanoseconds since midnight and its offset in s; None if it is no stamp."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    cell = _COMPACT.sub(lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", cell[:80].strip())
    if not (match := _CLOCK.search(cell)):
        return (day, 0, None) if (day := _day(cell)) else None
    hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
    before, after = cell[: match.start()].strip(" Tt_,"), match[6].strip()
    offset = seconds_ahead(after) if after else None
    if after and offset is None:
        if before:
            return None
        before = after
    if hour > (12 if match[5] else 24) or minute > 59 or second > 60:
        return None
    if match[5]:
        hour = hour % 12 + (12 if match[5].lower() == "p" else 0)
    day = _day(before) if before else None
    if before and not day:
        return None
    return (
        day,
        (hour * 3600 + minute * 60 + second) * SECOND + int((match[4] or "")[:9].ljust(9, "0")),
        offset,
    )


def _order(source: Source, days: set[Day], clock: Clock, example: str, line: int) -> DateOrder:
    orders: tuple[DateOrder, DateOrder] = ("day-first", "month-first")
    if stated := source.file.date_order or clock.order:
        return stated
    readings = [[_midnight(day, order) for day in days] for order in orders]
    if readings[0] == readings[1]:
        return orders[0]
    faults = [reading.count(NO_TIME) for reading in readings]
    if faults[0] != faults[1]:
        return orders[faults[1] < faults[0]]
    digits = re.sub(r"\D", "", source.name)
    named = [f"{pd.Timestamp(min(reading)):%Y%m%d}" in digits for reading in readings if not faults[0]]
    if sum(named) == 1:
        return orders[named[1]]
    # A log that runs from one day into the next does not leap a month at midnight.
    daily = [max(reading) - min(reading) == (len(days) - 1) * DAY for reading in readings]
    likely = orders[daily[1]] if sum(daily) == 1 else clock.likely_order
    remedy = 'Set date_order = "day-first" or "month-first".'
    if likely is None:
        raise source.error(f"{quoted(example)} could give the day or the month first. {remedy}", line)
    source.warn(f"dates such as {quoted(example)} were read {likely}. {remedy}")
    return likely


def _later_year_first(days: set[Day], order: DateOrder) -> bool:
    """Tell whether dates would all be more recent, yet not in the future, with a short year first."""
    now = time.time_ns()
    return all(day.short_year and _midnight(day, order) < _midnight(day, "year-first") < now for day in days)


def to_utc(source: Source, local: Array, zone: datetime.tzinfo | None = None) -> Array:
    """Convert zoneless dates: by the `timezone` key, else the file's own ``zone``, else the site's."""
    if name := source.file.timezone or (None if zone else source.timezone):
        zone = zone_named(name)
    if zone is None:
        source.warn(f"{NO_ZONE} and were taken as UTC. Set `timezone` if they are local.")
        return local
    known, result = ~np.isnat(local), local.copy()
    try:
        zoned = pd.DatetimeIndex(local[known]).tz_localize(zone, ambiguous="infer")
    except Exception:  # the class depends on the version of pandas
        raise source.error(
            f"some times fall in the hour that {zone} skips or repeats when the clocks change. "
            'Give the clock\'s fixed offset, as in timezone = "UTC+1".'
        ) from None
    result[known] = zoned.tz_convert(None).as_unit("ns").to_numpy()
    return result


def usual_step(times: Array) -> float:
    """Give the usual seconds from one date to the next, or 0 if there are not two."""
    steps = np.sort(np.diff(np.unique(times[~np.isnat(times)])))
    return float(steps[(steps.size - 1) // 2] / np.timedelta64(1, "s")) if steps.size else 0.0


def _roll_over(source: Source, of_day: Array, lines: Array, *, dated: bool) -> Array:
    """Add a day where the clock passes midnight, in a log without a date or with one that stands still."""
    wraps = np.diff(of_day, prepend=of_day[:1]) < -0.75 * DAY
    if dated and not (wraps.sum() == 1 and of_day[wraps.argmax() :].max() < of_day[: wraps.argmax()].min()):
        return of_day
    source.count(lines[wraps], "where the clock passes midnight, taken to begin the next day")
    return of_day + DAY * np.cumsum(wraps)


def stamps(
    source: Source, cells: list[str], lines: Array, clock: Clock, ahead: Floats | None = None
) -> Array:
    """Read written dates and times as UTC. What is no date is NaT.

    ``ahead`` is each row's offset from UTC in s, for stamps that have none; with neither, a row is NaT.
    """
    parts = {row: part for row, cell in enumerate(cells) if (part := _split(cell))}
    if not parts:
        example = next((row for row, cell in enumerate(cells) if cell), 0)
        raise source.error(
            f"{quoted(cells[example])} is not a date and time. Write it like 2025-09-16T17:17:20Z.",
            lines[example],
        )
    days = {day for day, _, _ in parts.values() if day}
    parts = {row: part for row, part in parts.items() if part[0] or not days}
    rows, first = np.array(list(parts)), next(iter(parts))
    if days:
        order = _order(source, days, clock, cells[first], lines[first])
        midnights = np.array([_midnight(day, order) for day, _, _ in parts.values()])
        if not (source.file.date_order or clock.order) and _later_year_first(days, order):
            source.warn(
                f"dates such as {quoted(cells[first])} were read with the year last. Set date_order = "
                f'"year-first" if it comes first, or else "{order}".'
            )
        if source.file.date:
            source.warn("`date` had no effect, since its times have dates of their own.")
    elif date := source.file.date or clock.date:
        midnights = np.full(len(rows), _midnight(Day(date.year, date.month, date.day), "day-first"))
    else:
        raise source.error(
            f"{quoted(cells[first])} has no date. Give the first day, as in date = 2025-09-16.", lines[first]
        )
    of_day = np.array([part[1] for part in parts.values()])
    offsets = np.array([part[2] for part in parts.values()], float)
    if len(days) <= 1:
        of_day = _roll_over(source, of_day, lines[rows], dated=bool(days))
    times = np.where(midnights == NO_TIME, NO_TIME, midnights + of_day).view("datetime64[ns]")
    if ahead is not None:
        offsets = np.where(np.isnan(offsets), ahead[rows], offsets)
    zoneless = np.isnan(offsets)
    times[~zoneless] -= span(offsets[~zoneless])
    if ahead is not None:
        times[zoneless] = np.datetime64("NaT", "ns")
    elif zoneless.any():
        times[zoneless] = to_utc(source, times[zoneless], clock.zone)
    result = np.full(len(cells), np.datetime64("NaT", "ns"))
    result[rows] = times
    return result


def _since_1970(seconds: Floats, step: float) -> Array:
    sane = (seconds > 0) & (seconds < 7e9)
    ticks = np.round(np.where(sane, seconds, 0) / step).astype(np.int64) * round(step * SECOND)
    return np.where(sane, ticks, NO_TIME).view("datetime64[ns]")


def counted(source: Source, values: Floats, factor: float | None, clock: Clock, *, dated: bool) -> Array:
    """Read a time that is a number: Unix time, a spreadsheet's day number, or else seconds that stay so.

    ``factor`` converts the stated unit to seconds; ``dated`` says that the header calls the column a date.
    """
    values = np.where(np.abs(values) < 1e20, values, np.nan)
    known = values[np.isfinite(values)]
    middle = float(np.median(known)) if known.size else 0.0
    for scale in (1, 1e-3, 1e-6, 1e-9):
        if 3e8 < middle * scale < 5e9 and (factor is None or scale <= factor):
            return _since_1970(values * scale, 1e-6)
    if factor is None and _SPREADSHEET_EPOCH < middle < 75000:
        steps = np.diff(np.unique(known))
        # Counted in days, a logger's step is small and far from round.
        step = float(np.median(steps)) * 1000 if steps.size else 0.0
        if dated or step == 0 or (step < 45 and abs(step - round(step)) > 1e-4):
            local = _since_1970((values - _SPREADSHEET_EPOCH) * 86400, 1e-3)
            return to_utc(source, local, clock.zone)
    if factor is None:
        source.assumed_units["time"] = "s"
    return values * (factor or 1)
