"""A dataset as it is stored: compact, and within what the CF conventions allow."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._readers.lock import NETCDF
from .._schema import variables

_STEP = np.float32(0.01)
_MISSING = np.int16(-32768)
_LARGE = 2**16
_CHUNK = 2**19
_CALENDAR = {"calendar": "proleptic_gregorian", "units_metadata": "leap_seconds: none"}


def _packed(variable: xr.Variable) -> xr.Variable:
    """Store decibels in steps of 0.01. Beyond ±327 dB, which no sound spans, they saturate."""
    values, whole = variable.to_numpy(), np.empty(variable.shape, np.int16)
    source, target = values.reshape(-1), whole.reshape(-1)
    for first in range(0, source.size, _LARGE):
        steps = np.clip(np.rint(source[first : first + _LARGE] / _STEP), -32767, 32767)
        target[first : first + _LARGE] = np.where(np.isnan(steps), _MISSING, steps)
    return xr.Variable(variable.dims, whole, variable.attrs | {"scale_factor": _STEP, "_FillValue": _MISSING})


def _clock(data: xr.Dataset) -> dict[str, str]:
    """Give the attributes of a ``time`` in plain seconds.

    CF wants every dimension of that name to count from a date, and xarray turns such a count into dates if it
    says "since". UDUNITS reads the word in either case, so capitals keep the file valid and the values plain.
    """
    zero = data.attrs.get("track_epoch") or data.attrs.get("start")
    if "recording_start" in data:
        start = data["recording_start"].to_numpy()
        zero = None if start.ndim or np.isnat(start) else np.datetime_as_string(start, "us")
    undated = {} if zero else {"comment": "this clock has no date; 1970-01-01 stands for its zero"}
    epoch = np.datetime_as_string(np.datetime64(str(zero or "1970-01-01").removesuffix("Z"), "us"))
    return {"standard_name": "time", "units": f"seconds SINCE {epoch}Z"} | _CALENDAR | undated


def _stored(name: str, data: xr.Dataset, pack: bool) -> xr.Variable:
    variable = data.variables[name].to_base_variable()
    variable.attrs, variable.encoding = dict(variable.attrs), {}
    encoding: dict[str, Any] = {"_FillValue": None} if name in data.coords else {}
    if variable.dtype.kind == "M":
        known = variable.to_numpy()[~np.isnat(variable.to_numpy())]
        day = np.datetime_as_string(known.min(), "D") if known.size else "1970-01-01"
        encoding |= {"dtype": "float64", "units": f"seconds since {day}", "calendar": _CALENDAR["calendar"]}
        variable.attrs |= {"standard_name": "time", "units_metadata": _CALENDAR["units_metadata"]}
    elif variable.dtype.kind in "UOT":
        encoding = {"dtype": "S1", "char_dim_name": f"{name}_letters"}
    elif name == "time" and name in data.dims:
        variable.attrs |= _clock(data)
    elif variable.attrs.get("units") == "K":
        variable.attrs["units_metadata"] = "temperature: on_scale"
    if variable.size > _LARGE and name in data.data_vars:
        if pack and variables()[name].packed:
            variable = _packed(variable)
        sizes = (*(1,) * variable.ndim, max(1, _CHUNK // variable.shape[-1]), _CHUNK)[-variable.ndim :]
        encoding["chunksizes"] = tuple(map(min, sizes, variable.shape))
        encoding |= {"zlib": variable.dtype.kind == "i", "complevel": 1, "shuffle": True}
    elif "time" in variable.dims and variable.size and variable.dtype.kind not in "UOT":
        encoding["chunksizes"] = variable.shape  # along an unlimited dimension, the default is one value
    variable.encoding = encoding
    return variable


def store(data: xr.Dataset, path: Path, *, append: bool = False, unlimited: Sequence[str] = ()) -> None:
    """Write a dataset as it stands, as ``to_netcdf`` does, but survive a disk that fills."""
    import netCDF4

    with NETCDF:
        file = netCDF4.Dataset(path, "a" if append else "w")
        try:
            data.dump_to_store(xr.backends.NetCDF4DataStore(file), unlimited_dims=unlimited)
        finally:
            try:
                file.close()
            except (OSError, RuntimeError):
                # The library has half freed the file, and crashes if the garbage collector closes it again.
                vars(netCDF4.Dataset)["_isopen"].__set__(file, 0)
                os.truncate(path, 0)  # It also keeps the file open, so deleting it would free no room.
                raise


def save(data: xr.Dataset, path: Path, pack: bool) -> None:
    """Write a dataset. ``pack`` stores the large grids of decibels in steps of 0.01 dB."""
    large = [str(name) for name, values in data.data_vars.items() if values.size > _LARGE]
    small = {name: _stored(str(name), data, pack) for name in data.variables if name not in large}
    coords = xr.Coordinates({name: small.pop(name) for name in data.coords}, indexes={})
    # CF wants time last unless it is the unlimited dimension, and our grids have frequency or ray last.
    unlimited = ["time"] if "time" in data.dims and {"frequency", "ray"} & set(data.dims) else []
    store(xr.Dataset(small, coords, data.attrs), path, unlimited=unlimited)
    for name in large:  # one at a time, so that only one packed copy is in memory
        others = " ".join(str(key) for key in data[name].coords if key not in data[name].dims)
        variable = _stored(name, data, pack)
        variable.attrs |= {"coordinates": others} if others else {}
        store(xr.Dataset({name: variable}), path, append=True)
