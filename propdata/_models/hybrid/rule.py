"""The rule that decides between rays and waves.

A ray stands for a wave whose vertical wavenumber q changes little within its own wavelength (the WKB
condition). The ray's amplitude goes as 1/√q, so half the change of ln q across half a radian of vertical
phase is about the error of that amplitude, in nepers. The worst such change on the ray that meets the ground
decides. It is infinite where a ray turns, where none meets the ground, and so in every shadow.
"""

import numpy as np

from ..._schema.settings import Floats
from .sight import Sight

DECIBELS = 20 / np.log(10)  # in a neper
# A duct has about as many modes as there are periods between its first and its last arrival. Between these
# numbers, times the effort, the rays take over again.
_MODES = 8.0, 16.0
# They also do as turbulence takes this many nepers from their coherence, which the modes would keep.
_BLUR = 0.5, 4.0
# Both measures jump where rays are born, so they are felt earlier: they halve as the source moves by this
# share of its distance.
_HALVING = 0.1
_LEVELS = np.r_[0, np.geomspace(1e-4, 0.1, 9), np.linspace(0.2, 1, 9)]  # shares of the higher end's height
# The rule is evaluated at these frequencies in Hz.
FREQUENCIES = 2.0 ** np.arange(0, 18.1, 0.5)


def smooth_step(value: Floats, start: float, stop: float) -> Floats:
    """Rise from 0 to 1 between two positive values, on a logarithmic scale and with no kink."""
    share = np.log(np.clip(value, start, stop) / start) / np.log(stop / start)
    return share**2 * (3 - 2 * share)


def _change(sight: Sight, frames: slice) -> Floats:
    """Give the rule's measure as (frame, frequency)."""
    air, (east, north) = sight.air, sight.slowness[frames].T[..., None, None]

    def square(z: Floats) -> Floats:
        speed, u, v = (np.interp(z, air.height, c) for c in (air.sound_speed, air.wind_east, air.wind_north))
        return np.maximum(((1 - east * u - north * v) / speed) ** 2 - east**2 - north**2, 1e-15)

    z = sight.ends[1][frames, None, None] * _LEVELS[:, None]
    here = square(z)
    step = np.minimum(1 / (4 * np.pi * FREQUENCIES * np.sqrt(here)), sight.distance[frames, None, None])
    change = np.abs(np.log(square(z + step) / here)).max(axis=1) / 4
    return np.maximum.accumulate(np.nan_to_num(change, nan=np.inf)[:, ::-1], axis=1)[:, ::-1]


def wave_share(sight: Sight, accuracy: float, effort: float) -> Floats:
    """Give the wave solution's share of the answer, as (frame, one of `FREQUENCIES`).

    It starts where the rays' error is ``accuracy`` dB, and is whole at twice that.
    """
    change = np.vstack([_change(sight, slice(i, i + 256)) for i in range(0, sight.times.size, 256)])
    modes = np.outer(_foreseen(sight, sight.spread), FREQUENCIES)
    blur = np.outer(_foreseen(sight, sight.blur), FREQUENCIES**2)
    share = smooth_step(DECIBELS * change, accuracy, 2 * accuracy) * sight.known[:, None]
    return share * (1 - smooth_step(modes / effort, *_MODES)) * (1 - smooth_step(blur, *_BLUR))


def outruns_waves(sight: Sight, effort: float, top: float) -> bool:
    """Say whether, below ``top`` Hz, the rays serve a duct for no better reason than its many modes."""
    duct = sight.known & (sight.spread > 0)
    start = _MODES[1] * effort / sight.spread[duct]
    return bool(np.any((start < top) & (sight.blur[duct] * start**2 < _BLUR[0])))


def _foreseen(sight: Sight, values: Floats) -> Floats:
    """Let each value fade into the frames on either side that have rays."""
    halvings, size = sight.progress / _HALVING, np.log2(values + 1e-30)
    before = np.maximum.accumulate(size + halvings) - halvings
    after = np.maximum.accumulate((size - halvings)[::-1])[::-1] + halvings
    return 2 ** np.maximum(before, after) * (sight.rays > 1)


def onto(frequencies: Floats, nodes: Floats, values: Floats) -> Floats:
    """Interpolate the last axis linearly in the logarithm of frequency, holding the ends."""
    place = np.interp(np.log(np.maximum(frequencies, nodes[0])), np.log(nodes), np.arange(nodes.size))
    left = place.astype(int)
    lower = values[..., left]
    return lower + (place - left) * (values[..., np.minimum(left + 1, nodes.size - 1)] - lower)
