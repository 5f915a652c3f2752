"""NMEA 0183 logs: fixes from GGA or GNS, dates from RMC or ZDA, and pressure altitude from PGRMZ."""

import datetime
import re
from dataclasses import dataclass, field
from functools import reduce
from operator import xor

import numpy as np

from ..dates import DAY, SECOND
from ..quantities import possible
from ..source import Array, Records, Source
from ..units import FOOT

_SENTENCE = re.compile(r"\$((?:[A-Z]{2}(GGA|GNS|RMC|ZDA)|(PGRMZ)),[^*$]*)(?:\*([0-9A-Fa-f]{2}))?")
_WEEK_COUNTER = 1024 * 7 * DAY  # after which GPS time starts again, and so do the dates of an old receiver
_NAMES = ("latitude", "longitude", "sea_level_altitude", "ellipsoid_altitude", "barometric_altitude")


def matches(text: str) -> bool:
    return re.search(r"\$[A-Z]{2}(GGA|GNS|RMC),", text[:50_000]) is not None


def _of_day(text: str) -> int:
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-6]\d(\.\d*)?", text):
        raise ValueError(text)
    return (int(text[:2]) * 3600 + int(text[2:4]) * 60) * SECOND + round(float(text[4:]) * SECOND)


def _degrees(text: str, side: str) -> float:
    degrees, minutes = divmod(float(text), 100)
    if minutes >= 60 or side not in ("N", "S", "E", "W"):
        raise ValueError(text)
    return (degrees + minutes / 60) * (-1 if side in "SW" else 1)


def _midnight(date: datetime.date) -> int:
    if not 1970 <= date.year < 2200:
        raise ValueError(date)
    return (date - datetime.date(1970, 1, 1)).days * DAY


def _date(kind: str, fields: list[str]) -> datetime.date:
    if kind == "ZDA":
        return datetime.date(int(fields[4]), int(fields[3]), int(fields[2]))
    year = int(fields[9][4:])
    return datetime.date(year + (2000 if year < 80 else 1900), int(fields[9][2:4]), int(fields[9][:2]))


def _fix(kind: str, fields: list[str]) -> list[float]:
    """Give the latitude, the longitude and the altitudes above the sea and the ellipsoid."""
    if kind == "GGA" and fields[10].upper() != "M":
        raise ValueError(fields[10])
    altitude, separation = float(fields[9]), float(fields[11 if kind == "GGA" else 10] or "nan")
    return [_degrees(*fields[2:4]), _degrees(*fields[4:6]), altitude, altitude + separation]


@dataclass
class _Log:
    """The sentences so far. ``clock`` has the time of day of every fix and every date, in their order."""

    clock: list[int] = field(default_factory=list)
    midnights: dict[int, int] = field(default_factory=dict)  # by the place in ``clock``
    fixes: dict[int, list[float]] = field(default_factory=dict)  # likewise
    lines: list[int] = field(default_factory=list)
    unfixed: list[int] = field(default_factory=list)
    estimated: list[int] = field(default_factory=list)

    def add(self, kind: str, fields: list[str], line: int) -> None:
        if kind == "PGRMZ":
            last = next(reversed(self.fixes.values()), None)
            if last and np.isnan(last[4]) and fields[1]:
                last[4] = float(fields[1]) * (1 if fields[2].lower() == "m" else FOOT)
        elif kind in ("RMC", "ZDA"):
            if fields[1] and (kind == "ZDA" or fields[2] == "A"):
                of_day = _of_day(fields[1])
                self.midnights[len(self.clock)] = _midnight(_date(kind, fields))
                self.clock.append(of_day)
        elif not fields[6].strip("0N") or not fields[2]:
            self.unfixed.append(line)
        else:
            of_day = _of_day(fields[1])
            self.fixes[len(self.clock)] = [*_fix(kind, fields), np.nan]
            self.clock.append(of_day)
            self.lines.append(line)
            if not fields[6].strip("678NEMS"):
                self.estimated.append(line)


def _times(source: Source, log: _Log) -> Array:
    """Date each fix by the dated sentence before or after it, whichever is nearer by the clock."""
    of_day, fixes = np.array(log.clock), np.array(list(log.fixes))
    running = of_day[0] + np.cumsum((np.diff(of_day, prepend=of_day[0]) + DAY // 2) % DAY - DAY // 2)
    times, stated = running[fixes], source.file.date
    if log.midnights:
        dated = np.array(list(log.midnights))
        after = np.searchsorted(dated, fixes)
        sides = np.clip([after - 1, after], 0, len(dated) - 1)
        nearer = np.choose(np.abs(running[dated[sides]] - times).argmin(axis=0), sides)
        times = times + (np.array(list(log.midnights.values())) + of_day[dated] - running[dated])[nearer]
        if stated is None:
            return times.view("datetime64[ns]")
        turns = round((_midnight(stated) - times[0]) / _WEEK_COUNTER)
        source.warn(
            f"its dates were moved by {1024 * turns} weeks, to agree with `date`."
            if turns
            else "`date` had no effect, since the log has dates of its own."
        )
        return (times + turns * _WEEK_COUNTER).view("datetime64[ns]")
    if stated is None:
        raise source.error("no RMC or ZDA sentence gives the date. Give the first day: date = 2025-09-16.")
    return (_midnight(stated) + times).view("datetime64[ns]")


def parse(source: Source) -> Records:
    log, damaged = _Log(), []
    signed = re.search(r"\*[0-9A-F]{2}", source.text) is not None
    # GNS says what GGA says, so it serves only in a log without that.
    passed_over = "GNS" if re.search(r"\$[A-Z]{2}GGA,", source.text) else None
    for number, line in enumerate(source.text.split("\n"), 1):
        for match in _SENTENCE.finditer(line):
            try:
                if (signed or match[4]) and reduce(xor, match[1].encode()) != int(match[4] or "", 16):
                    raise ValueError(line)
                if (kind := match[2] or match[3]) != passed_over:
                    log.add(kind, [cell.strip() for cell in match[1].split(",")], number)
            except (ValueError, IndexError, OverflowError):
                damaged.append(number)
    if not log.fixes:
        raise source.error("it has no intact GGA or GNS sentence with a fix, so no altitude. Log GGA too.")
    source.count(damaged, "dropped as cut short or failing the checksum")
    source.count(log.unfixed, "dropped as without a satellite fix")
    source.count(log.estimated, "with a position that the receiver estimated or simulated")
    lines, fixes = np.array(log.lines), np.array(list(log.fixes.values())).T
    columns = {
        name: possible(source, name, values, lines)
        for name, values in zip(_NAMES, fixes, strict=True)
        if not np.isnan(values).all()
    }
    # A receiver that knows no geoid may give the height above the ellipsoid in its place.
    if "sea_level_altitude" in columns and not np.any(np.abs(fixes[3] - fixes[2]) > 0):
        columns.pop("ellipsoid_altitude", None)
        columns["altitude"] = columns.pop("sea_level_altitude")
    return Records("track", columns | {"time": _times(source, log)}, lines)
