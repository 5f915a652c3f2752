"""Calibrated spectrograms."""

from typing import Literal, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, model_validator

from .._errors import InputError
from .._physics.air import REFERENCE_PRESSURE
from .._schema import label, warn
from .._schema.settings import Floats, Settings

_COSINE_TERMS = {"hamming": (0.54, 0.46), "hann": (0.5, 0.5), "blackman": (0.42, 0.5, 0.08), "boxcar": (1.0,)}
_FRAMES_AT_ONCE = 128
# Digital silence takes this level, in dB, so that no result holds minus infinity.
SILENCE = -200.0


class Analyser(Settings):
    """The ``[spectrogram]`` table. The defaults are Kayser & Dragna's; lengths are in samples."""

    window: Literal["hamming", "hann", "blackman", "boxcar"] = "hamming"
    length: int = Field(2048, ge=16, le=2**20)
    overlap: float = Field(0.5, ge=0, le=0.95)
    points: int | None = Field(None, le=2**22)
    max_frequency: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.size < self.length:
            raise ValueError(f"points = {self.points} is less than length = {self.length}. Raise points")
        return self

    @property
    def size(self) -> int:
        """The length of the transform: four windows, unless ``points`` says otherwise."""
        return 4 * self.length if self.points is None else self.points

    @property
    def hop(self) -> int:
        """The samples from one frame to the next."""
        return max(1, round(self.length * (1 - self.overlap)))

    @property
    def taper(self) -> Floats:
        """The periodic window."""
        angle = 2 * np.pi * np.arange(self.length) / self.length
        return np.sum(
            [(-1) ** n * a * np.cos(n * angle) for n, a in enumerate(_COSINE_TERMS[self.window])], 0
        )

    def times(self, samples: int, sample_rate: float) -> Floats:
        """Give the middle of each whole frame, in s from the first sample."""
        return (np.arange(0, samples - self.length + 1, self.hop) + self.length / 2) / sample_rate

    def frequencies(self, sample_rate: float) -> Floats:
        """Give the bins that are kept, in Hz."""
        bins: Floats = np.arange(self.size // 2 + 1, dtype=float) * (sample_rate / self.size)
        return bins[bins <= (self.max_frequency or np.inf)]

    def shape(self, samples: int, sample_rate: float) -> tuple[int, int]:
        """Give the numbers of frames and of bins."""
        return self.times(samples, sample_rate).size, self.frequencies(sample_rate).size


def cell_edges(middles: Floats) -> Floats:
    """Give the edges of the cells round some rising frames or bins. A lone one is a unit wide."""
    if middles.size == 1:
        return middles[0] + np.array([-0.5, 0.5])
    padded = np.pad(np.asarray(middles, float), 1, "reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def decibels(power: NDArray[np.floating]) -> NDArray[np.floating]:
    """Turn mean-square pressure, or its density, into dB re 20 µPa."""
    return 10 * np.log10(np.maximum(power / REFERENCE_PRESSURE**2, 10 ** (SILENCE / 10)))


def silent_frames(level: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Mark the frames of ``level(..., time, frequency)`` in which the samples do not change."""
    silent: NDArray[np.bool_] = np.all(level[..., :: max(1, level.shape[-1] // 8)] < SILENCE + 0.1, axis=-1)
    return silent


def spectrogram(recording: xr.Dataset, analyser: Analyser) -> xr.Dataset:
    """Give ``level(channel, time, frequency)``, a one-sided density in dB re (20 µPa)²/Hz, and ``leq``."""
    from scipy.fft import rfft

    pressure, rate = recording["pressure"].to_numpy(), float(recording.attrs["sample_rate"])
    times, frequencies = analyser.times(pressure.shape[1], rate), analyser.frequencies(rate)
    if not times.size:
        raise InputError(
            f"The recording has {pressure.shape[1]} samples, fewer than one window of {analyser.length}. "
            "Use a longer recording, or lower spectrogram.length."
        )
    taper = analyser.taper
    scale = np.where((frequencies == 0) | (frequencies == rate / 2), 1, 2) / (rate * np.sum(taper**2))
    level = np.empty((len(pressure), times.size, frequencies.size), np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(pressure, analyser.length, axis=1)[:, :: analyser.hop]
    # A converter's constant offset is not sound.
    offsets = pressure.mean(axis=1, dtype=float)[:, None, None]
    for first in range(0, times.size, _FRAMES_AT_ONCE):
        some = slice(first, first + _FRAMES_AT_ONCE)
        sound = np.where(np.ptp(frames[:, some], axis=-1, keepdims=True), frames[:, some] - offsets, 0)
        spectrum = rfft(sound * taper, analyser.size)[..., : frequencies.size]
        level[:, some] = decibels(((spectrum.real**2 + spectrum.imag**2) * scale).astype(np.float32))
    leq = decibels(np.array([np.var(channel, dtype=float) for channel in pressure]))
    variables = {"level": (("channel", "time", "frequency"), level), "leq": ("channel", leq)}
    axes = {"channel": recording["channel"].to_numpy(), "time": times, "frequency": frequencies}
    spectra = label(xr.Dataset(variables, axes, {"sample_rate": rate}))
    for name, silent in zip(axes["channel"], silent_frames(level), strict=True):
        if silent.any() and not silent.all():
            warn(
                spectra,
                f"Channel {str(name)!r} holds digital silence, as a dropout leaves, for "
                f"{silent.sum() * analyser.hop / rate:.2g} s in all, first at "
                f"{times[silent.argmax()]:.1f} s. The levels and noise metrics count it as silence.",
            )
    return spectra
