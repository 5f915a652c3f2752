"""The cells of a table's chosen columns, and their values."""

import re
from dataclasses import dataclass

import numpy as np

from .._schema.settings import Floats
from .cells import numbers
from .quantities import convert
from .source import Array, Source, quoted
from .table import Table
from .units import scale_of
from .vocabulary import QUANTITIES, Meaning

_ANGLE = r"([NSEW]?) ?([-+]?\d+(?:\.\d+)?) ?°? ?([NSEW]?)"
_POSITION = re.compile(rf"(POINT)?[ (\[]*{_ANGLE}[ ,;/]+{_ANGLE}[ )\]]*")


def _position(cell: str) -> tuple[float, float]:
    """Read a latitude and a longitude: in that order, unless letters or a WKT point say otherwise."""
    if not (match := _POSITION.fullmatch(cell[:80].upper())):
        return np.nan, np.nan
    sides = match[2] + match[4], match[5] + match[7]
    if any(len(side) > 1 for side in sides):
        return np.nan, np.nan
    first, second = (
        -abs(float(value)) if side in ("S", "W") else float(value)
        for value, side in zip(match.group(3, 6), sides, strict=True)
    )
    return (second, first) if match[1] or sides[0] in ("E", "W") else (first, second)


@dataclass
class Loaded:
    """The cells of the columns in use."""

    source: Source
    table: Table
    cells: dict[int, list[str]]
    lines: Array
    marks: set[str]

    def numbers(self, index: int) -> Floats:
        """Read a column as plain numbers."""
        return numbers(self.source, self.cells[index], self.lines, self.table.names[index], self.marks)[0]

    def values(self, index: int, meaning: Meaning, missing_from: float = np.inf) -> Floats:
        """Read a column in working units."""
        name, variable = self.table.names[index], meaning.variable
        compass = variable in ("latitude", "longitude")
        values, typed = numbers(self.source, self.cells[index], self.lines, name, self.marks, compass=compass)
        units = sorted(typed | ({meaning.unit} if meaning.unit else set()))
        if len({scale_of(QUANTITIES[variable], unit) for unit in units}) > 1:
            raise self.source.error(
                f"the cells under {quoted(name)} mix the units {', '.join(map(quoted, units[:5]))}. Use one."
            )
        values[values >= missing_from] = np.nan
        return convert(self.source, variable, values * meaning.factor, units[0] if units else None, name)

    def positions(self, index: int) -> dict[str, Floats]:
        """Read a column that holds both latitude and longitude."""
        latitude, longitude = np.array([_position(cell) for cell in self.cells[index]]).T
        return {"latitude": latitude, "longitude": longitude}

    def signed(self, index: int, angles: Floats) -> Floats:
        """Make angles negative where this column says south or west."""
        negative = np.array([cell[:1].upper() in ("S", "W") for cell in self.cells[index]])
        return np.where(negative, -np.abs(angles), angles)
