"""What a source emits, and the spectrogram that it gives."""

import numpy as np
import xarray as xr

from .._errors import InputError
from .._readers import read
from .._schema import label, warn, warnings_of
from .._schema.settings import Floats
from .._signal.spectrogram import cell_edges
from .source import Source

_PINK_BAND = (20.0, 20000.0)


def _tabulated(table: xr.Dataset, emitted: Floats, angle: Floats) -> Floats:
    """Interpolate decibels in log frequency, and in angle if the table has any. Outside it they are NaN."""
    from scipy.interpolate import RegularGridInterpolator

    levels = table["source_level"].where(table["frequency"] > 0, drop=True)
    axes, points = [np.log(levels["frequency"].to_numpy())], [np.log(np.maximum(emitted, 1e-9))]
    if levels.sizes.get("emission_angle", 1) > 1:
        axes.append(levels["emission_angle"].to_numpy())
        points.append(np.broadcast_to(angle, emitted.shape))
    values = levels.transpose("frequency", ...).to_numpy().reshape([axis.size for axis in axes])
    found: Floats = RegularGridInterpolator(axes, values, bounds_error=False)(tuple(points))
    return found


def spectrum_table(source: Source) -> xr.Dataset | None:
    """Read the source's spectrum, if it has one."""
    return None if source.spectrum is None else read(source.spectrum, kind="spectrum")


def broadband(source: Source, table: xr.Dataset | None, emitted: Floats, angle: Floats) -> Floats:
    """Give the power in 1 Hz, over (20 µPa)², before the directivity; NaN outside a table."""
    if table is not None:
        return 10 ** (_tabulated(table, emitted, angle) / 10)
    if source.level is None:
        return np.zeros(emitted.shape)
    scale = 10 ** (source.level / 10) / np.log(_PINK_BAND[1] / _PINK_BAND[0])
    inside = (emitted >= _PINK_BAND[0]) & (emitted <= _PINK_BAND[1])
    return np.divide(scale, emitted, out=np.zeros(emitted.shape), where=inside)


def directivity(source: Source, angle: Floats) -> Floats:
    """Give the factor on the power at an angle in degrees."""
    return 10 ** (np.interp(angle, *np.transpose(source.directivity or [(0, 0)])) / 10)


def _density(
    source: Source, table: xr.Dataset | None, frequencies: Floats, doppler: Floats, angle: Floats
) -> Floats:
    """Give the power in 1 Hz of received frequency, before propagation, as (time, frequency)."""
    density = broadband(source, table, frequencies / doppler, angle)
    density /= doppler  # the Doppler shift spreads each hertz over this many
    if source.tones:
        edges = cell_edges(frequencies)
        for tone in source.tones:
            bins = np.searchsorted(edges, tone.frequency * doppler[:, 0]) - 1
            frames = np.flatnonzero((bins >= 0) & (bins < frequencies.size))
            cells = frames, bins[frames]
            density[cells] = (
                np.nan_to_num(density[cells]) + 10 ** (tone.level / 10) / np.diff(edges)[cells[1]]
            )
    return density * directivity(source, angle)


def predicted_level(source: Source, answer: xr.Dataset) -> xr.Dataset:
    """Give the spectrogram from one model's answer. It is NaN where the source has no power.

    Every ray carries the spectrum and the directivity of the direct one. A tone falls into the nearest bin.
    """
    frequencies, gain = answer["frequency"].to_numpy(), answer["gain"]
    if source.tones and frequencies.size < 2:
        raise InputError(
            "source.tones need a grid to fall on. Give prediction.frequencies two values or more."
        )
    table = spectrum_table(source)
    at_rest = xr.ones_like(gain.isel(frequency=0), dtype=float)
    doppler, angle = (
        answer.get("doppler_factor", at_rest).to_numpy(),
        answer.get("emission_angle", 90 * at_rest).to_numpy(),
    )
    level = gain.to_numpy().copy()
    for index, out in enumerate(level):
        density = _density(source, table, frequencies, doppler[index, :, None], angle[index, :, None])
        out += 10 * np.log10(np.where(density > 0, density, np.nan))
    result = label(xr.Dataset({"predicted_level": (gain.dims, level)}, gain.coords))
    return warn(result, *([] if table is None else warnings_of(table)))
