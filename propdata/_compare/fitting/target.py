"""One event's measurement, cut down to what a fit needs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import convolve1d, median_filter, uniform_filter1d

from ..._errors import InputError
from ..._models import straight
from ..._scene.scene import Scene
from ..._schema.settings import Floats
from ..._signal.spectrogram import Analyser
from ..alignment import model_gain
from ..settings import Comparison
from ..smoothing import Grid, as_analysed, bins_around, frames_in, level_of, power, unbroken
from .parameters import Trial

TOP_FREQUENCY = 4000.0  # Hz: turbulence leaves little of the pattern above this
LOWEST_ELEVATION = 10.0  # degrees: below this the unmeasured air at the ground matters, and rays may fail
_MOST_FRAMES = 1000
_STEADY_TIME = 2.0  # s
_TONE = 3.0  # times its neighbours' power
_NOISIEST = 0.5  # of the power: the fit allows for the background, so it needs less of a margin than a score


def _steady(powers: Grid, frames: int, overlapping: int) -> Grid:
    """Average the frames round each one, without those that share its samples: they would bias the fit."""
    offsets = np.abs(np.arange(-max(frames // 2, 2 * overlapping), max(frames // 2, 2 * overlapping) + 1))
    weights = (offsets >= overlapping) * 1.0
    counts = convolve1d(np.ones(len(powers)), weights, mode="constant")
    mean: Grid = convolve1d(powers, weights, axis=0, mode="constant") / counts[:, None].astype(powers.dtype)
    return mean


@dataclass(frozen=True)
class Target:
    """Frames that do not overlap, at independent bins, over the first microphone's steady power.

    ``powers`` is (microphone, time, frequency), and ``noise`` is the most that the background can be.
    ``usable`` marks the cells that are clear of the background and of tones. The model is computed at the
    finer ``grid``, of which ``kept`` picks the bins. ``right`` is the unit vector to the right of the flight.
    """

    scene: Scene
    analyser: Analyser
    start: float
    times: Floats
    grid: Floats
    kept: slice
    powers: Grid
    noise: Grid
    usable: NDArray[np.bool_]
    right: Floats

    @classmethod
    def of(cls, measured: xr.Dataset, scene: Scene, analyser: Analyser, comparison: Comparison) -> Self:
        """Cut down an aligned event."""
        band = comparison.band[0], min(comparison.band[1], TOP_FREQUENCY)
        wide, inner = bins_around(measured["frequency"].to_numpy(), band, analyser)
        kept = slice(inner.start, inner.stop, max(1, analyser.size // analyser.length))
        inside = measured[["level", "background_level"]].isel(frequency=wide)
        grid, inside = inside["frequency"].to_numpy(), inside.isel(frequency=kept)
        times, start, powers = (
            inside["time"].to_numpy(),
            float(measured["track_time"]),
            power(inside["level"].to_numpy()),
        )

        steady = _steady(powers[0], frames_in(_STEADY_TIME, times), round(analyser.length / analyser.hop))
        tonal = steady > _TONE * median_filter(steady, (1, 11), mode="mirror")
        noise = power(inside["background_level"].to_numpy()[0]) / steady
        usable = (noise < _NOISIEST) & ~(uniform_filter1d(tonal * 1.0, 3) > 0.1)
        usable &= unbroken(inside["level"].to_numpy(), frames_in(_STEADY_TIME, times))[:, None]
        heard = straight.emission(scene, start + times)
        line = heard.position[0] - scene.positions[0]
        distance = np.linalg.norm(line, axis=1)
        frames = np.flatnonzero(
            (line[:, 2] > distance * np.sin(np.radians(LOWEST_ELEVATION))) & usable.any(axis=1)
        )
        if frames.size < 20:
            raise InputError(
                f"The source is hardly ever {LOWEST_ELEVATION:g} degrees up while it stands clear of the "
                "background, so there is nothing to fit. Leave this event out, or check its track."
            )
        frames = frames[:: max(round(analyser.length / analyser.hop), -(-frames.size // _MOST_FRAMES))]
        east, north, _ = scene.trajectory.state(heard.time[0, np.nanargmin(distance)])[1]
        right = (
            np.array([north, -east, 0]) / np.hypot(east, north) if east or north else np.array([1.0, 0, 0])
        )
        relative = (powers / steady)[:, frames]
        return cls(
            scene, analyser, start, times[frames], grid, kept, relative, noise[frames], usable[frames], right
        )

    @property
    def frequencies(self) -> Floats:
        """The bins of ``powers``."""
        return self.grid[self.kept]

    def mismatch(self) -> Floats:
        """Give each later microphone's modelled level less its measured one, in dB, as a first gain."""
        modelled = self.powers[0] * self.ratios(Trial.unchanged(self.scene))
        usable = self.usable & np.isfinite(modelled)
        sums = [np.sum(each, axis=(1, 2), where=usable, dtype=float) for each in (modelled, self.powers[1:])]
        return np.asarray(level_of(sums[0]) - level_of(sums[1]), float)

    def ratios(self, trial: Trial, top: float = np.inf) -> Grid:
        """Give the modelled power of each later microphone over the first's, NaN above a frequency."""
        grid = self.grid[: np.searchsorted(self.grid, 1.25 * top + 100)]
        gain = model_gain(trial.scene, self.start + trial.clock + self.times, grid)
        analysed = as_analysed(gain, self.analyser)[..., self.kept]
        ratios = np.full(self.powers[1:].shape, np.nan, np.float32)
        ratios[..., : analysed.shape[-1]] = analysed[1:] / analysed[0]
        # A gain is what the settings add to a channel, so the channel as it stands reads that much less.
        ratios *= power(-trial.gains[1:, None, None]).astype(np.float32)
        ratios[..., self.frequencies > top] = np.nan
        return ratios
