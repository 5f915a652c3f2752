"""Averages in time and frequency that treat a model as the analyser treats a recording."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d, maximum_filter1d, uniform_filter1d

from .._schema.settings import Floats
from .._signal.spectrogram import Analyser, silent_frames

Grid = NDArray[np.floating[Any]]

_TO_NEPERS = float(np.log(10) / 10)
# The window's main lobe and first side lobes, in bins of the unpadded transform.
_LOBES = 4
# Absorption can take a gain beyond single precision. No recording shows the difference below this.
FAINTEST = -300.0  # dB


def power(level: Grid) -> Grid:
    """Turn decibels into power, keeping the precision."""
    return np.exp(level * _TO_NEPERS)


def level_of(power: Grid) -> Grid:
    """Turn power into decibels, with a floor in place of minus infinity."""
    return np.log(np.maximum(power, 1e-37)) / _TO_NEPERS


def frames_in(seconds: float, times: Floats) -> int:
    """Give the odd number of frames nearest to a duration."""
    step = (times[-1] - times[0]) / (times.size - 1) if times.size > 1 else np.inf
    return 2 * int(seconds / step / 2) + 1


def over_time(power: Grid, frames: int) -> Grid:
    """Average (..., time, frequency) over so many frames. A NaN spreads as far as the average does."""
    if frames == 1:
        return power
    # Each mean is its own sum: a running one would lose the quiet frames after a loud one.
    total, size = power.copy(), power.shape[-2]
    for step in range(1, min(frames // 2 + 1, size)):
        total[..., step:, :] += power[..., :-step, :]
        total[..., :-step, :] += power[..., step:, :]
    counts = frames * uniform_filter1d(np.ones(size), frames, mode="constant")
    total /= counts.astype(power.dtype)[:, None]
    return total


def unbroken(level: Grid, frames: int) -> NDArray[np.bool_]:
    """Mark the times of ``level([microphone,] time, frequency)`` whose average holds no dropout.

    The frames beside a silent one are partly silent, so they count as part of it.
    """
    silent = silent_frames(level).reshape(-1, level.shape[-2]).any(axis=0)
    whole: NDArray[np.bool_] = ~maximum_filter1d(silent, frames + 4)
    return whole


def steady_level(power: Grid, times: Floats) -> Grid:
    """Give the level of (time, frequency) averaged over a second, to set against the background."""
    return level_of(over_time(power, frames_in(1.0, times)))


def as_analysed(gain: Grid, analyser: Analyser) -> Grid:
    """Give the power that the analyser shows for a broadband source and this monochromatic gain in dB.

    That is the gain's convolution with the window's power spectrum, along the last axis. A bin within reach
    of one with no answer is averaged over those that have one.
    """
    return _through_window(np.maximum(gain, FAINTEST), analyser)


def ratio_as_analysed(reference: Grid, transfer: Grid, analyser: Analyser) -> Grid:
    """Give one microphone's analysed power over another's, from the other's gain and the difference in dB."""
    reference = np.maximum(reference, FAINTEST)
    return _through_window(reference + transfer, analyser) / _through_window(reference, analyser)


def _through_window(gain: Grid, analyser: Analyser) -> Grid:
    reach = min(round(_LOBES * analyser.size / analyser.length), analyser.size // 2)
    half = np.abs(np.fft.rfft(analyser.taper, analyser.size)[: reach + 1]) ** 2
    weights = np.concatenate([half[:0:-1], half]) / (2 * half.sum() - half[0])
    known = np.isfinite(gain)
    if np.array_equal(known.all(axis=-1), known.any(axis=-1)):
        smooth: Grid = convolve1d(power(gain), weights, mode="mirror")
        return smooth
    total = convolve1d(np.where(known, power(gain), 0), weights, mode="mirror")
    share = convolve1d(known.astype(gain.dtype), weights, mode="mirror")
    return np.divide(total, share, out=np.full_like(total, np.nan), where=known)


def bins_around(frequencies: Floats, band: tuple[float, float], analyser: Analyser) -> tuple[slice, slice]:
    """Give the bins that `as_analysed` needs for a band, and the band's own place among those."""
    first, last = np.searchsorted(frequencies, band[0]), np.searchsorted(frequencies, band[1], side="right")
    reach = round(_LOBES * analyser.size / analyser.length)
    start = max(int(first) - reach, 0)
    return slice(start, int(last) + reach), slice(int(first) - start, int(last) - start)
