"""Records, labelled as the dataset of their kind."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from .._physics import air
from .._schema import label, warn
from . import limits
from .dates import unknown
from .keys import report_idle_keys
from .options import Kind
from .source import Array, Records, Source
from .units import spellings
from .vocabulary import ALTITUDES, QUANTITIES
from .wind import in_time_order, label_wind, speed_and_direction

_FASTEST = 150.0  # m/s: beyond any jet stream
# The vertical columns, best first, and the datum of each.
_PREFERRED = {
    "sea_level_altitude": "sea_level",
    "altitude": "unknown",
    "ellipsoid_altitude": "ellipsoid",
    "height": "ground",
    "barometric_altitude": "barometric",
}


def _need(source: Source, records: Records, *names: str) -> None:
    for name in names:
        if name not in records.columns:
            raise source.error(
                f"a {records.kind} needs {name}, and no column holds it (found: "
                f'{", ".join(records.columns) or "nothing"}). Set columns = {{ {name} = "..." }}.'
            )


def _drop_empty(source: Source, columns: dict[str, Array]) -> None:
    for name in [name for name, values in columns.items() if unknown(values).all()]:
        if name not in ("dew_point", "mixing_ratio"):
            source.warn(f"it has no usable value of {name}.")
        del columns[name]


def _complete(source: Source, records: Records, *names: str) -> None:
    """Drop the rows that lack any of these variables."""
    _need(source, records, *names)
    for name in names:
        records.drop(source, unknown(records.columns[name]), f"without a readable {name}")


def _altitude(source: Source, records: Records) -> str | None:
    """Make the best vertical column the ``altitude``, and give its datum."""
    columns = records.columns
    filled = {name: np.isfinite(columns[name]).sum() for name in _PREFERRED if name in columns}
    if not filled:
        return None
    best = next(name for name, count in filled.items() if count >= max(filled.values()) / 2)
    stated = source.file.datum
    if stated and (own := ALTITUDES.get(stated, "height" if stated == "ground" else "")) in filled:
        best = own
    elif stated and best not in ("altitude", "height"):
        source.warn(f"its {best} was taken to count from {stated}, as `datum` says.")
    if best == "height" and not records.above_ground and not stated and np.nanmin(columns[best]) > 30:
        source.warn("its heights were taken as above the ground. Set `datum` if they are not.")
    columns["altitude"] = columns[best]
    columns.pop("height", None)
    if filled.keys() & ALTITUDES.values() == {best}:
        del columns[best]
    return stated or _PREFERRED[best]


def _humidity(columns: dict[str, Array]) -> None:
    """Put the humidity as relative humidity, in place."""
    dew_point, ratio = columns.pop("dew_point", None), columns.pop("mixing_ratio", None)
    if "relative_humidity" in columns or "air_temperature" not in columns:
        return
    if dew_point is not None:
        vapour = air.saturation_pressure(dew_point)
    elif ratio is not None and "air_pressure" in columns:
        vapour = columns["air_pressure"] * ratio / (0.62198 + ratio)
    else:
        return
    columns["relative_humidity"] = 100 * vapour / air.saturation_pressure(columns["air_temperature"])


def _check_air(source: Source, columns: dict[str, Array]) -> None:
    """Refuse a pressure or a humidity that is a hundred times too small for the air near the ground."""
    for name, low, high, unit in (
        ("air_pressure", 0, 2000, "hPa"),
        ("relative_humidity", 0.02, 1.05, "fraction"),
    ):
        if (
            name in columns
            and name not in source.file.units
            and low < (top := np.nanmax(columns[name])) <= high
        ):
            raise source.error(
                f"its {name} never exceeds {top:g} {spellings(QUANTITIES[name])[0]}, so its unit seems to be "
                f'another. Set units = {{ {name} = "{unit}" }}, or confirm the one that it states.'
            )


def _blank_no_fix(columns: dict[str, Array]) -> Array:
    """Blank the position where a receiver without a fix wrote zeros, and mark those rows."""
    lost = (columns["latitude"] == 0) & (columns["longitude"] == 0)
    for name in columns.keys() & {
        "latitude",
        "longitude",
        "altitude",
        "sea_level_altitude",
        "ellipsoid_altitude",
    }:
        columns[name] = np.where(lost, np.nan, columns[name])
    columns["longitude"] = np.where(
        columns["longitude"] > 180, columns["longitude"] - 360, columns["longitude"]
    )
    return lost


def _check_against_pressure(source: Source, columns: dict[str, Array], name: str) -> None:
    """Refuse heights that climb 3.28 times as fast as the pressure says: they are feet."""
    if "air_pressure" not in columns:
        return
    known = np.isfinite(columns[name] + columns["air_pressure"] + columns["air_temperature"])
    if known.sum() < 3:
        return
    scale_height = air.GAS_CONSTANT * columns["air_temperature"][known].mean() / air.GRAVITY
    climb = np.ptp(np.percentile(-scale_height * np.log(columns["air_pressure"][known]), [10, 90]))
    ratio = np.ptp(np.percentile(columns[name][known], [10, 90])) / max(climb, 1e-9)
    if climb > 30 and 3 < ratio < 3.6:
        raise source.error(
            f"its heights rise {ratio:.1f} times as fast as its pressure implies, so they seem to be feet. "
            f'Set units = {{ {name} = "ft" }}.'
        )


def _sounding(source: Source, records: Records) -> xr.Dataset:
    _need(source, records, "air_temperature")
    columns = records.columns
    if {"latitude", "longitude"} <= columns.keys():
        source.count(records.lines[_blank_no_fix(columns)], "without a satellite fix")
        _drop_empty(source, columns)
    if not {"latitude", "longitude"} <= columns.keys():  # half a position is a code for none
        columns.pop("latitude", None)
        columns.pop("longitude", None)
    if (datum := _altitude(source, records)) is None:
        _need(source, records, "air_pressure" if "air_pressure" in columns else "altitude")
    else:
        if datum == "ground":
            columns["height"] = columns.pop("altitude")
        _check_against_pressure(source, columns, "height" if datum == "ground" else "altitude")
    _humidity(columns)
    if speed_and_direction(columns):
        wild = columns["wind_speed"] > _FASTEST
        source.count(records.lines[wild], f"with a wind of over {_FASTEST:g} m/s, taken as missing")
        columns["wind_speed"][wild] = np.nan
    if "time" in columns:
        source.count(records.lines[unknown(columns["time"])], "without a readable time")
    source.count(records.lines[np.isnan(columns["air_temperature"])], "without a temperature")
    data = xr.Dataset({name: ("record", values) for name, values in columns.items()})
    if "altitude" in data:
        data["altitude"].attrs["datum"] = datum
    return data.set_coords("time") if "time" in data else data


def _spread_repeats(source: Source, records: Records) -> None:
    """Space out the rows of a logger that runs faster than its stamps, such as 10 Hz on whole seconds."""
    times = records.columns["time"]
    first = np.flatnonzero(np.r_[True, times[1:] != times[:-1]])
    counts = np.diff(first, append=len(times))
    across = records.columns["latitude" if "latitude" in records.columns else "east"]
    along = records.columns["longitude" if "latitude" in records.columns else "north"]
    moves = ((np.diff(across) != 0) | (np.diff(along) != 0))[times[1:] == times[:-1]]
    if len(first) < 3 or np.median(counts) < 2 or moves.mean() < 0.5 or (times[1:] < times[:-1]).any():
        return
    step, usual = np.sort(np.diff(times[first]))[(len(first) - 2) // 2], int(np.median(counts[1:-1]))
    place = np.arange(len(times)) - np.repeat(first, counts)
    # The first and last stamps hold only the end and the start of their interval.
    counts_in_full = counts.copy()
    counts_in_full[[0, -1]] = np.maximum(counts[[0, -1]], usual)
    place[: counts[0]] += counts_in_full[0] - counts[0]
    records.columns["time"] = times + step * (place / np.repeat(counts_in_full, counts))
    source.warn(f"about {usual} rows share each time stamp; they were spaced evenly within it.")


def _track(source: Source, records: Records) -> xr.Dataset:
    datum = None
    if "latitude" in records.columns or "east" not in records.columns:
        _need(source, records, "latitude", "longitude")
        records.drop(source, _blank_no_fix(records.columns), "without a satellite fix")
        datum = _altitude(source, records)
        names = ["latitude", "longitude", "altitude"]
    else:
        names = ["east", "north", "height"]
        if source.file.datum not in (None, "ground"):
            raise source.error(
                "a local track has heights above the ground. Use `altitude_offset`, not `datum`."
            )
        if "height" not in records.columns and "altitude" in records.columns:
            source.warn("its altitudes were taken as heights above the ground.")
            records.columns["height"] = records.columns["altitude"]
    _complete(source, records, "time", *names)
    _spread_repeats(source, records)
    in_time_order(source, records)
    if len(records.lines) < 2:
        why = "".join(f" {told.removeprefix(f'{source.name}: ')}" for told in source.warnings[-3:])
        raise source.error(f"a track needs at least two positions at different times.{why}")
    if not records.columns[names[2]].any():
        source.warn(f"its {names[2]} is 0 throughout, so it seems to have been exported without one.")
    names += [name for name in ALTITUDES.values() if datum and name in records.columns]
    data = xr.Dataset(
        {name: ("time", records.columns[name]) for name in names}, {"time": records.columns["time"]}
    )
    if datum:
        data["altitude"].attrs["datum"] = datum
    return data


def _profile(source: Source, records: Records) -> xr.Dataset:
    _complete(source, records, "height", "air_temperature" if _by_temperature(records) else "sound_speed")
    _humidity(records.columns)
    columns = records.columns
    if not {"wind_east", "wind_north"} & columns.keys() and "wind_speed" in columns:
        _need(source, records, "wind_from_direction")
        angle = np.radians(columns["wind_from_direction"])
        columns["wind_east"] = -columns["wind_speed"] * np.sin(angle)
        columns["wind_north"] = -columns["wind_speed"] * np.cos(angle)
    columns.pop("wind_speed", None)
    columns.pop("wind_from_direction", None)
    for name, other in (("wind_east", "wind_north"), ("wind_north", "wind_east")):
        if name in columns and other not in columns:
            source.warn(f"it has {name} but no {other}, which was taken as zero.")
            columns[other] = np.zeros(len(records.lines))
    _complete(source, records, *columns)
    records.keep(np.argsort(records.columns["height"], kind="stable"))
    heights = records.columns.pop("height")
    for row in np.flatnonzero(np.diff(heights) == 0)[:1] + 1:
        raise source.error(
            f"the height {heights[row]:g} m comes twice. Keep one row for each height, or give the file as a "
            "sounding.",
            records.lines[row],
        )
    return xr.Dataset(
        {name: ("height", values) for name, values in records.columns.items()}, {"height": heights}
    )


def _by_temperature(records: Records) -> bool:
    return "sound_speed" not in records.columns and "air_temperature" in records.columns


def _spectrum(source: Source, records: Records) -> xr.Dataset:
    axes = [name for name in ("emission_angle",) if name in records.columns] + ["frequency"]
    _need(source, records, "source_level")
    _complete(source, records, *axes)  # an empty level is a cell with no answer
    found = [np.unique(records.columns[name], return_inverse=True) for name in axes]
    shape = tuple(len(values) for values, _ in found)
    index = np.ravel_multi_index([index for _, index in found], shape)
    if np.prod(shape) > limits.GRID_CELLS or not np.array_equal(np.sort(index), np.arange(np.prod(shape))):
        raise source.error(f"a spectrum needs exactly one level for each {' and '.join(axes)}.")
    levels = records.columns["source_level"][np.argsort(index)].reshape(shape)
    return xr.Dataset({"source_level": (axes, levels)}, {name: found[i][0] for i, name in enumerate(axes)})


_LABELLERS: dict[Kind, Callable[[Source, Records], xr.Dataset]] = {
    "wind": label_wind,
    "sounding": _sounding,
    "track": _track,
    "profile": _profile,
    "spectrum": _spectrum,
}


def stamp_origin(source: Source, data: xr.Dataset, kind: Kind, format: str) -> xr.Dataset:
    """Attach the variables' attributes, the file's name and its warnings."""
    if source.assumed_units:
        units = ", ".join(f'{name} = "{unit}"' for name, unit in sorted(source.assumed_units.items()))
        source.warn(
            f"some units are not stated. Assumed: units = {{ {units} }}. Set `units` to confirm or correct."
        )
    if "time" in data.coords and data["time"].dtype.kind == "M":
        data["time"].attrs["standard_name"] = "time"
    data.attrs |= {"kind": kind, "format": format, "source": source.name}
    return warn(label(data), *source.warnings)


def labelled(source: Source, records: Records, format: str) -> xr.Dataset:
    """Check what a parser gave, and label it."""
    if source.kind not in (None, records.kind):
        raise source.error(f"it holds {records.kind} data ({format}), where {source.kind} data is needed.")
    if records.kind != "wind":
        _drop_empty(source, records.columns)
        _check_air(source, records.columns)
    data = _LABELLERS[records.kind](source, records)
    report_idle_keys(source, records.kind, format)
    return stamp_origin(source, data, records.kind, format)
