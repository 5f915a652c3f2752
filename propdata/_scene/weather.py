"""The air at the time of an event, with a record of all that was assumed to make it."""

from dataclasses import replace

import numpy as np
import xarray as xr

from .._errors import InputError
from .._physics import air
from .._readers.altimeter import STANDARD_TEMPERATURE
from .._schema import label, warn, warnings_of
from .._schema.settings import Floats
from . import curves
from .analytic import COLDEST, HOTTEST, WindFormula
from .lidar import Gates
from .measured import nearest_sounding, seconds_between, wind_gates
from .profile import DEFAULT_HUMIDITY, from_table
from .scene import Atmosphere
from .site import Site
from .sounding import Sounding
from .sources import load, name_of
from .weather_settings import Weather

_DEFAULT_ROUGHNESS = 0.03  # m: open grass
_TOP, _BALLOON_TOP = 5000.0, 11000.0  # m
_ANEMOMETER = 10.0  # m
_SAME_WEATHER = 6 * 3600.0  # s: a sounding's wind joins a lidar's only within this
_FASTEST_MACH = 0.4


def build_atmosphere(
    weather: Weather, site: Site, time: np.datetime64 | None
) -> tuple[Atmosphere, xr.Dataset]:
    """Give the air at a time in UTC, and the record of how it was made.

    The record holds the warnings, the ages of the measurements and the measured points. Its attributes
    ``wind_source``, ``temperature_source``, ``humidity_source`` and ``pressure_source`` say in words where
    each profile came from and how it was extended.
    """
    record = xr.Dataset()
    if weather.profile is not None:
        atmosphere = _finished(weather, site, record)
    else:
        sounding = None
        if weather.sounding is not None:
            sounding = nearest_sounding(weather.sounding, weather, site, time, record)
        height = curves.grid(_BALLOON_TOP if sounding and sounding.height.max() > _TOP else _TOP)
        east, north = _wind(height, weather, site, time, sounding, record).T
        temperature = _temperature(height, weather, sounding, record)
        humidity = _humidity(height, weather, sounding, record)
        pressure = curves.hydrostatic(
            height, temperature, humidity, _pressure(weather, site, sounding, record)
        )
        state = temperature, pressure, humidity
        atmosphere = Atmosphere(height, air.sound_speed(*state), east, north, air.density(*state), *state)

    if weather.wind_scale != 1 or weather.wind_rotation:
        factor = weather.wind_scale * np.exp(-1j * np.radians(weather.wind_rotation))
        wind = factor * (atmosphere.wind_east + 1j * atmosphere.wind_north)
        atmosphere = replace(atmosphere, wind_east=wind.real.copy(), wind_north=wind.imag.copy())
        record.attrs["wind_source"] += f"; times {weather.wind_scale:g}, turned {weather.wind_rotation:g}°"
    speed = np.hypot(atmosphere.wind_east, atmosphere.wind_north)
    if weather.profile is None and (fast := speed > _FASTEST_MACH * atmosphere.sound_speed).any():
        raise InputError(
            f"The wind reaches {speed[fast][0]:.0f} m/s at {atmosphere.height[fast][0]:.0f} m. Check its "
            "unit and wind_scale, or give a formula a lower top."
        )
    return atmosphere, label(record)


def _finished(weather: Weather, site: Site, record: xr.Dataset) -> Atmosphere:
    assert weather.profile is not None
    data, name = load(weather.profile, "profile", site.timezone), name_of(weather.profile, "profile")
    record.attrs |= {
        f"{quantity}_source": name for quantity in ("wind", "temperature", "humidity", "pressure")
    }
    ground = np.nan
    if "air_pressure" not in data and "air_density" not in data:
        ground = _pressure(weather, site, None, record)
    elif weather.pressure:
        raise InputError(f"{name} has its own pressure or density. Remove pressure from [atmosphere].")
    if weather.relative_humidity is not None or "relative_humidity" not in data:
        _humidity(np.zeros(1), weather, None, record)
    atmosphere, warnings = from_table(
        data, name, humidity=weather.relative_humidity, pressure=np.nan_to_num(ground, nan=1e5)
    )
    warn(record, *warnings_of(data), *warnings)
    return atmosphere


def _roughness(weather: Weather, record: xr.Dataset) -> float:
    record.attrs["roughness_length"] = weather.roughness_length or _DEFAULT_ROUGHNESS
    return float(record.attrs["roughness_length"])


def _wind(
    height: Floats,
    weather: Weather,
    site: Site,
    time: np.datetime64 | None,
    sounding: Sounding | None,
    record: xr.Dataset,
) -> Floats:
    if isinstance(weather.wind, WindFormula):
        record.attrs["wind_source"] = weather.wind.describe()
        speed = weather.wind.speeds(height, _roughness(weather, record))
        return curves.components(speed, weather.wind.from_direction)
    if weather.wind is not None:
        gates = wind_gates(weather.wind, weather, site, time, record)
        points, source = (gates.height, gates.wind), gates.method
        levels, wind = _wind_layers(*points)
        if sounding and (aloft := _aloft(levels[-1], wind[-1], gates, sounding, record)):
            source += f"; above {levels[-1]:.0f} m, {sounding.name}"
            levels, wind = np.r_[levels, aloft[0]], np.vstack([wind, aloft[1]])
    elif sounding and (points := _sounded_wind(sounding))[0].size:
        (levels, wind), source = points, sounding.name
        if "sounding_age" in record:
            record["wind_age"] = record["sounding_age"]
    else:
        record.attrs["wind_source"] = "default: calm"
        warn(record, "No wind is given, so the air is taken as calm.")
        return np.zeros((height.size, 2))

    roughness = _roughness(weather, record)
    curve, bound = curves.wind_curve(levels, wind, height, roughness, weather.below_gates)
    law = "a spline to calm" if weather.below_gates == "spline" else f"the log law with z0 = {roughness:g} m"
    record.attrs["wind_source"] = (
        f"{source}; below {levels[0]:.0f} m, {law}; above {levels[-1]:.0f} m, the trend, fading within "
        f"{bound:.1f} m/s"
    )
    if levels[0] > 100:
        warn(record, f"The lowest usable wind is at {levels[0]:.0f} m. Below it the wind follows {law}.")
    for key, values in zip(("height", "wind_east", "wind_north"), (points[0], *points[1].T), strict=True):
        record[f"gate_{key}"] = "gate", values
    return curve


def _wind_layers(height: Floats, wind: Floats) -> tuple[Floats, Floats]:
    (levels, east), (_, north) = (curves.layer_means(height, component) for component in wind.T)
    return levels, np.column_stack([east, north])


def _sounded_wind(sounding: Sounding) -> tuple[Floats, Floats]:
    """Give a sounding's wind from 10 m up. A sparse one's surface wind is that of a 10 m anemometer."""
    known = np.isfinite(sounding.wind[:, 0]) & (sounding.height < _BALLOON_TOP)
    height, wind = sounding.height[known], sounding.wind[known]
    if np.count_nonzero(height < 3 * _ANEMOMETER) == 1:
        height = np.where(height < 1, _ANEMOMETER, height)
    high = height >= (_ANEMOMETER if np.any(height > 3 * _ANEMOMETER) else 0.1)
    return _wind_layers(height[high], wind[high]) if high.any() else (height[high], wind[high])


def _aloft(
    top: float, measured: Floats, gates: Gates, sounding: Sounding, record: xr.Dataset
) -> tuple[Floats, Floats] | None:
    """Give the sounding's wind above the top gate, shifted to meet that gate. The shift fades with height."""
    levels, wind = _sounded_wind(sounding)
    if not (above := levels > 1.07 * top).any():
        return None
    if sounding.time is not None and seconds_between(sounding.time, gates.time) > _SAME_WEATHER:
        warn(record, f"{sounding.name} is over six hours from the lidar's record, so its wind is not used.")
        return None
    step = measured - [np.interp(top, levels, component) for component in wind.T]
    if np.hypot(*step) > 5:
        warn(record, f"At {top:.0f} m the lidar and {sounding.name} differ by {np.hypot(*step):.1f} m/s.")
    share = np.minimum((levels[above] - top) / max(top, 200.0), 1)[:, None]
    return levels[above], wind[above] + step * (1 - share**2 * (3 - 2 * share))


def _temperature(height: Floats, weather: Weather, sounding: Sounding | None, record: xr.Dataset) -> Floats:
    if sounding:
        levels, values = curves.layer_means(sounding.height, sounding.temperature)
        record.attrs["temperature_source"] = (
            f"{sounding.name} ({sounding.method}); below {levels[0]:.0f} m, the trend; above "
            f"{levels[-1]:.0f} m, relaxing to -6.5 K/km"
        )
        if levels[0] > 30 or levels.size < 2:
            warn(record, f"{sounding.name} has temperatures only from {levels[0]:.0f} to {levels[-1]:.0f} m.")
        shown = sounding.height <= height[-1]
        record["sounding_height"] = "sounding_level", sounding.height[shown]
        record["sounding_temperature"] = "sounding_level", sounding.temperature[shown]
        return curves.temperature_curve(levels, values, height)
    if weather.temperature is None:
        record.attrs["temperature_source"] = "default: 15 °C at all heights"
        warn(record, "No sounding or temperature is given, so the air is taken as 15 °C at all heights.")
        return np.full(height.size, STANDARD_TEMPERATURE)
    record.attrs["temperature_source"] = weather.temperature.describe()
    values = weather.temperature.temperatures(height, _roughness(weather, record), weather.wind)
    if (bad := (values < COLDEST) | (values > HOTTEST)).any():
        raise InputError(
            f"The temperature formula gives {values[bad][0]:.0f} K at {height[bad][0]:.0f} m. Check that a "
            "gradient is in K/m, or give the formula a lower top."
        )
    return values


def _humidity(height: Floats, weather: Weather, sounding: Sounding | None, record: xr.Dataset) -> Floats:
    if (stated := weather.relative_humidity) is not None:
        record.attrs["humidity_source"] = f"stated: {stated:g} %"
        if 0 < stated <= 1:
            warn(
                record,
                f"relative_humidity = {stated:g} is read in %. For {stated:.0%}, write {100 * stated:g}.",
            )
        return np.full(height.size, stated)
    if sounding and np.any(sounding.humidity > 0):
        record.attrs["humidity_source"] = f"{sounding.name}; constant beyond its levels, and at most 100 %"
        return np.minimum(
            curves.held_curve(*curves.layer_means(sounding.height, sounding.humidity), height), 100
        )
    record.attrs["humidity_source"] = f"default: {DEFAULT_HUMIDITY:g} %"
    if weather.absorption:
        warn(record, f"No humidity is given, so absorption is that at {DEFAULT_HUMIDITY:g} %.")
    return np.full(height.size, DEFAULT_HUMIDITY)


def _pressure(weather: Weather, site: Site, sounding: Sounding | None, record: xr.Dataset) -> float:
    if weather.pressure:
        ground, source = weather.pressure, "stated"
    elif sounding and sounding.ground_pressure:
        ground, source = sounding.ground_pressure, sounding.name
    else:
        ground, source = site.standard_pressure(), "site.qnh" if site.qnh else "default"
    record.attrs["pressure_source"] = f"{source}: {ground:.0f} Pa at the ground, hydrostatic above"
    return ground
