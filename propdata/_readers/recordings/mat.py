"""MATLAB files: version 5, and version 7.3, which is HDF5."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._errors import choices
from ..._schema.settings import Floats
from .. import limits
from ..lock import NETCDF
from ..source import Source
from ..units import squash
from .stream import Stream, sample_rate

_RATES = ("fs", "samplerate", "samplingrate", "samplingfrequency", "samplefrequency", "fsamp", "sr", "rate")
_TIMES = ("t", "time", "times", "timevector")
_SHORTEST = 16
_SLOWEST = 200.0  # Hz


def matches(start: bytes) -> bool:
    return start.startswith(b"MATLAB ")


def _is_text(array: Any) -> bool:
    return getattr(array, "attrs", {}).get("MATLAB_class") in (b"char", b"logical")


def _arrays(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Go through the full, real numeric arrays of a file, those in structures too."""
    for name in group:
        if str(name).startswith(("__", "#")) or prefix.count(".") > 4:
            continue
        if hasattr(group, "id") and type(group.get(name, getlink=True)).__name__ != "HardLink":
            continue
        value = group[name]
        if hasattr(value, "nnz") or "MATLAB_sparse" in getattr(value, "attrs", ()):
            continue
        if hasattr(value, "keys"):
            yield from _arrays(value, f"{prefix}{name}.")
        elif isinstance(value, int | float):
            yield prefix + name, np.array(value)
        elif getattr(value, "dtype", np.dtype(object)).kind in "fiu" and not _is_text(value):
            yield prefix + name, value


def _slice(array: Any, first: int, stop: int, channels: list[int]) -> Floats:
    """Read a part of a vector, or of a matrix whose longer side is time."""
    if len(array.shape) == 1:
        part = array[first:stop][None]
    else:
        part = array[first:stop, :].T if array.shape[0] >= array.shape[1] else array[:, first:stop]
    values = np.array(part[channels], float, order="C")
    # Whole numbers are raw samples, whose full scale is that of their type.
    return values / (np.iinfo(array.dtype).max + 1) if array.dtype in (np.int16, np.int32) else values


def _read_hdf5(source: Source, name: str, first: int, stop: int, channels: list[int]) -> Floats:
    with NETCDF, source.parsing("a MAT file"), source.library("h5py").File(source.file.path, "r") as file:
        return _slice(file[name.replace(".", "/")], first, stop, channels)


def _rate_of_times(source: Source, name: str, array: Any) -> float | None:
    """Give the rate of a vector of times, which must be seconds in even steps unless the rate is given."""
    count = max(array.shape)
    places = np.linspace(0, count - 1, _SHORTEST).astype(int)
    times = np.array([_slice(array, at, at + 1, [0]).item() for at in places])
    if not (step := (times[-1] - times[0]) / (count - 1)):
        return None
    if not source.file.sample_rate:
        allowed = 2 * abs(step) + 2e-7 * np.abs(times).max() * (array.dtype == np.float32)
        if np.abs(times - times[0] - step * places).max() > allowed:
            raise source.error(f"the times in {name!r} do not rise in even steps. Cut it at its gaps.")
        if step > 1 / _SLOWEST:
            raise source.error(f"{name!r} gives {1 / step:g} Hz, so it may not be in s. Set `sample_rate`.")
    return float(1 / step)


def _stored_rate(source: Source, arrays: dict[str, Any]) -> float | None:
    for name, array in arrays.items():
        word = squash(name.rpartition(".")[2])
        if array.size == 1 and word in (*_RATES, "dt"):
            value = float(np.ravel(array[()])[0])
            return 1 / value if word == "dt" and value else value
    for name, array in arrays.items():
        if array.size >= _SHORTEST and squash(name.rpartition(".")[2]) in _TIMES:
            return _rate_of_times(source, name, array)
    return None


def _streams(source: Source, arrays: dict[str, Any], *, lazy: bool) -> list[Stream]:
    signals = {
        name: array
        for name, array in arrays.items()
        if len(array.shape) in (1, 2) and array.size and max(array.shape) >= _SHORTEST
    }
    if wanted := source.file.columns.get("pressure"):
        if wanted not in signals:
            raise source.error(f"it has no signal {wanted!r}. {choices(wanted, signals)}")
        names = [wanted]
    else:
        names = [name for name in signals if squash(name.rpartition(".")[2]) not in _TIMES]
        longest = max((max(signals[name].shape) for name in names), default=0)
        names = [name for name in names if max(signals[name].shape) > longest / 2]
    if not names:
        raise source.error(
            "it holds no real vector or matrix outside cells and objects. Save the sound as one."
        )
    if len(names) > 1:
        raise source.error(
            f"it holds {len(names)} arrays that could be the sound ({', '.join(names)}). "
            'Name one, as in columns = { pressure = "..." }.'
        )
    array = signals[names[0]]
    channels = array.size // max(array.shape)
    if channels > 1 and not source.file.channels and (np.diff(_slice(array, 0, 1000, [0])) > 0).all():
        raise source.error(f"the first channel of {names[0]!r} only rises, as times do. Set `channels`.")
    read = partial(_read_hdf5, source, names[0]) if lazy else partial(_slice, array)
    rate = sample_rate(source, _stored_rate(source, arrays), 1e-7)
    return [Stream(source, rate, max(array.shape), channels, read)]


def _load(source: Source) -> dict[str, Any]:
    """Read the arrays of a version 5 file, one variable at a time."""
    from scipy.io.matlab import loadmat, varmats_from_mat, whosmat

    with source.file.path.open("rb") as file:
        variables = varmats_from_mat(file)
    arrays: dict[str, Any] = {}
    total = 0.0
    read = partial(loadmat, simplify_cells=True, spmatrix=False)
    for content in (content for name, content in variables if name):  # the nameless one serves the objects
        try:
            total += np.prod(whosmat(content)[0][1], dtype=float)
        except TypeError:  # An object, such as a datetime, has no shape.
            continue
        if total > limits.SAMPLES:
            raise source.error(f"it holds over {limits.SAMPLES:.0e} values. Save it with -v7.3.")
        stored = dict(_arrays(read(content)))
        if any(array.dtype.kind != "f" and array.size >= _SHORTEST for array in stored.values()):
            # MATLAB packs whole doubles as integers. Undoing that also makes complex arrays look real.
            with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
                typed = dict(_arrays(read(content, mat_dtype=True)))
            stored = {key: array for key, array in typed.items() if key in stored}
        arrays |= stored
    return arrays


def open_streams(source: Source) -> list[Stream]:
    with source.parsing("a MAT file"):
        with source.file.path.open("rb") as file:
            hdf5 = file.read(520).endswith(b"\x89HDF\r\n\x1a\n")
        if not hdf5:
            return _streams(source, _load(source), lazy=False)
        with NETCDF, source.library("h5py").File(source.file.path, "r") as group:
            return _streams(source, dict(_arrays(group)), lazy=True)
