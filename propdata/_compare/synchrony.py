"""Whether the channels of a recording share a clock.

Microphones that stand together hear the same low frequencies at the same time, so their cross-correlation
peaks at no lag. If it peaks elsewhere, one recorder started before the other.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from .._schema.settings import Floats

FAR_APART = 10.0  # m: sound takes most of a frame to cross this

_RATE, _BAND = 1000.0, (25.0, 400.0)  # Hz
_TOGETHER = 0.05  # s: longer than sound takes between microphones that are not far apart
_CLEAR = 10.0  # standard deviations; the highest of a million chance values is 5


def _lag(first: Floats, second: Floats, rate: float) -> float | None:
    """Give the seconds by which the second holds a sound after the first, if that is clearly not zero."""
    size = next_fast_len(2 * first.size, real=True)
    cross, bins = np.conj(rfft(first, size)) * rfft(second, size), rfftfreq(size, 1 / rate)
    # With the phase alone, tones and wind noise count no more than any other bins.
    used = (bins > _BAND[0]) & (bins < _BAND[1]) & (cross != 0)
    match = np.abs(irfft(np.divide(cross, np.abs(cross), out=np.zeros_like(cross), where=used), size))
    lags = (np.arange(size) + size // 2) % size - size // 2
    together = np.abs(lags) <= _TOGETHER * rate
    if match.max() <= max(_CLEAR * np.sqrt(np.mean(match**2)), 2 * match[together].max()):
        return None
    return float(lags[match.argmax()] / rate)


def out_of_step(recording: xr.Dataset, positions: Sequence[Sequence[float]]) -> list[str]:
    """Warn of each channel that holds the first one's sound at another time."""
    pressure, rate = recording["pressure"].to_numpy(), float(recording.attrs["sample_rate"])
    names, step = recording["channel"].to_numpy().tolist(), max(1, round(rate / _RATE))
    blocks = pressure[:, : pressure.shape[1] // step * step].reshape(len(pressure), -1, step)
    slow = blocks.mean(axis=-1, dtype=float)
    return [
        f"Channel {name!r} holds the same sound {abs(lag):.2f} s {'later' if lag > 0 else 'earlier'} than "
        f"{names[0]!r}, so their recorders seem out of step, which spoils the scores and the start. "
        f"Set its file's start_offset {abs(lag):.2f} s {'earlier' if lag > 0 else 'later'} than it was taken."
        for name, sound, position in zip(names[1:], slow[1:], positions[1:], strict=True)
        if np.linalg.norm(np.subtract(position, positions[0])) <= FAR_APART
        and (lag := _lag(slow[0], sound, rate / step)) is not None
    ]
