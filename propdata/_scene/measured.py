"""Which wind record and which sounding serve an event, and how old they are."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import xarray as xr

from .._errors import InputError
from .._readers.options import DataFile
from .._schema import warn, warnings_of
from .lidar import Gates, gates_at, period_of, stamp
from .site import Site
from .sounding import Sounding, soundings
from .sources import load, name_of
from .weather_settings import Weather

_OLDEST = 12 * 3600.0  # s, unless max_age says otherwise
_FRESH = {"wind": 1800.0, "sounding": 2 * 3600.0}  # s: older than this earns a warning
_ONE_MOMENT = 1200.0  # s: records within this span need no time to choose between them
_SERVING = np.timedelta64(1, "h")  # a file farther than this from the wind that is used has no part in it
_ELSEWHERE = re.compile("humidity|temperature|pressure|they are flagged and not used")


def bears_on_wind(warning: str) -> bool:
    """Tell whether a wind file's warning matters to each event.

    The instrument's weather sensors are never used, and an event tells of its own flagged gates.
    """
    said = warning.partition(": ")[2]
    return "units" in said or not _ELSEWHERE.search(said)


def seconds_between(first: np.datetime64, second: np.datetime64) -> float:
    """Give the size of a time difference in s."""
    return abs(float((first - second) / np.timedelta64(1, "s")))


def wind_gates(
    sources: tuple[DataFile | xr.Dataset, ...],
    weather: Weather,
    site: Site,
    event: np.datetime64 | None,
    record: xr.Dataset,
) -> Gates:
    """Give the measured wind for an event, and enter its age and its warnings in the record."""
    files = [load(source, "wind", site.timezone) for source in sources]
    name = name_of(sources[0], "wind") + (f" (and {len(files) - 1} more)" if len(files) > 1 else "")
    first, last = period_of(files)
    wanted = _wanted(weather.wind_time or weather.time, site, event, record)
    if wanted is None and seconds_between(first, last) > _ONE_MOMENT:
        raise _undecided(name, "wind", first, last)
    gates = gates_at(files, first + (last - first) / 2 if wanted is None else wanted, name)
    _date(record, "wind", name, gates.time, wanted, event, weather.max_age or _OLDEST)
    for data in files:
        begin, end = period_of([data])
        if begin - _SERVING <= gates.time <= end + _SERVING:
            warn(record, *filter(bears_on_wind, warnings_of(data)))
    warn(record, *gates.warnings)
    return replace(gates, method=f"{name}, {gates.method}")


def nearest_sounding(
    sources: tuple[DataFile | xr.Dataset, ...],
    weather: Weather,
    site: Site,
    event: np.datetime64 | None,
    record: xr.Dataset,
) -> Sounding:
    """Give the sounding nearest in time, and enter its age and its warnings in the record."""
    found = []
    for source in sources:
        data = load(source, "sounding", site.timezone)
        flights = soundings(data, site, weather.sounding_leg, name_of(source, "sounding"))
        found += [replace(flight, warnings=warnings_of(data) + flight.warnings) for flight in flights]
    wanted = _wanted(weather.sounding_time or weather.time, site, event, record)
    chosen = found[0]
    if len(found) > 1:
        if undated := [flight.name for flight in found if flight.time is None]:
            raise InputError(f"{undated[0]} has no dates, so it cannot be one of a list. Name it alone.")
        times = np.array([flight.time for flight in found])
        if wanted is None:
            raise _undecided(chosen.name, "sounding", times.min(), times.max())
        chosen = found[np.abs(times - wanted).argmin()]
    if chosen.time is not None:
        # A time that was named to pick the wind does not rule out the only sounding that there is.
        lone = len(found) == 1 and not weather.sounding_time and (weather.time or weather.wind_time)
        oldest = weather.max_age or (np.inf if lone else _OLDEST)
        _date(record, "sounding", chosen.name, chosen.time, wanted, event, oldest)
    warn(record, *chosen.warnings)
    return chosen


def _wanted(
    named: datetime | None, site: Site, event: np.datetime64 | None, record: xr.Dataset
) -> np.datetime64 | None:
    if named is None:
        return event
    if named.tzinfo is None and site.timezone is None:
        warn(record, f"The atmosphere's time {named} has no zone and is taken as UTC. Set site.timezone.")
    return site.utc(named)


def _undecided(name: str, kind: str, first: np.datetime64, last: np.datetime64) -> InputError:
    return InputError(
        f"{name}: the {kind} runs from {stamp(first)} to {stamp(last)}, and the source has no date to choose "
        f"by. Add a time to [atmosphere], such as {kind}_time = {stamp(first)}."
    )


def _date(
    record: xr.Dataset,
    kind: str,
    name: str,
    measured: np.datetime64,
    wanted: np.datetime64 | None,
    event: np.datetime64 | None,
    oldest: float,
) -> None:
    """Refuse a measurement that is too far from the time wanted, and record its age at the event."""
    record.attrs[f"{kind}_time"] = stamp(measured)
    if wanted is None:
        return
    if (miss := seconds_between(measured, wanted)) > oldest:
        raise InputError(
            f"{name}: the nearest {kind} is that of {stamp(measured)}, {_spell(miss)} from {stamp(wanted)}. "
            f"Check the file and its time zone. To use it anyway, add {kind}_time = {stamp(measured)} to "
            "[atmosphere], or raise max_age (in s)."
        )
    age = miss if event is None else seconds_between(measured, event)
    record[f"{kind}_age"] = age
    if max(age, miss) > _FRESH[kind]:
        target = "the event" if event is not None and age >= miss else "the time named"
        warn(
            record,
            f"{name}: the {kind} is that of {stamp(measured)}, {_spell(max(age, miss))} from {target}.",
        )


def _spell(seconds: float) -> str:
    for size, unit in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"
