"""Tables that are set out with spaces, where only the layout tells one cell from the next."""

import re

# These stay one cell: a name with its unit, "deg C", a date with its time.
_CELL = re.compile(r'"[^"]*"|(?i:elapsed\stime)|\bdeg [CFK]\b|\S+(?: ?[(\[][^()\[\]]{0,30}[)\]])?')
_STAMP = re.compile(r"(\d[-/.]\d{1,4}) (\d\d?:\d\d)")
# Radiosonde reports may give the first column as two numbers, under the units "min s".
MINUTES_AND_SECONDS = re.compile(r"\s*min\s+s(?=\s)")
_TWO_NUMBERS = re.compile(r"\s*(\d{1,4})\s+(\d\d?)(?=\s)")


def cells(line: str) -> list[str]:
    """Split a line of names or of units."""
    return [cell.strip('"') for cell in _CELL.findall(line)]


def row(line: str, width: int) -> list[str]:
    """Split a line of values that should have ``width`` cells."""
    words = line.split()
    return words if len(words) == width else cells(_STAMP.sub(r"\1T\2", line))


def in_seconds(line: str) -> str:
    """Join the minutes and the seconds that begin a line."""
    match = _TWO_NUMBERS.match(line)
    return f"{60 * int(match[1]) + int(match[2])}{line[match.end() :]}" if match else line


def units_under(header: str, line: str) -> list[str] | None:
    """Give each name the unit that stands under it; None if the layout does not show which that is."""
    names, units = list(_CELL.finditer(header)), list(_CELL.finditer(line))
    if len(units) == len(names):
        return cells(line)
    found = [""] * len(names)
    for unit in units:
        above = [i for i, name in enumerate(names) if name.start() < unit.end() and unit.start() < name.end()]
        if len(above) != 1 or found[above[0]]:
            return None
        found[above[0]] = unit[0]
    return found
