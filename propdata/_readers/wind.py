"""Wind records as a grid of times and heights, with a flag on each gate."""

import math

import numpy as np
import xarray as xr

from .._schema.inputs import Quality
from . import limits
from .dates import span, unknown, usual_step
from .source import Array, Records, Source
from .vocabulary import WIND

_FASTEST = 75.0  # m/s: more than any wind that is measured from the ground
_SURFACE = ("air_temperature", "air_pressure", "relative_humidity")
_FAULTS = {
    Quality.FLIPPED: "look turned by 180°",
    Quality.NOISE: "look like noise",
    Quality.SPARSE: "rest on under half of their interval",
}


def speed_and_direction(columns: dict[str, Array]) -> bool:
    """Put the wind as speed and direction, in place, and tell whether there is any."""
    east, north = columns.pop("wind_east", None), columns.pop("wind_north", None)
    if "wind_speed" in columns and "wind_from_direction" in columns:
        direction = columns["wind_from_direction"]
        columns["wind_from_direction"] = np.where(direction == 360, direction, direction % 360)
    elif east is not None and north is not None:
        columns["wind_speed"] = np.hypot(east, north)
        columns["wind_from_direction"] = np.degrees(np.arctan2(-east, -north)) % 360
    else:
        columns.pop("wind_speed", None)
        columns.pop("wind_from_direction", None)
    return "wind_speed" in columns


def lidar_period(source: Source, times: Array) -> float:
    """Give the seconds in a lidar's averages, which are ten minutes or a part of that, from their stamps."""
    minutes = round(usual_step(times) / 60)
    period = 60.0 * math.gcd(minutes, 10)
    if minutes and period != 60 * minutes and source.file.averaging_period is None:
        source.warn(
            f"its rows are {minutes} minutes apart, but were taken as averages over {period:g} s. "
            "Set `averaging_period` if they are not."
        )
    return period


def _widen(source: Source, records: Records) -> None:
    """Turn a row for each time and height into a row for each time."""
    if "height" not in records.columns and "altitude" in records.columns:
        source.warn("its altitudes were taken as heights above the ground.")
        records.columns["height"] = records.columns["altitude"]
    if "height" not in records.columns:
        raise source.error(
            'the wind has no heights. Add a column of heights, or put them in the headers: "Wind speed 10m".'
        )
    records.drop(source, np.isnan(records.columns["height"]), "without a height")
    times, first, row = np.unique(records.columns["time"], return_index=True, return_inverse=True)
    gates, gate = np.unique(records.columns["height"], return_inverse=True)
    if times.size * gates.size > limits.GRID_CELLS:
        raise source.error(
            f"{times.size} times by {gates.size} heights exceed the limit of {limits.GRID_CELLS} cells. "
            "If the height changes with every row, give the file as a sounding."
        )
    kept = np.unique(row * gates.size + gate, return_index=True)[1]
    source.count(np.delete(records.lines, kept), "dropped as a repeat of an earlier time and height")
    columns = {"time": times}
    for name in records.columns.keys() & {*WIND, "quality"}:
        columns[name] = np.full((times.size, gates.size), np.nan)
        columns[name][row[kept], gate[kept]] = records.columns[name][kept]
    records.columns, records.lines, records.gates = columns, records.lines[first], gates


def in_time_order(source: Source, records: Records) -> None:
    """Sort the rows by time, dropping those that have none or that repeat one."""
    records.drop(source, unknown(records.columns["time"]), "without a readable time")
    times = records.columns["time"]
    if (times[1:] > times[:-1]).any():  # a list that runs backwards throughout needs no comment
        source.count(records.lines[1:][times[1:] < times[:-1]], "out of order in time, and sorted")
    records.keep(np.argsort(times, kind="stable"))
    times = records.columns["time"]
    records.drop(source, np.r_[False, times[1:] == times[:-1]], "a repeat of an earlier time")


def label_wind(source: Source, records: Records) -> xr.Dataset:
    """Give ``wind_speed``, ``wind_from_direction`` and ``quality`` on (time, height)."""
    if not speed_and_direction(records.columns):
        raise source.error(
            "wind needs wind_speed and wind_from_direction, or wind_east and wind_north. Set `columns`."
        )
    if "time" not in records.columns or records.columns["time"].dtype.kind != "M":
        raise source.error('the wind has no dates. Set columns = { time = "..." }, or `date`.')
    if records.gates is None:
        records.drop(source, unknown(records.columns["time"]), "without a readable time")
        _widen(source, records)
    in_time_order(source, records)
    columns, file = records.columns, source.file
    period = records.averaging_period if file.averaging_period is None else file.averaging_period
    if file.stamp in ("start", "end") and not period and file.averaging_period is None:
        raise source.error("`stamp` needs the length of the interval. Set `averaging_period` in seconds.")
    shift = {"start": 0.5, "middle": 0.0, "end": -0.5}[file.stamp or records.stamp] * period

    speed, direction = columns["wind_speed"], columns["wind_from_direction"]
    quality = np.nan_to_num(columns.get("quality", np.zeros(speed.shape))).astype(np.int8)
    quality[speed > _FASTEST] = Quality.NOISE
    quality[np.isnan(speed) | np.isnan(direction)] = Quality.MISSING
    for flag, fault in _FAULTS.items():
        if count := np.count_nonzero(quality == flag):
            source.warn(f"{count} of {quality.size} wind values {fault}; they are flagged and not used.")
    if (quality == Quality.MISSING).all():
        source.warn("every wind value is missing.")
    grid = ("time", "height")
    data = xr.Dataset(
        {"wind_speed": (grid, speed), "wind_from_direction": (grid, direction), "quality": (grid, quality)},
        {"time": columns["time"] + span(shift), "height": np.asarray(records.gates, float)},
        {"averaging_period": float(period)},
    )
    for name in _SURFACE:
        if name in columns and np.isfinite(columns[name]).any():
            data[name] = "time", columns[name], {"comment": "at the instrument"}
    return data.sortby("height")
