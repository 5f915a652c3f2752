"""Finding a file's format from its content, and reading it."""

import os

import numpy as np
import xarray as xr

from .._errors import InputError, choices
from .._schema import variables
from .._schema.inputs import Quality
from . import generic
from .assemble import assemble
from .columns import USED
from .formats import flight_logs, gpx, halo, imet, kml, netcdf, nmea, vaisala, windcube, zx300
from .kinds import labelled, stamp_origin
from .options import DataFile, Kind
from .recordings import saved
from .recordings.channels import format_of
from .source import Records, Source
from .table import read_text
from .text import first_bytes
from .workbook import read_workbook

_TEXTS = {"gpx": gpx, "kml": kml, "nmea": nmea, "halo": halo}
_TABLES = {
    "zx300": (zx300.matches, zx300.parse),
    "windcube": (windcube.matches, windcube.parse),
    "imet": (imet.matches, imet.parse),
    "vaisala": (vaisala.matches, vaisala.parse),
    **flight_logs.FORMATS,
    "table": (lambda _: True, generic.parse),
}
_PACKED = {
    b"\x1f\x8b": "it is compressed with gzip. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "it is an old Excel workbook. Save it as xlsx or CSV.",
    b"%PDF": "it is a PDF document. Export the data as CSV.",
}


def _parse(source: Source) -> tuple[Records, str]:
    start, stated = first_bytes(source.file.path, 4096), source.file.format
    if not start:
        raise source.error("the file is empty. Copy or export it again.")
    if stated == "netcdf" or (stated is None and netcdf.matches(start)):
        return netcdf.parse(source), "netcdf"
    for magic, remedy in _PACKED.items():
        if start.startswith(magic):
            raise source.error(remedy)
    if start.startswith(b"PK\x03\x04"):
        if kml.unpack(source):
            return kml.parse(source), "kml"
        table = read_workbook(source)
    else:
        for name, module in _TEXTS.items():
            if stated == name or (stated is None and module.matches(source.text)):
                return module.parse(source), name
        table = imet.serial_table(source) or read_text(source)
    name = stated if stated in _TABLES else next(name for name, (test, _) in _TABLES.items() if test(table))
    return _TABLES[name][1](source, table), name


def _check_kind(kind: Kind | None) -> None:
    if kind is not None and kind not in USED:
        raise InputError(f"{kind!r} is not a kind of data. {choices(kind, USED)}")


def read(
    file: DataFile | str | os.PathLike[str], *, kind: Kind | None = None, timezone: str | None = None
) -> xr.Dataset:
    """Read a wind file, a sounding, a track, a finished profile, a source spectrum or a recording.

    The format, and the kind unless it is given, are found from the content. ``timezone`` is the zone of
    stamps for which neither the file nor its own `timezone` key gives one. docs/formats.md lists the
    variables of each kind.
    """
    _check_kind(kind)
    source = Source(DataFile.model_validate(file), kind, timezone)
    if kind == "recording" or format_of(source):
        if kind not in (None, "recording"):
            raise source.error(f"it is a recording, where {kind} data is needed.")
        return assemble([source.file], timezone=timezone)
    return labelled(source, *_parse(source))


def _adopt_recording(source: Source, dataset: xr.Dataset) -> xr.Dataset:
    stream = saved.stream_of(source, dataset)
    pressure = stream.read(0, stream.samples, list(range(stream.channels))) * (stream.pascals or 1.0)
    if not np.isfinite(pressure).all():
        raise source.error("`pressure` has samples that are not numbers. Fill them or cut them out.")
    if stream.pascals is None:
        source.warn('it is uncalibrated: `pressure` has no attribute units = "Pa".')
    named = "channel" in dataset.coords and dataset["channel"].size == stream.channels
    names = np.ravel(dataset["channel"]) if named else range(1, stream.channels + 1)
    data = xr.Dataset(
        {"pressure": (("channel", "time"), pressure)},
        {"channel": [str(name) for name in names], "time": np.arange(stream.samples) / stream.rate},
        {"sample_rate": stream.rate, "calibration": "as given" if stream.pascals else "uncalibrated"},
    )
    if stream.start is not None:
        data.attrs["start"] = f"{np.datetime_as_string(stream.start, 'us')}Z"
    return stamp_origin(source, data, "recording", "dataset")


def _with_named_flags(dataset: xr.Dataset) -> xr.Dataset:
    """Take a bare `quality` for propdata's own flag, in which 0 is good, if it holds nothing else."""
    quality = dataset.get("quality")
    if quality is None or "flag_meanings" in quality.attrs or not np.isin(quality, list(Quality)).all():
        return dataset
    return dataset.assign(quality=quality.assign_attrs(variables()["quality"].attributes(quality.dtype)))


def adopt(dataset: xr.Dataset, kind: Kind) -> xr.Dataset:
    """Check the names and units of a user's own dataset, and give it in the form that `read` gives.

    Variables are known by their CF standard names or by the names that tables may use. Dates are UTC.
    """
    _check_kind(kind)
    source = Source(DataFile.model_validate(f"the {kind} dataset"), kind)
    if not isinstance(dataset, xr.Dataset):
        raise source.error(f"it is a {type(dataset).__name__}, where an xarray.Dataset is needed.")
    if kind == "recording":
        data = _adopt_recording(source, dataset)
    else:
        data = labelled(source, netcdf.records_of(source, _with_named_flags(dataset)), "dataset")
    data.attrs["source"] = str(dataset.attrs.get("source", source.name))
    return data
