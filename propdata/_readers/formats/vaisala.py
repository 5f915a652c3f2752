"""Vaisala radiosonde EDT reports: facts about the launch, then a table against elapsed time."""

import datetime
import re

import numpy as np

from ..dates import Clock, span, stamps
from ..generic import Dialect, load
from ..source import Records, Source
from ..table import Table
from ..vocabulary import Meaning

_RELEASE = r"balloon release (?:date and time|date|time)|started at"
# The software's own short date has the day first. Any other layout is that of the computer's region.
_SHORT_DATE = re.compile(r"\d\d/(0\d|1[0-2])/\d\d [\d:]+")


def matches(table: Table) -> bool:
    digicora = table.find("hgtmsl") is not None
    return digicora or re.search("balloon release|sonde serial", table.preamble, re.I) is not None


def _release(source: Source, table: Table) -> np.datetime64 | None:
    """Find the launch, which is on one line or on two."""
    if not (parts := re.findall(rf"^\W*(?:{_RELEASE})\W+(\d.*)", table.preamble, re.I | re.M)):
        return None
    text = " ".join(part.strip(' \t;,"') for part in sorted(parts, key=lambda part: ":" in part))
    clock = Clock(
        datetime.UTC,
        "day-first" if _SHORT_DATE.fullmatch(text) else None,
        "month-first" if re.search("[AP]M", text) else "day-first",
    )
    return stamps(source, [text], np.array([table.line]), clock)[0]


def parse(source: Source, table: Table) -> Records:
    wind = table.locate({"speed": "wind_speed", "dir": "wind_from_direction"})
    known: dict[int, Meaning | None] = {i: Meaning(name, table.units[i] or None) for i, name in wind.items()}
    if table.find("heightmsl") is not None:
        known |= table.locate({"gpsheightmsl": None, "heighte": None})
    release = _release(source, table)
    day = None if release is None else release.astype("datetime64[D]").item()
    records, _ = load(source, table, Dialect("sounding", known, Clock(datetime.UTC, date=day)))
    times = records.columns.get("time")
    if release is None or times is None:
        return records
    if times.dtype.kind == "f":
        records.columns["time"] = release + span(np.where(np.abs(times) < 1e6, times, np.nan))
    elif times[0] < release - span(43200):  # midnight fell between the release and the first row
        records.columns["time"] = times + span(86400)
    return records
