"""GPX 1.0 and 1.1 tracks, in any namespace."""

import datetime

import numpy as np

from ..dates import Clock, stamps
from ..quantities import convert
from ..source import Records, Source
from .markup import has_root, measured, walk

_FIELDS = ("time", "ele", "geoidheight", "fix")


def matches(text: str) -> bool:
    return has_root(text, "gpx")


def parse(source: Source) -> Records:
    points: dict[str, list[tuple[int, dict[str, str]]]] = {"trkpt": [], "rtept": []}
    fields: dict[str, str] = {}

    def visit(path: list[str], attributes: dict[str, str], text: str, line: int) -> None:
        if path[-1] in points:
            points[path[-1]].append((line, attributes | fields))
            fields.clear()
        elif path[-1] in _FIELDS and len(path) > 1 and path[-2] in points:
            fields[path[-1]] = text

    walk(source, visit)
    found = points["trkpt"] or points["rtept"]
    if not any("time" in point for _, point in found):
        raise source.error("it holds no track points with times. Export the recorded track, not a route.")
    if not any("ele" in point for _, point in found):
        raise source.error("its points have no elevation. Export the track with its altitudes.")
    lines = np.array([line for line, _ in found])
    cells = {name: [point.get(name, "").strip() for _, point in found] for name in (*_FIELDS, "lat", "lon")}
    columns = {
        # The GPX schema says that times are UTC.
        "time": stamps(source, cells["time"], lines, Clock(datetime.UTC)),
        "latitude": measured(source, "latitude", cells["lat"], lines),
        "longitude": measured(source, "longitude", cells["lon"], lines),
    }
    altitude = convert(source, "altitude", measured(source, "altitude", cells["ele"], lines), "m", "ele")
    if any(cells["geoidheight"]):
        columns["sea_level_altitude"] = altitude
        columns["ellipsoid_altitude"] = altitude + measured(source, "altitude", cells["geoidheight"], lines)
    else:
        columns["altitude"] = altitude
    records = Records("track", columns, lines)
    source.count(lines[np.array(cells["fix"]) == "2d"], "with a 2-D fix, whose altitude is not measured")
    records.drop(source, np.array(cells["fix"]) == "none", "without a satellite fix")
    return records
