"""Universal files: the time records among their datasets 58 (text) and 58b (binary)."""

import mmap
import re
from dataclasses import replace
from functools import partial

import numpy as np

from ..._schema.settings import Floats
from .. import limits
from ..dates import Clock, stamps
from ..options import DataFile
from ..source import Source, quoted
from ..text import check_size
from ..units import scale_of, squash
from .stream import Stream, pascals_in, sample_rate

_OPENING = re.compile(rb" {0,4}-1[ \t\r]*\n +(\d{1,4})(b?)([^\n]*)\n")
_CLOSING = re.compile(rb"\n {0,4}-1[ \t\r]*(?:\n|\Z)")
_REAL = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?"
_SIZES = {2: 4, 4: 8}  # bytes in a real ordinate, by its type: single or double precision
_GENERAL, _TIME_RESPONSE = 0, 1  # types of function
_UNKNOWN, _TIME = (0, 1), 17  # types of abscissa


def matches(start: bytes) -> bool:
    return _OPENING.match(start.removeprefix(b"\xef\xbb\xbf").lstrip(b"\r\n")) is not None


def _text(source: Source, body: slice, count: int, first: int, stop: int, channels: list[int]) -> Floats:
    check_size(source.file.path, body.stop - body.start, limits.TEXT_BYTES)
    with source.parsing("UFF 58"), source.file.path.open("rb") as file:
        file.seek(body.start)
        text = file.read(body.stop - body.start).upper().replace(b"D", b"E")
        # A negative number may fill its field and touch the one before.
        words = text.replace(b"-", b" -").replace(b"E -", b"E-").split()
        if len(words) < count:
            raise source.error(f"a record has {len(words)} of its {count} values. Copy the file again.")
        return np.tile(np.array(words[first:stop], float), (len(channels), 1))


def _binary(source: Source, at: int, dtype: str, first: int, stop: int, channels: list[int]) -> Floats:
    offset = at + first * np.dtype(dtype).itemsize
    with np.errstate(invalid="ignore"):
        values = np.fromfile(source.file.path, dtype, stop - first, offset=offset).astype(float)
    return np.tile(values, (len(channels), 1))


def _start(line: bytes) -> np.datetime64 | None:
    """Read the third line, which by custom holds the date and time as DD-MMM-YY HH:MM:SS."""
    if not re.match(rb"\s*\d\d?-[A-Za-z]{3}-\d{2,4} +\d\d?:\d\d", line):
        return None
    try:
        return stamps(Source(DataFile.model_validate("")), [line.decode().strip()], np.ones(1), Clock())[0]
    except ValueError:
        return None


def _real(field: bytes) -> float:
    return float(field.upper().replace(b"D", b"E"))


def _unit(axis: bytes) -> str:
    return axis[47:].decode("latin-1").strip()


def _system_pascals(units: list[bytes]) -> float:
    """Give the unit of pressure of dataset 164, whose factors divide a length and a force to give SI."""
    length, force = map(_real, re.findall(_REAL, units[1])[:2])
    return length**2 / force


def _record(source: Source, lines: list[bytes], body: slice, byte_order: str | None) -> Stream | None:
    fields = re.findall(_REAL, lines[6])
    ordinate, count, even = map(int, fields[:3])
    function, abscissa, unit = int(lines[5][:5]), int(lines[7][:10]), _unit(lines[7])
    seconds = scale_of("time", unit if squash(unit) not in ("", "none") else "s")
    general = function == _GENERAL and seconds and abscissa in (*_UNKNOWN, _TIME)
    if not (function == _TIME_RESPONSE or general) or ordinate not in _SIZES:
        return None
    if seconds is None and abscissa != _TIME:
        raise source.error(f"a time record runs over {quoted(unit)}. Export it against seconds.")
    if not even:
        raise source.error("a record is unevenly spaced in time. Export it with even spacing.")
    begin, step = (_real(field) * (seconds[0] if seconds else 1) for field in fields[3:5])
    if not abs(begin) < 1e8 or count < 0:
        raise source.error(f"a record of {count} values starts at {begin:g} s. Export it again.")
    read = partial(_text, source, body, count)
    if byte_order:
        if body.stop - body.start < count * _SIZES[ordinate]:
            raise source.error(f"a record has fewer than its {count} values. Copy the file again.")
        read = partial(_binary, source, body.start, f"{byte_order}f{_SIZES[ordinate]}")
    start = _start(lines[2])
    return Stream(
        source,
        sample_rate(source, 1 / step if step else None, 5e-6),  # the step has six digits
        count,
        1,
        read,
        pascals=pascals_in(_unit(lines[8])),
        start=None if start is None or np.isnat(start) else start,
        delay=begin,
    )


def open_streams(source: Source) -> list[Stream]:
    streams, at, system = [], 0, 1.0
    with (
        source.parsing("UFF 58"),
        source.file.path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        while opening := _OPENING.search(data, at):
            number, binary, layout = opening.groups()
            data.seek(opening.end())
            if number == b"164":
                system = _system_pascals([data.readline(), data.readline()])
            lines = [data.readline() for _ in range(11 if number == b"58" else 0)]
            begin, byte_order = data.tell(), None
            if binary and lines:
                order, floats, _, size = map(int, layout.split()[:4])
                if floats != 2:
                    raise source.error("its binary numbers are not IEEE 754. Export it as text.")
                end, byte_order = min(begin + abs(size), len(data)), "<" if order == 1 else ">"
                at = end
            else:
                closing = _CLOSING.search(data, begin - 1)
                end, at = closing.span() if closing else (len(data), len(data))
            if lines and (stream := _record(source, lines, slice(begin, max(end, begin)), byte_order)):
                streams.append(stream)
    if not streams:
        raise source.error("it holds no time record (dataset 58 with real values). Export the time data.")
    if abs(system - 1) > 1e-3 and any(abs(system / (s.pascals or system) - 1) > 1e-3 for s in streams):
        source.warn(
            f"its labels name another unit of pressure than its system of units ({system:.6g} Pa), so "
            'neither was used. Set `full_scale`, or units = { pressure = "..." }.'
        )
        streams = [replace(stream, pascals=None) for stream in streams]
    # Each record is dated when it was written; the abscissa is what places it among the others.
    return [replace(stream, start=streams[0].start) for stream in streams]
