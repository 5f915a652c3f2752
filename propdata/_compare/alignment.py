"""Where a recording lies on the track's clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import gaussian_filter1d

from .._models import heuristic, rays
from .._models.interface import Request
from .._scene.scene import Scene
from .._schema.settings import Floats
from .smoothing import Grid, frames_in, level_of, over_time, power, unbroken

_STEP = 0.04  # s between the shifts that are tried
_BAND = (60.0, 2500.0)  # Hz: above this, turbulence and small errors of height blur the pattern
_BINS = 200
_REACH = 9.0  # dB from the median: noise sets the depth of a dip, so deeper says no more
_LEVEL_TIME = 1.0  # s


@dataclass(frozen=True)
class Window:
    """A run of track times at which the recording may start, and the scene for it."""

    scene: Scene
    earliest: float
    latest: float


@dataclass(frozen=True)
class Alignment:
    """The track time of the recording's first sample, and the window that holds it.

    ``confidence`` is the lead in correlation over the best other match; NaN for a method that has none.
    ``starts`` and ``scores`` are that window's curve.
    """

    start: float
    window: int
    method: str
    confidence: float = np.nan
    starts: Floats = field(default_factory=lambda: np.empty(0))
    scores: Floats = field(default_factory=lambda: np.empty(0))


def model_gain(scene: Scene, times: Floats, frequencies: Floats) -> Grid:
    """Give the rays' gain as (microphone, time, frequency)."""
    request = Request(scene, times, frequencies, rays.Options(), details=False)
    gain: Grid = rays.MODEL(request)["gain"].to_numpy()
    return gain


def lattice(window: Window, times: Floats) -> tuple[Floats, Floats]:
    """Give the starts to try, a frame apart, and the track times of all the frames that they cover."""
    step = times[1] - times[0]
    starts = step * np.arange(np.floor(window.earliest / step), np.ceil(window.latest / step) + 1)
    return starts, starts[0] + times[0] + step * np.arange(starts.size + times.size - 1)


def _slide(short: Grid, long: Grid) -> Floats:
    """Give Σ short[t, f] × long[t + shift, f] for each shift that keeps the short one inside."""
    size = next_fast_len(len(long), real=True)
    spectrum = np.sum(np.conj(rfft(short, size, axis=0)) * rfft(long, size, axis=0), axis=1, dtype=complex)
    slid: Floats = irfft(spectrum, size)[: len(long) - len(short) + 1]
    return slid


def _pattern(levels: Grid) -> Grid:
    """Give each later microphone's levels re the first's, side by side as (time, cell).

    They count from each frame's median, so that the channels' gains do not matter.
    """
    transfer = levels[1:] - levels[0]
    transfer -= np.median(np.nan_to_num(transfer), axis=-1, keepdims=True)
    return np.hstack(list(np.clip(transfer, -_REACH, _REACH)))


def _centred(pattern: Grid, weight: Grid) -> Grid:
    known, total = np.nan_to_num(pattern), np.maximum(weight.sum(axis=1, keepdims=True), 1e-6)
    return known - np.sum(known * weight, axis=1, keepdims=True) / total


def best_match(method: str, curves: Sequence[tuple[Floats, Floats]]) -> Alignment:
    """Pick the highest peak of (starts, scores) curves, and say how far it leads any other."""
    window = int(np.argmax([scores.max() for _, scores in curves]))
    starts, scores = curves[window]
    peak = int(scores.argmax())
    start, height = starts[peak], scores[peak]
    if 0 < peak < scores.size - 1:
        before, after = scores[peak - 1], scores[peak + 1]
        start += (starts[1] - starts[0]) * (before - after) / min(2 * (before - 2 * height + after), -1e-12)
    # The peak's own slopes end where the curve has fallen half-way to its usual level.
    outside = np.flatnonzero(scores < (height + np.median(scores)) / 2)
    first, last = (
        starts[outside[outside < peak].max(initial=0)],
        starts[outside[outside > peak].min(initial=scores.size - 1)],
    )
    rival = 0.0
    for times, values in curves:
        tops = np.ones(values.size, bool)
        tops[1:] &= values[1:] >= values[:-1]
        tops[:-1] &= values[:-1] >= values[1:]
        rival = max(rival, values[tops & ((times < first) | (times > last))].max(initial=0))
    confidence = max(height - rival, 0.0) if 0 < peak < scores.size - 1 else 0.0
    return Alignment(float(start), window, method, float(confidence), starts, scores)


def by_pattern(measured: xr.Dataset, windows: Sequence[Window]) -> Alignment:
    """Match the measured transfer function with the rays'. Directivity and calibration play no part."""
    inside = measured[["level", "background_level"]].sel(frequency=slice(*_BAND))
    inside = inside.isel(frequency=slice(None, None, max(1, inside.sizes["frequency"] // _BINS)))
    times, frequencies = inside["time"].to_numpy(), inside["frequency"].to_numpy()
    stride = max(1, round(_STEP / (times[1] - times[0])))
    frames = frames_in(3 * _STEP, times)
    levels = level_of(over_time(power(inside["level"].to_numpy()), frames))[:, ::stride]
    clear = levels[0] - inside["background_level"].to_numpy()[0]
    weight = np.tile(np.clip(clear / 6, 0.05, 1), len(levels) - 1)
    weight *= unbroken(inside["level"].to_numpy(), frames)[::stride, None]
    seen = _centred(_pattern(levels), weight)
    curves = []
    for window in windows:
        starts, heard = lattice(window, times[::stride])
        gain = model_gain(replace(window.scene, absorption=False), heard, frequencies)
        pattern = _pattern(gain)
        known = np.isfinite(pattern).astype(np.float32)
        pattern = _centred(pattern, known) * known
        energy = _slide(weight, pattern**2)
        # The floor keeps a sliver of overlap with the track from passing for a match.
        scale = np.sqrt(np.sum(weight * seen**2, dtype=float) * np.maximum(energy, 0.05 * energy.max()))
        curves.append((starts, _slide(weight * seen, pattern) / np.maximum(scale, 1e-12)))
    return best_match("pattern", curves)


def model_delay(scene: Scene, times: Floats) -> Floats:
    """Give the rays' reflection delay as (microphone, time)."""
    request = Request(replace(scene, absorption=False), times, np.array([100.0]), rays.Options(), False)
    delay: Floats = rays.MODEL(request)["modelled_delay"].to_numpy()
    return delay


@dataclass(frozen=True)
class Ridges:
    """A cepstrum's evidence for each delay, against which a curve of delays is scored."""

    times: Floats
    quefrency: Floats
    evidence: Grid

    @classmethod
    def of(cls, strength: xr.DataArray) -> "Ridges":
        """Scale the evidence so that a curve along a clear ridge scores about 1."""
        # A nominal track misses the ridge by a little; the blur lets it count all the same.
        evidence = gaussian_filter1d(np.maximum(strength.to_numpy(), 0), 2.0)
        evidence = np.pad(evidence - evidence.mean(axis=0) / 2 - evidence.mean() / 2, ((0, 0), (0, 1)))
        scale = max(float(evidence.max(axis=1).sum()), 2.0 * len(evidence))
        return cls(strength["time"].to_numpy(), strength["quefrency"].to_numpy(), evidence / scale)

    def scores(self, delay: Floats) -> Floats:
        """Score a longer curve, on frames as far apart as these, at each shift."""
        place = np.interp(np.nan_to_num(delay), self.quefrency, np.arange(self.quefrency.size), -1, -1)
        cell = np.rint(place).astype(int)  # −1 picks the padding
        total = np.zeros(delay.size - self.times.size + 1)
        for index, row in enumerate(self.evidence):
            total += row[cell[index : index + total.size]]
        return total


def by_delay(strength: xr.DataArray, windows: Sequence[Window]) -> Alignment:
    """Lay the rays' reflection delay along the ridge of a lone microphone's cepstrum."""
    ridges, curves = Ridges.of(strength), []
    for window in windows:
        starts, heard = lattice(window, ridges.times)
        curves.append((starts, ridges.scores(model_delay(window.scene, heard)[0])))
    return best_match("delay", curves)


def _peak(times: Floats, powers: Grid) -> tuple[float, float]:
    """Give the time and the power of the peak of (time, frequency), after smoothing in time."""
    step = times[1] - times[0]
    history = gaussian_filter1d(
        np.nansum(powers, axis=1, dtype=float), _LEVEL_TIME / 2 / step, mode="nearest"
    )
    return float(times[history.argmax()]), float(history.max())


def by_level(measured: xr.Dataset, windows: Sequence[Window]) -> Alignment:
    """Match the first microphone's loudest moment with that of pink noise, as Kayser & Dragna do.

    A source that radiates more forwards or backwards puts this out by seconds.
    """
    first = measured["level"].isel(microphone=0).sel(frequency=slice(50, None))
    loudest = _peak(first["time"].to_numpy(), power(first.to_numpy()))[0]
    frequencies = np.geomspace(50, min(float(first["frequency"][-1]), 1e4), 256)
    peaks = []
    for window in windows:
        times = np.arange(window.earliest, window.latest + _STEP, _STEP) + loudest
        alone = replace(window.scene, microphones=dict(list(window.scene.microphones.items())[:1]))
        # Straight paths, since the rays' greatest level may be a caustic's, or be lost in a shadow.
        answer = heuristic.MODEL(Request(alone, times, frequencies, heuristic.Options(), details=False))
        peaks.append(_peak(times, power(answer["gain"].to_numpy()[0])))
    best = int(np.argmax([height for _, height in peaks]))
    return Alignment(peaks[best][0] - loudest, best, "level")
