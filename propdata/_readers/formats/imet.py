"""InterMet iMet-XQ and XQ2 drone sensors: what their download program writes, and their serial output."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..dates import Clock, span
from ..generic import Dialect, load
from ..source import Array, Records, Source
from ..table import Row, Table
from ..vocabulary import Meaning

_PREFIX = r"xq\w*?imetxq2?"
# Each column, and the size in its unit of the whole numbers that the sensor itself sends.
_COLUMNS = {
    "pressure": (Meaning("air_pressure", "hPa"), 1e-2),
    "airtemperature": (Meaning("air_temperature", "degC"), 1e-2),
    "humidity": (Meaning("relative_humidity", "%"), 1e-1),
    "date": (Meaning("date"), 1.0),
    "time": (Meaning("time"), 1.0),
    "longitude": (Meaning("longitude", "deg"), 1e-7),
    "latitude": (Meaning("latitude", "deg"), 1e-7),
    "altitude": (Meaning("sea_level_altitude", "m"), 1e-3),
}
_SENT = "Pressure,Air Temperature,Humidity,Humidity Temp,Date,Time,Longitude,Latitude,Altitude,Sat Count"
_SERIAL = re.compile(r"^\W*XQ,\+\d{6},[-+]\d{4},", re.M)
_FIX = 4  # satellites
_FIRMWARE_CLOCK_UNTIL = np.datetime64("2016-01-01")


def matches(table: Table) -> bool:
    return table.find(_PREFIX + "pressure") is not None


def serial_table(source: Source) -> Table | None:
    """Give the table in a capture of the sensor's serial line, which has no header."""
    if not _SERIAL.search(start := source.text[:300]) or "pressure" in start.lower():
        return None
    names = ["ID", *(f"XQ-iMet-XQ {name}" for name in _SENT.split(","))]

    def rows() -> Iterator[Row]:
        return ((n, line.split(",")) for n, line in enumerate(source.text.split("\n"), 1) if line.strip())

    return Table(names, [""] * len(names), "", 1, rows, ",")


def _as_sent(table: Table) -> bool:
    """Tell whether the numbers are still the sensor's own, in which the pressure is whole pascals."""
    index = table.find(_PREFIX + "pressure")
    first = (row[index] for _, row in islice(table.rows(), 20) if index is not None and len(row) > index)
    return sum(1 if re.fullmatch(r"\s*\+?\d{5,6}\s*", cell) else -1 for cell in first) > 0


def _blank_stale_times(times: Array, fixed: Array) -> None:
    """From each start until its first fix, the sensor's clock runs from a date in the firmware."""
    good = times[fixed & ~np.isnat(times)]
    if good.size:
        stale = (times < good.min() - span(86400)) | (times > good.max() + span(86400))
    else:
        stale = times < _FIRMWARE_CLOCK_UNTIL
    times[stale] = np.datetime64("NaT", "ns")


def parse(source: Source, table: Table) -> Records:
    # The other columns are for absent sensors, and "Time" is when the log was downloaded.
    known: dict[int, Meaning | None] = dict.fromkeys(range(len(table.names)))
    columns = {_PREFIX + name: column for name, column in _COLUMNS.items()}
    if as_sent := _as_sent(table):
        columns |= {name: _COLUMNS[name] for name in ("date", "time") if table.find(_PREFIX + name) is None}
    for index, (meaning, factor) in table.locate(columns).items():
        known[index] = replace(meaning, factor=factor) if as_sent else meaning
    satellites = table.find(_PREFIX + "satcount")
    dialect = Dialect("sounding", known, Clock(datetime.UTC), extra=(satellites,))
    records, loaded = load(source, table, dialect)
    if satellites is not None and {"latitude", "longitude"} <= records.columns.keys():
        lost = loaded.numbers(satellites) < _FIX
        records.columns["latitude"][lost] = records.columns["longitude"][lost] = 0
        if (times := records.columns.get("time")) is not None and times.dtype.kind == "M":
            _blank_stale_times(times, ~lost)
    return records
