"""Halo Photonics processed wind profiles: a count of gates, then height, direction and speed."""

import re

import numpy as np

from ..._schema.inputs import Quality
from ..cells import decimal_marks, numbers
from ..dates import Clock, stamps
from ..quantities import possible
from ..source import Records, Source
from .screening import noisy

_START = re.compile(r"\s*\d{1,5}[ \t]*\n\s*\d[\d.,]*([ \t]+(-?\d[\d.,]*|nan)){2}[ \t]*(\n|$)", re.I)
_RAW = re.compile(r"Filename:.*\.hpl\s+System ID:")
_BLIND = 90.0  # m: nearer than this, the outgoing pulse hides the echo


def matches(text: str) -> bool:
    return _START.match(text[:500]) is not None or _RAW.match(text[:500]) is not None


def parse(source: Source) -> Records:
    if _RAW.match(source.text[:500]):
        raise source.error("it holds a Halo lidar's raw beams. Give its Processed_Wind_Profile files.")
    stamp = re.search(r"(?<!\d)(\d{8}_\d{6})(?!\d)", source.name)
    if not stamp:
        raise source.error(
            "a Halo profile has its time only in the file's name, and this name has none. "
            "Restore a name like Processed_Wind_Profile_1_20250916_171720.hpl."
        )
    rows = [(n, line.split()) for n, line in enumerate(source.text.split("\n"), 1) if line.strip()]
    gates = [(n, row) for n, row in rows[1:] if len(row) == 3]
    if not gates:
        raise source.error("it has no rows of height, direction and speed. Check `format`.")
    source.count([n for n, row in rows[1:] if len(row) != 3], "dropped for not having 3 cells")
    if rows[0][1] != [str(len(rows) - 1)]:
        source.warn(f"it has {len(rows) - 1} gates, which is not what its first line says.")
    lines = np.array([n for n, _ in gates])
    marks = decimal_marks(cell for _, row in gates for cell in row)
    height, direction, speed = (
        possible(source, name, numbers(source, [row[i] for _, row in gates], lines, name, marks)[0], lines)
        for i, name in enumerate(("height", "wind_from_direction", "wind_speed"))
    )
    if not (np.diff(height, prepend=-np.inf) > 0).all():
        raise source.error("its heights do not rise from row to row. Copy it again.")
    quality = np.where(noisy(speed, direction) | (height < _BLIND), Quality.NOISE, Quality.GOOD)
    columns = {"wind_speed": speed[None], "wind_from_direction": direction[None], "quality": quality[None]}
    columns["time"] = stamps(source, [stamp[1]], lines[:1], Clock())
    return Records("wind", columns, lines[:1], height)
