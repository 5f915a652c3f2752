"""One microphone's spectrogram, estimated from the first microphone's by a model."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._signal.spectrogram import Analyser
from .settings import Comparison
from .smoothing import Grid, bins_around, frames_in, level_of, over_time, power, ratio_as_analysed, unbroken


def analysed_ratio(
    result: xr.Dataset, model: str, microphone: str, analyser: Analyser, band: tuple[float, float]
) -> xr.DataArray:
    """Give a model's power at a microphone over that at the first, each smoothed as the analyser smooths."""
    wide, inner = bins_around(result["frequency"].to_numpy(), band, analyser)
    reference = result["reference_gain"].sel(model=model).isel(frequency=wide)
    transfer = result["transfer_function"].sel(model=model, microphone=microphone).isel(frequency=wide)
    ratio = ratio_as_analysed(reference.to_numpy(), transfer.to_numpy(), analyser)
    return transfer.copy(data=ratio).isel(frequency=inner).drop_attrs()


@dataclass(frozen=True)
class Compared:
    """One microphone over the scored band, as time-averaged levels on (time, frequency).

    ``audible`` marks the cells where neither recording drops out, the first microphone stands clear of its
    background, and every model has an answer, save any that has none at all. Below ``floor``, this microphone
    is too near its own background to be read. ``scored`` marks the audible cells where it, or any estimate of
    it, is above that.
    """

    frequencies: NDArray[np.float64]
    reference: Grid
    measured: Grid
    estimates: dict[str, Grid]
    floor: Grid
    audible: NDArray[np.bool_]
    scored: NDArray[np.bool_]

    def residual(self, model: str) -> Grid:
        """Give the estimate less the measurement, each counted down to the floor and no further.

        Dropping the cells where the measurement alone is too low would drop its dips, and so would favour a
        model that has none there.
        """
        return np.maximum(self.estimates[model], self.floor) - np.maximum(self.measured, self.floor)


def compare(result: xr.Dataset, microphone: str, analyser: Analyser, comparison: Comparison) -> Compared:
    """Set a microphone's measurement beside each model's estimate of it."""
    inside = result[["level", "background_level"]].sel(frequency=slice(*comparison.band))
    frames = frames_in(comparison.average_time, result["time"].to_numpy())
    first, own = inside.isel(microphone=0), inside.sel(microphone=microphone)
    source = power(first["level"].to_numpy())
    reference = level_of(over_time(source, frames))
    measured = level_of(over_time(power(own["level"].to_numpy()), frames))
    audible = reference > first["background_level"].to_numpy() + comparison.noise_margin
    for each in (first, own):
        audible &= unbroken(each["level"].to_numpy(), frames)[:, None]
    estimates = {}
    for model in map(str, result["model"].to_numpy()):
        ratio = analysed_ratio(result, model, microphone, analyser, comparison.band).to_numpy()
        estimates[model] = level_of(over_time(source * ratio, frames))
        if (answered := np.isfinite(estimates[model])).any():
            audible &= answered
    floor = own["background_level"].to_numpy() + comparison.noise_margin
    scored = audible & np.any([level > floor for level in (measured, *estimates.values())], axis=0)
    return Compared(inside["frequency"].to_numpy(), reference, measured, estimates, floor, audible, scored)
