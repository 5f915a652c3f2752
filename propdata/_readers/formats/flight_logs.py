"""Tables from flight trackers and flight recorders. Each differs only in what its headers leave unsaid."""

import datetime
import re
from itertools import islice

import numpy as np

from ..altimeter import pressure_altitude
from ..dates import Clock, span
from ..generic import Dialect, load
from ..source import Records, Source
from ..table import Table
from ..units import FOOT
from ..vocabulary import Meaning, meaning_of

_UTC = Clock(datetime.UTC)
_G3X = "dateyyyymmdd", "timehhmmss", "utctimehhmmss", "utcoffsethhmm"


def _has(table: Table, *patterns: str) -> bool:
    return all(table.find(pattern) is not None for pattern in patterns)


def _flightradar24(source: Source, table: Table) -> Records:
    known = table.locate({"altitude": Meaning("barometric_altitude", "ft")})
    records, _ = load(source, table, Dialect("track", known, _UTC))
    if (altitude := records.columns.get("barometric_altitude")) is not None:
        source.count(records.lines[altitude == 0], "on the ground, where 0 stands in for the altitude")
    return records


def _unit_by_steps(table: Table) -> str | None:
    """Tell feet from metres by the steps of 25 ft in which a transponder sends its altitudes."""
    indices = table.locate({"(baro)?altitude": None, "geoaltitude": None})
    cells = {row[i].strip() for _, row in islice(table.rows(), 5000) for i in indices if i < len(row)}
    values = np.unique([float(cell) for cell in cells if re.fullmatch(r"\d{1,5}(\.\d+)?", cell)])
    for unit, step in (("ft", 25), ("m", 25 * FOOT)):
        on_a_step = np.abs(values - step * np.round(values / step)) < 0.01
        if values.size >= 3 and on_a_step.mean() > 0.9:
            return unit
    return None


def _opensky_unit(source: Source, table: Table) -> str | None:
    """OpenSky gives metres and the `traffic` library feet, under names that users may since have changed."""
    if _has(table, "baroaltitude|lat"):
        named = None if _has(table, "groundspeed") else "m"
    else:
        named = "ft" if _has(table, "timestamp|groundspeed") else None
    shown = _unit_by_steps(table)
    if shown and named and shown != named and "altitude" not in source.file.units:
        source.warn(f"its altitudes were read in {shown}, as their steps show, not in {named}.")
    return shown or named


def _opensky(source: Source, table: Table) -> Records:
    unit = _opensky_unit(source, table)
    meanings: dict[str, Meaning | None] = {
        "(baro)?altitude": Meaning("barometric_altitude", unit),
        "geoaltitude": Meaning("ellipsoid_altitude", unit),
    }
    # A state vector repeats the last position until a new one comes; this column says when that was.
    if (index := table.find("lastposupdate|lastposition|timeposition")) is not None and any(
        len(row) > index and row[index].strip() for _, row in table.rows()
    ):
        meanings["lastposupdate|lastposition|timeposition"] = Meaning("time", rank=-500)
    aircraft = table.find("icao24")
    records, loaded = load(source, table, Dialect("track", table.locate(meanings), _UTC, extra=(aircraft,)))
    if aircraft is not None and (count := len(set(map(str.lower, filter(None, loaded.cells[aircraft]))))) > 1:
        raise source.error(f"it holds {count} aircraft. Keep the rows of one icao24.")
    return records


def _g1000(source: Source, table: Table) -> Records:
    """Read a G1000's log, or a G3X's, which has long names above the short ones."""
    g3x = _has(table, "utctime(hhmmss)?") and not _has(table, "altmsl")
    standard = _has(table, "altp|pressurealtitudeft")
    meanings: dict[str, Meaning | None] = {
        "altb|altind|baroaltitudeft": None if standard else Meaning("barometric_altitude", "ft"),
        "altp|pressurealtitudeft": Meaning("barometric_altitude", "ft"),
        "altmsl": Meaning("sea_level_altitude", "ft"),
        "altgps|gpsaltitudeft": Meaning("sea_level_altitude" if g3x else "ellipsoid_altitude", "ft"),
        "latitude": Meaning("latitude", "deg"),
        "longitude": Meaning("longitude", "deg"),
        "lcldate|dateyyyymmdd": Meaning("date", rank=-500),
        "lcltime|timehhmmss": Meaning("time", rank=-500),
    }
    setting = None if standard else table.find("baroa|baro")
    records, loaded = load(source, table, Dialect("track", table.locate(meanings), extra=(setting,)))
    if setting is not None and "barometric_altitude" in records.columns:
        qnh = loaded.values(setting, Meaning("air_pressure", "inHg"))
        records.columns["barometric_altitude"] += pressure_altitude(np.where(qnh > 0, qnh, np.nan))
    return records


def _airdata(source: Source, table: Table) -> Records:
    known: dict[int, Meaning | None] = {}
    if _has(table, "altitudeabovesealevel.*"):
        vertical = (i for i, m in enumerate(map(meaning_of, table.names)) if m and m.variable == "altitude")
        known = dict.fromkeys(vertical)
    counter = table.find("timemilliseconds?")
    records, loaded = load(source, table, Dialect("track", known, _UTC, extra=(counter,)))
    times = records.columns.get("time")
    if counter is not None and times is not None and times.dtype.kind == "M":
        # The stamps are whole seconds: the first gives the start, and the counter the time since.
        seconds = loaded.numbers(counter) / 1000
        elapsed = span(np.where(np.abs(seconds) < 1e6, seconds, np.nan))
        starts = (times - elapsed)[~np.isnat(times - elapsed)]
        if starts.size:
            usual = np.sort(starts)[starts.size // 2]
            start = starts[np.abs(starts - usual) <= span(1)][0]
            records.columns["time"] = start + elapsed
    return records


FORMATS = {
    "flightradar24": (
        lambda table: _has(table, "callsign|utc", "position", "altitude", "callsign|direction"),
        _flightradar24,
    ),
    "opensky": (lambda table: _has(table, "icao24", "(baro|geo)?altitude"), _opensky),
    "g1000": (lambda table: _has(table, "lcldate", "lcltime") or _has(table, *_G3X), _g1000),
    "airdata": (lambda table: _has(table, "timemilliseconds?", "datetimeutc"), _airdata),
}
