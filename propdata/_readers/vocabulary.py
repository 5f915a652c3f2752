"""What a column's header means: the variable, its unit, and the gate of a wide table."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from .units import FOOT, scale_of, squash

# Each variable's quantity and its other names, best first. A name after "|" could mean something else (the
# "speed" of a drone), so it counts only where nothing else can be meant.
_WORDS = {
    "time": (
        "time",
        "datetime timeanddate dateandtime datetimestamp timestamp utc isotime gpstime unixtime epoch "
        "timeofday localtime lcltime elapsedtime elapsed zeit uhrzeit heure hora t",
    ),
    "date": ("time", "localdate lcldate gpsdate datum fecha"),
    "latitude": ("angle", "lat gpslatitude gpslat"),
    "longitude": ("angle", "lon long lng gpslongitude gpslon gpslng"),
    "position": ("angle", "latlon latlong"),
    "altitude": ("length", "alt gpsaltitude gpsalt altgps geoaltitude geometricaltitude elevation ele elev"),
    "sea_level_altitude": ("length", "geopotentialheight hght"),
    "ellipsoid_altitude": ("length", "hae"),
    "barometric_altitude": ("length", ""),
    "height": ("length", "agl hgt hauteur hohe altura up z"),
    "east": ("length", "x"),
    "north": ("length", "y"),
    "air_temperature": (
        "temperature",
        "airtemp temperature temp tdry tair drybulbtemperature temperatur temperatura ta t",
    ),
    "dew_point": ("temperature", "dewpointtemperature dewpointtemp dewp dwpt tdew td dp"),
    "air_pressure": (
        "pressure",
        "airpress atmosphericpressure barometricpressure pressure press pres luftdruck druck pression p",
    ),
    "relative_humidity": ("humidity", "relhumidity relhum rh relh humidity hum humidite"),
    "mixing_ratio": ("ratio", "humiditymixingratio mixr"),
    "air_density": ("density", "airrho density rho"),
    "sound_speed": ("speed", "speedofsound speedofsoundinair celerity c"),
    "wind_speed": ("speed", "horizontalwindspeed windspd wspd wspeed hws ws ff | speed spd"),
    "wind_from_direction": ("angle", "winddirection winddir wdir wd drct | direction dir"),
    "wind_east": ("speed", "eastwardwind uwind windu ecomp u"),
    "wind_north": ("speed", "northwardwind vwind windv ncomp v"),
    "frequency": ("frequency", "freq centrefrequency centerfrequency f"),
    "source_level": ("level", "level spl lp"),
    "emission_angle": ("angle", "angle theta"),
    "pressure": ("pressure", "soundpressure"),
}
QUANTITIES = {name: quantity for name, (quantity, _) in _WORDS.items()}
ALTITUDES = {
    "sea_level": "sea_level_altitude",
    "ellipsoid": "ellipsoid_altitude",
    "barometric": "barometric_altitude",
}
WIND = ("wind_speed", "wind_from_direction", "wind_east", "wind_north")

_DATUMS = {
    "sea_level_altitude": re.compile("(above)?(mean)?sealevel|a?msl|asl|orthometric"),
    "ellipsoid_altitude": re.compile("(above)?(reference)?ellipsoid(al)?|wgs(84)?|hae"),
    "barometric_altitude": re.compile("baro(metric)?|pressure"),
    "height": re.compile("above(the)?(ground(level)?|takeoff)|agl|relative|^rel"),
}
_GATE = re.compile(r"(?:\bat|@)?\s*(?<![\d.,])(\d{1,5}(?:[.,]\d+)?)\s*(m|ft)(?![a-z/])(?:\s*agl)?", re.I)
_NUMBERED = re.compile(r"(.*?)(\d{2,4})")
_BRACKETS = re.compile(r"([^(\[]*)[(\[](.*)[)\]]\s*")
_ZONED = re.compile(r"(?<= )((?:utc|gmt) ?[-+] ?\d[\d:.]*) *$", re.I)
_LAYOUT = re.compile(r"(iso(8601)?|local|[ymdhs]{5,}f*)")


@dataclass(frozen=True)
class Meaning:
    """One header, understood. The lowest ``rank`` wins among the columns that could be one variable.

    ``factor`` is the size, in ``unit``, of the file's numbers.
    """

    variable: str
    unit: str | None = None
    factor: float = 1.0
    rank: int = 0
    vague: bool = False
    gate: float | None = None
    bare_gate: bool = False
    utc: bool = False
    datum_stated: bool = False


def _names() -> dict[str, list[Meaning]]:
    names: dict[str, list[Meaning]] = {}
    for variable, (_, words) in _WORDS.items():
        sure, _, vague = words.partition("|")
        own = [] if variable == "pressure" else [squash(variable)]
        for rank, word in enumerate(own + sure.split() + vague.split()):
            names.setdefault(word, []).append(Meaning(variable, rank=rank, vague=word in vague.split()))
    return names


_NAMES = _names()


def _name_and_unit(word: str) -> Meaning | None:
    for cut in range(len(word), 0, -1):
        unit = word[cut:].removeprefix("in") if word[cut:] != "inhg" else "inhg"
        for meaning in _NAMES.get(word[:cut], ()):
            if cut == len(word):
                return meaning
            if scale_of(QUANTITIES[meaning.variable], unit) and unit != "1":
                return replace(meaning, unit=unit)
    return None


def _plain(header: str) -> Meaning | None:
    word = squash(header)
    if header.strip() == "T":
        word = "temp"
    elif word == "sknt":  # the meteorologists' name for a wind in knots
        word = "windspeedkt"
    for variable, qualifier in _DATUMS.items():
        rest, found = qualifier.subn("", word)
        meaning = _name_and_unit(rest) if found else None
        if meaning and meaning.variable in ("altitude", "height"):
            return replace(meaning, variable=variable, datum_stated=True)
    rest, zoned = re.subn("utc|gmt|zulu", "", word, count=1)
    if zoned and (meaning := _name_and_unit(rest or "time")) and meaning.variable in ("time", "date"):
        return replace(meaning, utc=True, rank=meaning.rank - 100)
    return _name_and_unit(word)


def _whole(header: str) -> Meaning | None:
    match = _BRACKETS.fullmatch(header)
    # Outside the brackets stands the name, so that "T (s)" is not read as the word "ts".
    if (meaning := _plain(header)) or not match or not (meaning := _plain(match[1])):
        return meaning
    if meaning.unit or not match[2].strip():
        return replace(meaning, rank=meaning.rank + 100)
    if meaning.variable in ("time", "date") and _LAYOUT.fullmatch(squash(match[2])):
        return meaning
    return replace(meaning, unit=match[2], rank=meaning.rank + 200)


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    """Understand a header such as "Altitude MSL (ft)", "sound_speed_m_s" or "Wind Speed (m/s) at 40m"."""
    if len(header) > 120:
        return None
    header = unicodedata.normalize("NFKC", header.replace("º", "°")).replace("_", " ")
    header = re.sub(r"\b(avg|average|mean(?! ?sea))\b", "", header, flags=re.I)
    header = _ZONED.sub(r"(\1)", header)
    if meaning := _whole(header):
        return meaning
    if match := _GATE.search(header):
        number = re.sub(r"(?<=[1-9]),(?=\d{3}$)", "", match[1]).replace(",", ".")
        gate = float(number) * (FOOT if match[2].lower() == "ft" else 1)
        meaning = _whole(f"{header[: match.start()]} {header[match.end() :]}")
    elif match := _NUMBERED.fullmatch(header.strip()):
        gate, meaning = float(match[2]), _whole(match[1])
        meaning = meaning and replace(meaning, bare_gate=True)
    return replace(meaning, gate=gate, vague=False) if meaning and meaning.variable in WIND else None
