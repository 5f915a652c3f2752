"""From numbers in a file's units to values that the air and an aircraft can have."""

import numpy as np

from .._errors import choices
from .._schema.settings import Floats
from .options import Kind
from .source import Array, Source, quoted
from .units import scale_of, spellings
from .vocabulary import QUANTITIES, WIND

_MISSING_CODES = (-9999.0, -999.0, -999.9, -9999.9, -99999.0, -32768.0)
# These are codes only where no air could have them.
_SHORT_CODES = (-99.0, -99.9, -99.99)
_POSSIBLE = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "east": (-1e7, 1e7),
    "north": (-1e7, 1e7),
    "air_temperature": (170, 335),
    "dew_point": (130, 320),
    "air_pressure": (50, 112_000),
    "relative_humidity": (0, 105),
    "mixing_ratio": (0, 0.06),
    "air_density": (1e-3, 2),
    "sound_speed": (200, 500),
    "wind_speed": (0, 900),
    "wind_east": (-900, 900),
    "wind_north": (-900, 900),
    "wind_from_direction": (-360, 720),
    "frequency": (0, 1e6),
    "source_level": (-400, 400),
    "emission_angle": (0, 180),
}
_ALTITUDE = (-700, 60_000)
# A dead sensor for one of these leaves the rest of the file usable.
_OPTIONAL = ("relative_humidity", "dew_point", "mixing_ratio")
_OPTIONAL_IN_A_SOUNDING = (*WIND, "latitude", "longitude")


def _assumed_unit(source: Source, variable: str, values: Floats, name: str) -> str:
    """Choose the unit of a column that states none: the only one that fits, else the usual one."""
    quantity, middle = QUANTITIES[variable], float(np.nanmedian(values))
    unit: str | None = spellings(quantity)[0]
    if quantity == "temperature":
        unit = "K" if middle > 150 else "degC" if np.nanpercentile(values, 90) < 50 else None
    elif quantity == "pressure":
        top = np.nanpercentile(values, 95)
        unit = "Pa" if top > 20_000 else "hPa" if 500 < top < 1120 else "kPa" if 50 < top < 112 else None
    elif quantity == "humidity" and 0 < np.nanmax(values) <= 1.05:
        unit = None
    elif quantity == "ratio":
        unit = "g/kg" if np.nanmax(values) > 0.06 else "kg/kg"
    if unit is None:
        raise source.error(
            f"{quoted(name)} states no unit, and values near {middle:g} do not settle it. "
            f'Set units = {{ {variable} = "..." }} to one of: {", ".join(spellings(quantity))}.'
        )
    if quantity in ("length", "speed", "ratio") or unit == "degC":
        source.assumed_units[variable] = unit
    return unit


def convert(source: Source, variable: str, values: Floats, unit: str | None, name: str) -> Floats:
    """Convert a column to working units. The `units` key outranks ``unit``, which the file states."""
    quantity, stated = QUANTITIES[variable], source.unit(variable)
    if variable not in ("east", "north"):
        short = quantity in ("temperature", "speed") or variable == "wind_from_direction"
        values = np.where(np.isin(values, _MISSING_CODES + _SHORT_CODES * short), np.nan, values)
    if np.isnan(values).all():
        return values
    values = np.clip(values, -1e30, 1e30)  # still impossible, but safe to scale
    unit = stated or unit or _assumed_unit(source, variable, values, name)
    if (scale := scale_of(quantity, unit)) is None:
        raise source.error(
            f"the unit {quoted(unit)} of {quoted(name)} is not known. "
            f'Set units = {{ {variable} = "..." }}. {choices(unit, spellings(quantity))}'
        )
    return values * scale[0] + scale[1]


def is_needed(kind: Kind, variable: str) -> bool:
    """Tell whether a file of this kind is to be refused where most of this variable is impossible."""
    return kind != "sounding" or variable not in _OPTIONAL_IN_A_SOUNDING


def possible(source: Source, variable: str, values: Floats, lines: Array, *, needed: bool = True) -> Floats:
    """Blank the values that cannot be, and report them. If most are so, a needed column is refused."""
    low, high = _POSSIBLE.get(variable, _ALTITUDE)
    bad = (values < low) | (values > high)
    if not bad.any():
        return values
    example = f"{values[bad][0]:.6g} {spellings(QUANTITIES[variable])[0]}"
    rows = lines[bad.reshape(len(lines), -1).any(axis=1)]
    if needed and variable not in _OPTIONAL and bad.sum() > np.isfinite(values).sum() / 2:
        raise source.error(
            f"{variable} comes to {example}, which is impossible, and so are most of its values. "
            f'Check the column, or set units = {{ {variable} = "..." }}.',
            rows[0],
        )
    source.count(rows, f"with an impossible {variable} such as {example}, taken as missing")
    return np.where(bad, np.nan, values)
