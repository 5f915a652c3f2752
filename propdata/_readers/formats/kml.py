"""KML and KMZ: gx:Track, or else placemarks that each have a time and a point."""

import re
import zipfile

import numpy as np

from .. import limits
from ..dates import Clock, stamps
from ..quantities import convert
from ..source import Records, Source
from ..text import check_size
from .markup import has_root, measured, walk

Point = tuple[int, str, str, str]  # line, time, coordinates, altitude mode
_VARIABLES = {"absolute": "sea_level_altitude", "relativetoground": "height"}


def matches(text: str) -> bool:
    return has_root(text, "kml")


def unpack(source: Source) -> bool:
    """Make the KML inside a KMZ archive the source's text; tell whether there is any."""
    with source.parsing("a zip archive"), zipfile.ZipFile(source.file.path) as archive:
        for member in archive.infolist():
            if member.filename.lower().endswith(".kml"):
                check_size(source.file.path, member.file_size, limits.XML_BYTES)
                source.text = archive.read(member).decode("utf-8-sig", errors="replace")
                return True
    return False


def _points(source: Source) -> list[Point]:
    tracked: list[Point] = []
    marked: list[Point] = []
    whens: list[str] = []
    places: list[tuple[int, str]] = []
    modes: dict[str, str] = {}

    def visit(path: list[str], _: dict[str, str], text: str, line: int) -> None:
        name, parent = path[-1], path[-2] if len(path) > 1 else ""
        if name == "when" and parent in ("track", "timestamp") and "placemark" in path:
            if parent == "track" or not {"lookat", "camera"} & set(path):
                whens.append(text)
        elif (name, parent) in (("coord", "track"), ("coordinates", "point")):
            places.append((line, text))
        elif name == "altitudemode":
            modes[parent] = text.lower()
        elif name in ("track", "placemark"):
            if name == "track" and len(whens) != len(places):
                raise source.error(f"a track has {len(whens)} times for {len(places)} positions.", line)
            mode = modes.pop("track" if name == "track" else "point", modes.get("multitrack", ""))
            if len(whens) == len(places):
                found = [(n, when, place, mode) for when, (n, place) in zip(whens, places, strict=True)]
                (tracked if name == "track" else marked).extend(found)
            whens.clear()
            places.clear()

    if "track" in walk(source, visit):  # the times and the positions so far still pair up from the start
        mode = modes.get("track", modes.get("multitrack", ""))
        tracked += [(n, when, place, mode) for when, (n, place) in zip(whens, places, strict=False)]
    return tracked or marked


def parse(source: Source) -> Records:
    if not (points := _points(source)):
        raise source.error("it holds no positions with times. Export the recorded track, or use GPX.")
    lines = np.array([point[0] for point in points])
    places = [[*re.split(r"[\s,]+", point[2]), "", ""] for point in points]
    columns = {"time": stamps(source, [point[1] for point in points], lines, Clock())}
    for index, name in enumerate(("longitude", "latitude", "altitude")):
        columns[name] = measured(source, name, [place[index] for place in places], lines)
    modes = np.array([point[3] for point in points])
    # Points that are clamped to the ground have no altitude, however long the aircraft stood there.
    stated = modes[np.isin(modes, list(_VARIABLES))]
    names, counts = np.unique(stated if stated.size > 1 else modes, return_counts=True)
    mode = str(names[counts.argmax()])
    altitude = convert(source, "altitude", columns.pop("altitude"), "m", "coord")
    variable = _VARIABLES.get(mode, "altitude")
    if variable == "sea_level_altitude" and re.search("flightaware|flightradar", source.text[:5000], re.I):
        variable = "barometric_altitude"  # trackers pass on what the transponder sends
    records = Records("track", columns | {variable: altitude}, lines, above_ground=True)
    records.drop(source, modes != mode, "in another altitude mode than the flight")
    return records
