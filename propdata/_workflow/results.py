"""Stored results, read back, and checked when a user hands one in."""

import json
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

import numpy as np
import xarray as xr

from .._compare.settings import Comparison
from .._errors import InputError, choices
from .._readers.lock import NETCDF
from .._signal.spectrogram import Analyser
from .provenance import FORMAT_VERSION

Names = str | Sequence[str] | None


def open_file(path: Path) -> xr.Dataset:
    """Read a file that propdata wrote."""
    try:
        with NETCDF:
            data = xr.load_dataset(path, engine="netcdf4")
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be opened as netCDF ({getattr(error, 'strerror', error)}). Check the path."
        ) from None
    check_format(path, data)
    return data


def check_format(path: Path, data: xr.Dataset) -> None:
    """Refuse a file that is not propdata's, or is from a later one."""
    version = data.attrs.get("propdata_format")
    if not isinstance(version, Integral):
        raise InputError(
            f"{path} was not written by propdata. Give a result, or read an instrument's file with ingest."
        )
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this propdata reads up to {FORMAT_VERSION}. Upgrade propdata."
        )


def chosen(data: xr.Dataset, axis: str, given: Names) -> list[str]:
    """Give the names asked for along an axis, or all of them."""
    if axis in data.coords and axis not in data.dims:
        raise InputError(f"The dataset's {axis} is already selected. Give it whole, and choose by keyword.")
    valid = [str(name) for name in data[axis].to_numpy()] if axis in data.coords else []
    if given is None:
        return valid
    names = [str(name) for name in ([given] if np.ndim(given) == 0 else given)]
    for name in names or [""]:
        if name not in valid:
            raise InputError(f"There is no {axis} {name!r}. {choices(name, valid)}")
    return list(dict.fromkeys(names))


def in_order(result: xr.Dataset) -> xr.Dataset:
    """Put the grids' dimensions back in the order in which they are stored."""
    return result.transpose("model", "microphone", ..., "time", "frequency", missing_dims="ignore")


def reference_of(result: xr.Dataset) -> str:
    """Give the microphone that was the first when a result was made, whatever has been selected since."""
    if "configuration" in result.attrs:
        return str(json.loads(result.attrs["configuration"])["microphones"][0]["name"])
    return chosen(result, "microphone", None)[0]


def settings_of(result: xr.Dataset) -> tuple[Analyser, Comparison]:
    """Give the analyser and the comparison that made an event's result.

    A result that was cut so that estimates from it would be wrong is refused.
    """
    if not (
        isinstance(result, xr.Dataset)
        and "measured_transfer_function" in result
        and "configuration" in result.attrs
    ):
        raise InputError(
            'This needs the result of one event, from its own file: open_results("DIR/EVENT.nc").'
        )
    if chosen(result, "microphone", None)[:1] != [reference := reference_of(result)]:
        raise InputError(
            f"The result's first microphone is no longer its reference, {reference!r}. Keep that one first, "
            "and choose another by keyword."
        )
    table = json.loads(result.attrs["configuration"])
    analyser, frequencies = Analyser(**table["spectrogram"]), result["frequency"].to_numpy()
    if not frequencies.ndim or not np.allclose(
        np.diff(frequencies), result.attrs["sample_rate"] / analyser.size
    ):
        raise InputError(
            "The result's frequencies were thinned or reordered, so the models cannot be smoothed as the "
            "analyser smooths. Select a band with a slice, and keep every bin in it."
        )
    return analyser, Comparison(**table["comparison"])
