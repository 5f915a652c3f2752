"""Smooth curves through measured levels. Rays feel every kink, and all noise in a gradient."""

from typing import Literal

import numpy as np

from .._physics import air
from .._readers.altimeter import STANDARD_LAPSE
from .._schema.settings import Floats

_FIRST_STEP, _GROWTH = 0.0005, 1.04
_FARTHEST = 2.0  # K: the most that a continued trend may add
_RELAXATION = 100.0  # m


def grid(top: float) -> Floats:
    """Give heights from the ground to just above ``top``, each step 4 % longer than the last."""
    count = np.ceil(np.log1p(top * (_GROWTH - 1) / _FIRST_STEP) / np.log(_GROWTH))
    return _FIRST_STEP * (_GROWTH ** np.arange(count + 1) - 1) / (_GROWTH - 1)


def level_off(values: Floats, limit: float, more: float) -> Floats:
    """Leave values alone up to a limit, and let them pass it, with no kink, by at most ``more``."""
    return np.minimum(values, limit) - more * np.expm1(-np.maximum(values - limit, 0) / more)


def layer_means(height: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Average dense samples in layers: 10 m thick, but no more than 40 % and no less than 7 % of the height.

    Samples that are farther apart than that stay as they are. Missing ones are left out.
    """
    known = np.flatnonzero(np.isfinite(values))
    order = known[np.argsort(height[known], kind="stable")]
    z, starts = height[order], [0]
    while starts[-1] < z.size:
        base = z[starts[-1]]
        starts.append(int(np.searchsorted(z, base + max(min(0.4 * base, 9.9), 0.07 * base, 0.01))))
    # A thin remnant at the top would set the trend above it from a few samples.
    if len(starts) > 3 and 3 * (starts[-1] - starts[-2]) < starts[-2] - starts[-3]:
        del starts[-2]
    count = np.diff(starts)
    return np.add.reduceat(z, starts[:-1]) / count, np.add.reduceat(values[order], starts[:-1]) / count


def _slopes(x: Floats, y: Floats) -> Floats:
    """Give slopes with which cubics do not overshoot. At each end it is the trend of three points."""
    from scipy.interpolate import PchipInterpolator

    if x.size == 1:
        return np.zeros(1)
    slopes = PchipInterpolator(x, y)(x, 1)
    for end, near, far in ((0, 1, min(2, x.size - 1)), (-1, -2, -min(3, x.size))):
        limit = 3 * (y[near] - y[end]) / (x[near] - x[end])
        slopes[end] = np.clip((y[far] - y[end]) / (x[far] - x[end]), min(limit, 0), max(limit, 0))
    return slopes


def _between(x: Floats, y: Floats, slopes: Floats, at: Floats) -> Floats:
    from scipy.interpolate import CubicHermiteSpline

    if x.size == 1:
        return np.full(at.shape, y[0])
    return CubicHermiteSpline(x, y, slopes)(np.clip(at, x[0], x[-1]))


def held_curve(levels: Floats, values: Floats, height: Floats) -> Floats:
    """Interpolate, and hold the end values beyond the levels."""
    slopes = _slopes(levels, values)
    slopes[[0, -1]] = 0.0
    return _between(levels, values, slopes, height)


def temperature_curve(levels: Floats, values: Floats, height: Floats) -> Floats:
    """Interpolate. Below, the trend goes on; above, it relaxes to the standard lapse rate."""
    slopes = _slopes(levels, values)
    if (near := levels <= 3 * levels[0]).sum() > 3:  # the farther down a trend must go, the longer its base
        slopes[0] = np.polyfit(levels[near], values[near], 1)[0]
    below, above = np.maximum(levels[0] - height, 0), np.maximum(height - levels[-1], 0)
    excess = slopes[-1] + STANDARD_LAPSE
    reach = min(_RELAXATION, _FARTHEST / max(abs(excess), 1e-12))
    upwards = -excess * reach * np.expm1(-above / reach) - STANDARD_LAPSE * above
    downwards = -np.sign(slopes[0]) * level_off(abs(slopes[0]) * below, _FARTHEST / 2, _FARTHEST / 2)
    return _between(levels, values, slopes, height) + upwards + downwards


def wind_curve(
    levels: Floats, wind: Floats, height: Floats, roughness: float, below: Literal["logarithmic", "spline"]
) -> tuple[Floats, float]:
    """Give the wind as (height, component) from calm at the ground, and the bound on its change aloft.

    Above the levels the trend fades, so that the wind changes by at most half of itself, or 1 m/s.
    """
    x, at = np.r_[0.0, levels], height
    if below == "logarithmic":
        x, at = np.log1p(x / roughness), np.log1p(at / roughness)
    y = np.vstack([np.zeros(2), wind])
    slopes = np.column_stack([_slopes(x, component) for component in y.T])
    if below == "logarithmic":
        slopes[:2] = y[1] / x[1]
    inside = np.column_stack([_between(x, y[:, axis], slopes[:, axis], at) for axis in (0, 1)])
    bound = max(1.0, 0.5 * float(np.hypot(*wind[-1])))
    reach = bound / max(np.hypot(*slopes[-1]), 1e-12)
    return inside - slopes[-1] * reach * np.expm1(-np.maximum(at - x[-1], 0) / reach)[:, None], bound


def hydrostatic(height: Floats, temperature: Floats, humidity: Floats, ground: float) -> Floats:
    """Give the pressure in Pa of humid air at rest, from that at the first height."""
    pressure = np.full(height.size, ground)
    for _ in range(3):
        rate = air.GRAVITY * air.density(temperature, pressure, humidity) / pressure
        pressure = ground * np.exp(-np.r_[0, np.cumsum(np.diff(height) * (rate[1:] + rate[:-1]) / 2)])
    return pressure


def from_direction(east: Floats, north: Floats) -> Floats:
    """Give the direction that a wind blows from, in degrees; NaN in calm air."""
    return np.where(np.hypot(east, north) > 1e-6, np.degrees(np.arctan2(-east, -north)) % 360, np.nan)


def components(speed: Floats, direction: Floats | float) -> Floats:
    """Give the wind towards the east and the north, on a last axis."""
    angle = np.radians(direction)
    return -np.stack([speed * np.sin(angle), speed * np.cos(angle)], axis=-1)
