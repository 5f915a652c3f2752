"""ZX 300 (ZephIR) lidar exports: ten-minute averages and single scans."""

import re
from itertools import islice

import numpy as np

from ..._schema.inputs import Quality
from ..dates import Clock, span, usual_step
from ..generic import Dialect, load
from ..options import DateOrder
from ..quantities import possible
from ..source import Array, Records, Source
from ..table import Table
from ..vocabulary import Meaning
from ..wind import lidar_period
from ..zones import offset_in
from .screening import flipped

_SENTINELS_FROM = 9990.0  # 9998 and 9999 say why a gate has no value
_MAST = {
    "(met)?airtemp(deg)?c": Meaning("air_temperature", "degC"),
    "(met)?pressurembar": Meaning("air_pressure", "hPa"),
    "(met)?humidity%": Meaning("relative_humidity", "%"),
    "metwindspeedms": Meaning("wind_speed", "m/s"),
    "met(wind)?directiondeg": Meaning("wind_from_direction", "deg"),
}


def matches(table: Table) -> bool:
    gated = table.find(r"horizontalwindspeed.*at\d+m") is not None
    return gated and (table.find("timeanddate") is not None or "CSV Converter" in table.preamble)


def _clock(table: Table, time: int | None, counter: int | None) -> Clock:
    """Find the zone in the first line, and the order of the date from the instrument's own counter."""
    sync = re.search(r"time sync:\s*(UTC(?:\s*[-+]\s*[\d.,:]*\d)?)", table.preamble, re.I)
    rows = [row for _, row in islice(table.rows(), 20) if len(row) > max(time or 0, counter or 0)]
    order: DateOrder | None = None
    for row in rows if time is not None and counter is not None else []:
        written = re.match(r"\s*(\d\d?)[-/](\d\d?)[-/]", row[time or 0])
        seconds = re.fullmatch(r"\s*(\d{9,10})([.,]0*)?\s*", row[counter or 0])
        if written and seconds and written[1] != written[2]:
            # The counter gives each month 31 days and each year 372, both counted from 1.
            month, day = divmod((int(seconds[1]) // 86400 - 32) % 372, 31)
            pair = (int(written[1]) - 1, int(written[2]) - 1)
            order = "day-first" if pair == (day, month) else "month-first" if pair == (month, day) else None
    american = any(re.search("[AP]M", row[time or 0], re.I) for row in rows)
    return Clock(offset_in(sync[1]) if sync else None, order, "month-first" if american else "day-first")


def _with_seconds(times: Array, counter: Array) -> Array:
    """Take from the counter the seconds that a spreadsheet cuts off the stamps when it saves them."""
    cut = (times == times.astype("datetime64[m]")) & (np.abs(counter) < 1e10)
    return times + span(np.where(cut, counter % 60, 0))


def _period(source: Source, table: Table, times: Array) -> float:
    """Tell averages, which are stamped on whole minutes, from single scans, some 15 s apart."""
    times = times[~np.isnat(times)]
    mark = "datetime64[m]" if times.size > 1 else "datetime64[10m]"
    stated = table.find("packetsinaverage.*|horizontalwindspeedstddev.*") is not None
    step = usual_step(times)
    averaged = (times == times.astype(mark)).all() or (stated and (step == 0 or step >= 59))
    return lidar_period(source, times) if averaged else 0.0


def parse(source: Source, table: Table) -> Records:
    time, counter = table.find("timeanddate"), table.find("timestamps")
    mast = table.locate(_MAST)
    dialect = Dialect(
        "wind",
        {} if counter is None else {counter: None},
        _clock(table, time, counter),
        groups_digits=False,
        extra=(*mast, counter),
        missing_from=_SENTINELS_FROM,
    )
    records, loaded = load(source, table, dialect)
    columns = records.columns
    if (
        not {"time", "wind_speed", "wind_from_direction"} <= columns.keys()
        or columns["time"].dtype.kind != "M"
    ):
        return records
    if counter is not None:
        columns["time"] = _with_seconds(columns["time"], loaded.numbers(counter))
    near_ground = {}
    for index, meaning in mast.items():
        values = loaded.values(index, meaning, _SENTINELS_FROM)
        if meaning.variable == "relative_humidity":
            source.count(loaded.lines[values == 0], "with an impossible humidity of 0 %, taken as missing")
            values[values == 0] = np.nan
        near_ground[meaning.variable] = possible(source, meaning.variable, values, loaded.lines, needed=False)
    vane = near_ground.pop("wind_speed", None), near_ground.pop("wind_from_direction", None)
    if records.gates is not None:
        columns["quality"] = np.where(flipped(source, columns, *vane), Quality.FLIPPED, Quality.GOOD)
    columns |= near_ground
    records.averaging_period = _period(source, table, columns["time"])
    records.stamp = "end" if "end of the averaging" in table.preamble else "start"
    return records
