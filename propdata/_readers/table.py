"""The one table reader: it finds the header, the separator and the units, and gives columns of text."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np

from . import limits, spaced
from .source import Array, Source, quoted
from .units import squash
from .vocabulary import meaning_of

_SEPARATORS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d")
_FIGURES = re.compile(r"[-+\d.,:/ ]*\d")
_FREE_TEXT = re.compile("checksum|message|comment|note|remark")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average)\W?", re.I)
# Names that only a vendor's reader knows, but that mark a header all the same.
_VENDOR_NAME = re.compile(r"xqimet|vhm?\d+$|azim?(deg)?\d+$")

Row = tuple[int, list[str]]
T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    """A header, the text above it, and a way to go through the numbered rows below it."""

    names: list[str]
    units: list[str]
    preamble: str
    line: int
    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    ends_cleanly: bool = True

    def find(self, pattern: str) -> int | None:
        """Give the first column whose squashed name matches."""
        return next((i for i, name in enumerate(self.names) if re.fullmatch(pattern, squash(name))), None)

    def locate(self, by_pattern: Mapping[str, T]) -> dict[int, T]:
        """Key these values by the column that each pattern finds, leaving out those that find none."""
        return {i: value for pattern, value in by_pattern.items() if (i := self.find(pattern)) is not None}

    def _rows_under_this_header(self, source: Source) -> Iterator[Row]:
        """Stop at a header that differs: files that were joined may not have the same columns."""
        least, own = max(2, header_score(source, self.names) / 2), list(map(squash, self.names))
        begun = False
        for line, row in self.rows():
            figures = any(_FIGURES.fullmatch(cell.strip()[:40]) for cell in row)
            begun |= figures
            if figures or not begun or header_score(source, row) < least:
                yield line, row
            elif list(map(squash, row)) != own:
                source.warn(
                    f"{source.place} {line} is another header, and the rows under it were not read. "
                    "Give each table a file of its own."
                )
                return

    def columns(self, source: Source, wanted: Iterable[int]) -> tuple[dict[int, list[str]], Array]:
        """Give these columns and their rows' line numbers. Rows that are cut or overfull are left out."""
        indices = sorted(set(wanted))
        width = max(i for i, name in enumerate(self.names) if name) + 1
        open_ended = bool(_FREE_TEXT.match(squash(self.names[width - 1])))
        # The last cell of a short row may have lost digits; between spaces, any cell may be the lost one.
        least = width if self.separator == " " else min(width, indices[-1] + 2)
        kept, lines, broken, summaries = [], [], [], []
        for line, row in self._rows_under_this_header(source):
            if any(_SUMMARY.fullmatch(cell.strip()) for cell in row[:2]):
                summaries.append(line)
            elif len(row) < least or (len(row) > width and not open_ended and "".join(row[width:]).strip()):
                broken.append(line)
            else:
                kept.append([row[i].strip() for i in indices])
                lines.append(line)
        if not self.ends_cleanly and indices[-1] == width - 1 and _lost_digits([r[-1] for r in kept[-20:]]):
            kept.pop()
            broken.append(lines.pop())
        if len(broken) > len(kept):
            raise source.error(
                f"this row and most others do not have the header's {width} cells. If commas both separate "
                "cells and mark decimals, save the table with semicolons.",
                broken[0],
            )
        if not kept:
            raise source.error("there are no rows below the header. Export the data again.", self.line)
        source.count(summaries, "dropped as a summary of the others")
        source.count(broken, f"dropped for not having the header's {width} cells")
        return dict(zip(indices, map(list, zip(*kept, strict=True)), strict=True)), np.array(lines)


def _lost_digits(cells: list[str]) -> bool:
    """Tell whether the last of these cells is shorter than the fixed layout of the others."""
    decimals = [len(match[1]) if (match := re.search(r"[.,](\d+)$", cell)) else 0 for cell in cells]
    return len(cells) > 5 and cells[-1] != "" and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return spaced.cells(line)
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True))


def _figures(cells: Sequence[str]) -> int:
    return sum(bool(_FIGURES.fullmatch(cell.strip()[:40])) for cell in cells)


def header_score(source: Source, cells: Sequence[str]) -> int:
    """Count the variables that a row names; a row that holds numbers is no header."""
    numbers = _figures(cells)
    if numbers > len(cells) / 2:
        return 0
    named = {squash(header) for header in source.file.columns.values()}
    found: set[object] = set()
    for cell in cells[: limits.COLUMNS]:
        if squash(cell) in named or _VENDOR_NAME.match(squash(cell)):
            found.add(cell)
        elif meaning := meaning_of(cell):
            found.add((meaning.variable, meaning.gate))
    return 0 if numbers >= len(found) else len(found)


def _is_units(cells: list[str]) -> bool:
    return bool(cells) and not any(_NUMBER.match(cell) and cell.strip() != "1" for cell in cells)


def build(
    source: Source, head: list[Row], at: int, rows: Callable[[int], Iterator[Row]], *, separator: str = ""
) -> Table:
    """Make the table whose header is ``head[at]``. ``rows`` goes through the rows after a given line."""
    line, cells = head[at]
    if len(cells) > limits.COLUMNS:
        raise source.error(f"there are {len(cells)} columns; the limit is {limits.COLUMNS}.", line)
    names = [cell.strip().lstrip("#%").strip() for cell in cells]
    units: list[str] = []
    last = line
    if at + 1 < len(head) and _is_units(head[at + 1][1]):
        last, units = head[at + 1]
    elif at and len(head[at - 1][1]) == len(names) and head[at - 1][1][0].startswith("#"):
        units = head[at - 1][1]
    units = [unit.strip(" #()[]") for unit in [*units, *[""] * len(names)][: len(names)]]
    above = [n for n, row in head[:at] if _figures(row) > max(2, len(row) / 2)]
    if len(above) > 1:  # one such line may be a list of heights in a title
        source.count(above, f"passed over for standing above the header in {source.place} {line}")
    preamble = "\n".join((separator or "\t").join(row) for _, row in head[:at])

    def body() -> Iterator[Row]:
        # Files that were joined end to end repeat their header.
        return (row for row in rows(last) if row[1] != cells)

    ends_cleanly = not separator or source.text.endswith("\n")
    return Table(names, units, preamble, line, body, separator, ends_cleanly)


def no_header(source: Source, first: str) -> Exception:
    return source.error(
        f"no known format, and no header with known names; it starts {quoted(first)}. For a table, name its "
        'headers, as in columns = { time = "...", altitude = "..." }.'
    )


def read_text(source: Source) -> Table:
    """Find the table in delimited text."""
    lines = source.text.split("\n")
    if max(map(len, lines)) > limits.LINE_LENGTH:
        raise source.error(f"a line is longer than {limits.LINE_LENGTH} characters, so this is no table.")
    top = list(islice(((n, line) for n, line in enumerate(lines, 1) if line.strip()), limits.HEADER_LINES))
    best, at, separator = 1, -1, ""
    for index, (_, line) in enumerate(top):
        marks = [mark for mark in _SEPARATORS[:-1] if mark in line.strip()] or [" "]
        for mark in marks:
            cells = _split(line.lstrip("#% ") if mark == " " else line, mark)
            score = header_score(source, cells)
            # A title in plain words may name variables too, but no row of numbers fits under it.
            if score > best and (mark != " " or _spaced_rows_follow(top[index + 1 : index + 5], cells)):
                best, at, separator = score, index, mark
    if at < 0:
        raise no_header(source, top[0][1] if top else "")
    head = [(n, _split(line, separator)) for n, line in top[: at + 2]]
    if separator == " ":
        head[at:] = _spaced_head(source, top[at : at + 2])
        if spaced.MINUTES_AND_SECONDS.match(top[at + 1][1]):
            lines = list(map(spaced.in_seconds, lines))
    width = len(head[at][1])

    def rows(after: int) -> Iterator[Row]:
        for n, line in _joined(lines, after, separator):
            if line.strip(' \t,;|"') and not line.startswith(("# ", "##", "---")):
                yield n, spaced.row(line, width) if separator == " " else _split(line, separator)

    return build(source, head, at, rows, separator=separator)


def _joined(lines: list[str], at: int, separator: str) -> Iterator[tuple[int, str]]:
    """Go through numbered lines, joining those that a quoted cell runs across."""
    while at < len(lines):
        line, count = lines[at], 1
        if line.count('"') % 2 and f" {line}".rpartition('"')[0].rstrip(" ")[-1:] in ("", separator):
            closing = (n for n, later in enumerate(lines[at + 1 : at + 10], 2) if later.count('"') % 2)
            count = next(closing, 1)
            line = " ".join(lines[at : at + count])[: limits.LINE_LENGTH]
        yield at + 1, line
        at += count


def _spaced_rows_follow(lines: list[tuple[int, str]], header: list[str]) -> bool:
    joins = bool(lines and spaced.MINUTES_AND_SECONDS.match(lines[0][1]))
    rows = [spaced.row(spaced.in_seconds(line) if joins else line, len(header)) for _, line in lines]
    return any(len(row) == len(header) and not _is_units(row) for row in rows)


def _spaced_head(source: Source, lines: list[tuple[int, str]]) -> list[Row]:
    """Split a header and the line under it, which may hold units for only some of the names."""
    (first, header), (second, under) = lines
    header = re.sub(r"^[#% ]+", lambda marks: " " * len(marks[0]), header)
    names = spaced.cells(header)
    if not _is_units(spaced.cells(under)) or not re.search(r"[^\s#=*_-]", under):
        return [(first, names), (second, spaced.cells(under))]
    under = re.sub(r"^\s*#", lambda marks: " " * len(marks[0]), under)
    if spaced.MINUTES_AND_SECONDS.match(under):
        under = under.replace("min", "   ", 1)
    if (units := spaced.units_under(header, under)) is None:
        raise source.error(
            "these units do not stand one under each name. Line them up, or delete them and set `units`.",
            second,
        )
    return [(first, names), (second, units)]
