"""Calls on one instrument file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from .._readers import read
from .._readers.options import DataFile
from .._signal.spectrogram import Analyser
from .._workflow.loading import checked
from .._workflow.provenance import digest, stamp
from .common import PathLike, deliver, target


def _stamped(data: xr.Dataset, title: str, path: Path) -> xr.Dataset:
    return stamp(data, f"{title} of {path.name}", {path.name: digest(path)})


def ingest(
    file: PathLike, *, out: PathLike | None = None, kind: str | None = None, **options: Any
) -> xr.Dataset:
    """Read a wind, sounding, track, profile or recording file as a dataset in SI units and UTC.

    The kind and the format are found from the content. ``options`` are the keys that a campaign file may give
    beside a ``path``, such as ``sample_rate``, ``timezone`` or ``columns``. ``out`` names a netCDF file to
    write.
    """
    source = checked(DataFile, {"path": file, **options}, "ingest")
    destination = target(out, [source.path])
    data = read(source, kind=kind)  # type: ignore[arg-type]
    return deliver(_stamped(data, data.attrs["kind"].capitalize(), source.path), destination)


def analyse(
    recording: PathLike,
    *,
    out: PathLike | None = None,
    full_scale: float | None = None,
    window: tuple[float, float] | None = None,
    spectrogram: Mapping[str, Any] | None = None,
    helicopter: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Give each channel's spectrogram, noise metrics, ground-reflection delay and Doppler fit.

    ``full_scale`` is the pressure in Pa at digital full scale, ``window`` is (start, stop) in s into the
    file, and ``spectrogram`` holds the keys of that table. ``options`` are as for `ingest`.
    """
    from .._readers.assemble import Calibration, assemble, describe
    from .._signal import analysis
    from .._workflow.solving import check_size

    source = checked(DataFile, {"path": recording, **options}, "analyse")
    destination = target(out, [source.path])
    analyser = checked(Analyser, spectrogram or {}, "spectrogram")
    calibration = checked(Calibration, {"full_scale": full_scale}, "analyse")
    header = describe([source], window)
    check_size(1, header.channels, *analyser.shape(header.samples, header.sample_rate), "Give a window.")
    sound = assemble([source], {str(n + 1): calibration for n in range(header.channels)}, window)
    result = analysis.analyse(sound, analyser, helicopter=helicopter)
    result.attrs = sound.attrs | result.attrs | {"spectrogram": analyser.model_dump_json(exclude_none=True)}
    return deliver(_stamped(result, "Analysis", source.path), destination, pack=True)
