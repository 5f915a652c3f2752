"""Leosphere and Vaisala WindCube: averages (.sta, in both layouts) and single beams (.rtd)."""

import datetime
import re

import numpy as np

from ..._schema.inputs import Quality
from ..dates import Clock
from ..generic import Dialect, load
from ..loaded import Loaded
from ..quantities import possible
from ..source import Records, Source, quoted
from ..table import Table
from ..units import squash
from ..vocabulary import Meaning
from ..wind import lidar_period
from ..zones import offset_in

_LEAST_AVAILABLE = 50.0  # %
_MAST = {
    "exttemp.*": Meaning("air_temperature", "degC"),
    "pressurehpa": Meaning("air_pressure", "hPa"),
    "relhumidity%": Meaning("relative_humidity", "%"),
}


def matches(table: Table) -> bool:
    return re.search(r"^\W{0,3}Header ?(Size|Length) ?=", table.preamble, re.I | re.M) is not None


def _setting(table: Table, name: str) -> str:
    match = re.search(rf"^{name}[^=\n]*=(.*)", table.preamble, re.I | re.M)
    return match[1].strip(" \t;,") if match else ""


def _zone(source: Source, table: Table) -> datetime.tzinfo | None:
    stated = _setting(table, "timezone").split(table.separator or "\t")[0]
    zone = offset_in(stated)
    if stated and zone is None and not source.file.timezone:
        raise source.error(f"its zone, {quoted(stated)}, is not an offset from UTC. Set `timezone`.")
    return zone


def _check_one_setup(source: Source, table: Table, settings: tuple[str, ...]) -> None:
    """Refuse files that were joined though a setting changed, which the columns' names do not show."""
    for name in settings if table.separator else ():
        if len({value.strip(" \t;,") for value in re.findall(rf"\n{name}[^=\n]*=(.*)", source.text)}) > 1:
            raise source.error(f"it joins files whose line {name} differs. Give them one by one.")


def _gates(source: Source, table: Table) -> tuple[dict[int, Meaning | None], dict[float, int]]:
    """Name the old layout's columns, which number the gates, and find each gate's availability."""
    heights = [float(word) for word in re.findall(r"\d+(?:\.\d+)?", _setting(table, "Altitudes"))]
    known: dict[int, Meaning | None] = {}
    available = {}
    for index, name in enumerate(map(squash, table.names)):
        if match := re.fullmatch(r"(\d{1,5})mdataavailability%", name):
            available[float(match[1])] = index
        elif match := re.fullmatch(r"(vhm?|azim?(?:deg)?|avail)(\d{1,3})", name):
            if not 0 < int(match[2]) <= len(heights):
                raise source.error(f"its line Altitudes has no height for {table.names[index]!r}.")
            gate = heights[int(match[2]) - 1]
            if match[1] == "avail":
                available[gate] = index
            elif match[1].startswith("vh"):
                known[index] = Meaning("wind_speed", "m/s", gate=gate)
            else:
                known[index] = Meaning("wind_from_direction", "deg", gate=gate)
        elif re.fullmatch(r"[uv]m?\d+|position", name):  # along the instrument's own axes
            known[index] = None
        elif name.startswith("timestamp"):
            known[index] = Meaning("time")
    return known, available


def _mast(source: Source, loaded: Loaded, mast: dict[int, Meaning], records: Records) -> None:
    values = {meaning.variable: loaded.values(index, meaning) for index, meaning in mast.items()}
    # Without its weather sensor the instrument writes zeros.
    absent = values.get("air_pressure", np.ones(len(loaded.lines))) == 0
    source.count(loaded.lines[absent], "with zeros for temperature, pressure and humidity, taken as missing")
    for name, column in values.items():
        column = np.where(absent, np.nan, column)
        records.columns[name] = possible(source, name, column, loaded.lines, needed=False)


def parse(source: Source, table: Table) -> Records:
    old = table.find(r"vhm?\d+") is not None
    _check_one_setup(source, table, ("timezone", "Altitudes") if old else ("timezone",))
    known, available = _gates(source, table)
    mast = table.locate(_MAST)
    clock = Clock(_zone(source, table), "day-first" if old else None)
    dialect = Dialect("wind", known, clock, groups_digits=False, extra=(*mast, *available.values()))
    records, loaded = load(source, table, dialect)
    times = records.columns.get("time")
    if records.gates is None or times is None or times.dtype.kind != "M":
        return records
    _mast(source, loaded, mast, records)
    if available or table.find(r"vhm\d+|timestampendofinterval") is not None:
        records.averaging_period, records.stamp = lidar_period(source, times), "end"
    quality = records.columns["quality"] = np.zeros((len(times), len(records.gates)))
    for column, gate in enumerate(records.gates):
        if gate in available:
            quality[loaded.numbers(available[gate]) < _LEAST_AVAILABLE, column] = Quality.SPARSE
    if not re.search(r"\d", _setting(table, "GPS Loca") or "0"):
        source.warn("it states no position. If it stood on a moving platform, north may not be true north.")
    return records
