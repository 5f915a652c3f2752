"""Which of the keys beside a path can act on which file. One that cannot is reported, not passed over."""

from .options import Kind
from .source import Source

_ONLY_FOR_KINDS: dict[str, tuple[Kind, ...]] = {
    "averaging_period": ("wind",),
    "stamp": ("wind",),
    "datum": ("track", "sounding"),
    "sample_rate": ("recording",),
    "channels": ("recording",),
    "start_offset": ("recording",),
}
_SOUND = ("audio", "mat", "tdms", "uff")
_NOT_FOR_FORMATS = {
    "columns": ("gpx", "kml", "nmea", "halo", "audio", "tdms", "uff"),
    "encoding": ("netcdf", *_SOUND),
    "decimal": ("nmea", "netcdf", *_SOUND),
    "date_order": ("nmea", "halo", *_SOUND),
    "date": ("halo", *_SOUND),
    "timezone": ("nmea",),
}


def report_idle_keys(source: Source, kind: Kind, format: str) -> None:
    """Warn of the keys that were given for a file that has now been read, and that changed nothing."""
    idle = [key for key, kinds in _ONLY_FOR_KINDS.items() if kind not in kinds]
    idle += [key for key, formats in _NOT_FOR_FORMATS.items() if format in formats]
    idle += ["sheet"] * (source.place != "row")
    given = [key for key in idle if getattr(source.file, key) not in (None, {})]
    given += [f"units.{name}" for name in source.units if name not in source.units_used]
    if given:
        source.warn(f"{', '.join(f'`{key}`' for key in given)} had no effect on this {kind} ({format}).")
