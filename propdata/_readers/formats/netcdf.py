"""netCDF files and users' own datasets, by CF standard name or by name: WMO UAS and ARM sondes among them."""

import datetime
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..._schema import warnings_of
from .. import limits
from ..columns import Chosen, above_ground, candidates, choose, kind_of, meaning_with_unit
from ..dates import Clock, counted, span, stamps
from ..lock import NETCDF
from ..options import Kind
from ..quantities import convert, is_needed, possible
from ..source import Array, Records, Source, quoted
from ..units import scale_of
from ..vocabulary import ALTITUDES, QUANTITIES, WIND, Meaning

_SINCE = re.compile(
    r"\s*(\w+) since (\d{1,4}-\d\d?-\d\d?)(?:[ T](\d\d?):(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?\s*(.*)"
)
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
# Standard names of quantities that often go by the name of one that is needed.
_LOOK_ALIKES = re.compile(
    "(potential|virtual|wet_bulb)_temperature|pressure_at_(mean_)?sea_level|sea_level_p"
)
_BY_DATUM: dict[str, str] = ALTITUDES | {"ground": "height"}


def matches(start: bytes) -> bool:
    return start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def _check_whole(source: Source, file: Any) -> None:
    """Refuse a classic file that is cut short, which the library would fill up with zeros."""
    variables = list(file.variables.values())
    least = sum(math.prod(variable.shape) * variable.dtype.itemsize for variable in variables)
    for holder in (file, *variables):
        for name in holder.ncattrs():
            value = holder.getncattr(name)
            least += 12 + len(name) + (len(value) if isinstance(value, str) else np.asarray(value).nbytes)
    if (size := source.file.path.stat().st_size) < least + 24 * len(variables):
        raise source.error(f"it has {size} bytes, fewer than its header describes. Copy it again.")


@contextmanager
def opened(source: Source) -> Iterator[xr.Dataset]:
    """Open a file lazily, holding the lock until it is closed."""
    with NETCDF, source.parsing("netCDF"):
        import netCDF4

        # An absolute path cannot be taken for the address of a server.
        with netCDF4.Dataset(source.file.path.resolve()) as file:
            if file.disk_format == "NETCDF3":
                _check_whole(source, file)
            if (longest := max(map(len, file.dimensions.values()), default=0)) > limits.SAMPLES:
                raise source.error(f"a dimension of {longest} exceeds the limit of {limits.SAMPLES}.")
            store = xr.backends.NetCDF4DataStore(file)
            yield xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)


def _meaning(name: str, variable: xr.Variable) -> Meaning | None:
    attrs = variable.attrs
    unit = "" if " since " in str(attrs.get("units")) else str(attrs.get("units", ""))
    if variable.dtype.kind == "M" or " since " in str(attrs.get("units")):
        return (
            Meaning("time", rank=-100 if name == "time" else 0) if variable.ndim or name == "time" else None
        )
    stated = str(attrs.get("standard_name", ""))
    if _LOOK_ALIKES.search(stated):
        return None
    standard = meaning_with_unit(stated.replace("wind_to_", "wind_from_"), unit)
    meaning = replace(standard, rank=standard.rank - 100) if standard else meaning_with_unit(name, unit)
    if name == "deg" and not meaning:  # ARM's name
        meaning = meaning_with_unit("wind_direction", unit)
    if meaning and meaning.variable in ("altitude", "height"):
        described = str(attrs.get("long_name", "")).lower()
        datum = str(attrs.get("datum", ""))
        if not datum and ("sea level" in described or attrs.get("standard_name") == "altitude"):
            datum = "sea_level"
        elif not datum and ("ground" in described or attrs.get("standard_name") == "height"):
            datum = "ground"
        if datum in _BY_DATUM:
            meaning = replace(meaning, variable=_BY_DATUM[datum], datum_stated=True)
    if meaning and meaning.variable == "sea_level_altitude" and name in ("altitude", "alt"):
        meaning = replace(meaning, rank=-200)
    return meaning


def _as_wmo(name: str, meaning: Meaning) -> Meaning:
    """Add what the WMO's UAS format prescribes: SI units, and an altitude that it once called height."""
    if name in ("altitude", "height") and not (meaning.variable == "height" and meaning.datum_stated):
        meaning = replace(meaning, variable="sea_level_altitude", rank=-200)
    quantity = QUANTITIES[meaning.variable]
    return replace(meaning, unit=meaning.unit or {"length": "m", "speed": "m/s"}.get(quantity))


def _times(source: Source, variable: xr.Variable, values: Array, lines: Array) -> Array:
    unit = str(variable.attrs.get("units", ""))
    if values.dtype.kind == "M":
        return values.astype("datetime64[ns]")
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    if values.dtype.kind in "OSU":
        return stamps(source, [str(value) for value in values.astype(str)], lines, Clock())
    unit = re.sub(r"(?i)since epoch.*", "since 1970-01-01", unit)
    if not (since := _SINCE.fullmatch(unit)):
        scale = scale_of("time", source.unit("time") or unit)
        return counted(source, values.astype(float), scale and scale[0], Clock(), dated=False)
    scale = (86400.0, 0.0) if since[1].lower().startswith("day") else scale_of("time", since[1])
    zone = re.fullmatch(r"(?:Z|UTC|GMT)?\s*(?:([-+]?)(\d\d?):?(\d\d)?)?", since[6].strip())
    calendar = str(variable.attrs.get("calendar", "standard")).lower()
    # Before 1583 the standard calendar is the Julian one.
    usable = calendar in _CALENDARS and (int(since[2].split("-")[0]) > 1582 or calendar == _CALENDARS[-1])
    if not scale or not zone or not usable:
        raise source.error(
            f"times in {quoted(unit)} or their calendar cannot be read. Use seconds since 1970."
        )
    offset = (int(zone[2] or 0) * 3600 + int(zone[3] or 0) * 60) * (-1 if zone[1] == "-" else 1)
    days = (datetime.date(*map(int, since[2].split("-"))) - datetime.date(1970, 1, 1)).days
    origin = (
        days * 86400 + int(since[3] or 0) * 3600 + int(since[4] or 0) * 60 + float(since[5] or 0) - offset
    )
    seconds = values.astype(float) * scale[0] + origin
    sane = np.abs(seconds) < 7e9
    whole = np.floor(np.where(sane, seconds, 0))
    times = whole.astype("datetime64[s]") + span(np.round(np.where(sane, seconds - whole, 0), 6))
    return np.where(sane, times, np.datetime64("NaT", "ns"))


def _flatten(source: Source, variables: dict[str, xr.Variable]) -> dict[str, Array]:
    """Give a row for each cell of the grid that the variables span."""
    if {len(variable.dims) for variable in variables.values()} <= {0, 1}:
        sizes = {variable.size for variable in variables.values() if variable.ndim}
        if len(sizes) == 1:  # some writers put the time on a dimension of its own
            variables = {k: xr.Variable("row", v.data) if v.ndim else v for k, v in variables.items()}
    grid = {dim: size for v in sorted(variables.values(), key=np.ndim)[::-1] for dim, size in v.sizes.items()}
    if len(grid) > max(variable.ndim for variable in variables.values()):
        raise source.error(f"its variables lie on unrelated dimensions ({', '.join(map(str, grid))}).")
    if not 0 < np.prod(list(grid.values()), dtype=float) <= limits.GRID_CELLS:
        raise source.error(f"its grid {grid} is empty, or exceeds the limit of {limits.GRID_CELLS} cells.")
    return {name: variable.set_dims(grid).to_numpy().ravel() for name, variable in variables.items()}


def _choose(source: Source, data: xr.Dataset) -> tuple[Kind, Chosen, list[str]]:
    names = [str(name) for name in data.variables]
    known = {index: _meaning(name, data.variables[name]) for index, name in enumerate(names)}
    if "airTemperature" in names or "wmo__cf_profile" in data.attrs:
        known = {index: meaning and _as_wmo(names[index], meaning) for index, meaning in known.items()}
    units = [str(data.variables[name].attrs.get("units", "")) for name in names]
    found = [(i, m) for i, m in candidates(source, names, units, known) if m.gate is None]
    gridded = any(m.variable in WIND and data.variables[names[i]].squeeze().ndim == 2 for i, m in found)
    stated = data.attrs.get("kind")
    if not source.kind and isinstance(stated, str) and stated in ("wind", "sounding", "track", "profile"):
        kind: Kind = stated  # type: ignore[assignment]
    else:
        kind = kind_of(source, [meaning for _, meaning in found], gridded=gridded)
    if kind == "wind" and any(meaning.variable == "height" for _, meaning in found):
        found = [(i, meaning) for i, meaning in found if meaning.variable != "altitude"]
    return kind, choose(source, kind, found, names), names


def records_of(source: Source, data: xr.Dataset) -> Records:
    """Read a dataset's variables as records."""
    source.place = "record"
    source.warnings += warnings_of(data)
    kind, chosen, names = _choose(source, data)
    chosen.pop(("date", None), None)
    chosen.pop(("position", None), None)
    variables = {meaning.variable: data.variables[names[index]] for index, meaning in chosen.values()}
    if not variables:
        raise source.error(f"it has none of the variables of a {kind}. Rename them, or set `columns`.")
    if kind == "wind" and "quality" in data and "flipped" in str(data["quality"].attrs.get("flag_meanings")):
        variables["quality"] = data.variables["quality"]
    elif kind == "wind" and "quality" in data:
        source.warn("its `quality` is not propdata's flag, and was passed over. Set bad values to NaN.")
    columns = _flatten(source, variables)
    lines = np.arange(1, len(next(iter(columns.values()))) + 1)
    for index, meaning in chosen.values():
        name, values = meaning.variable, columns[meaning.variable]
        if name == "time":
            columns[name] = _times(source, variables[name], values, lines)
        elif values.dtype.kind not in "fiu":
            raise source.error(f"{names[index]!r} holds {values.dtype} values, where numbers are needed.")
        else:
            values = convert(source, name, values.astype(float), meaning.unit, names[index])
            columns[name] = possible(source, name, values, lines, needed=is_needed(kind, name))
            if variables[name].attrs.get("standard_name") == "wind_to_direction":
                columns[name] = (columns[name] + 180) % 360
    records = Records(kind, columns, lines, above_ground=above_ground(chosen))
    if kind == "wind":
        _intervals(source, data, variables.get("time"), records)
    return records


def _intervals(source: Source, data: xr.Dataset, time: xr.Variable | None, records: Records) -> None:
    """Take the averaging period from the time's CF bounds, or from the attribute that propdata writes."""
    period = data.attrs.get("averaging_period", 0.0)
    if time is not None and (name := time.attrs.get("bounds")) in data and time.ndim == 1:
        bounds = data.variables[name].to_numpy()
        edges = _times(source, time, bounds.ravel(), np.arange(bounds.size)).reshape(-1, 2)
        if edges.dtype.kind == "M":
            period = np.median((edges[:, 1] - edges[:, 0]) / np.timedelta64(1, "s"))
            first = records.columns["time"][0]
            records.stamp = "start" if first == edges[0, 0] else "end" if first == edges[0, 1] else "middle"
    if isinstance(period, int | float | np.number) and 0 <= period <= 86400:
        records.averaging_period = float(period)


def parse(source: Source) -> Records:
    with opened(source) as data:
        return records_of(source, data)
