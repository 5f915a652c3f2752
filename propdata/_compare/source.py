"""The source's own spectrum, from a recording and a model."""

import numpy as np
import xarray as xr

from .._schema import label
from .._signal.spectrogram import Analyser
from .settings import Comparison
from .smoothing import as_analysed, level_of, power, steady_level, unbroken

_FEWEST_FRAMES = 3


def source_spectrum(
    result: xr.Dataset, model: str, analyser: Analyser, comparison: Comparison, angle_step: float
) -> xr.Dataset:
    """Give ``source_level(emission_angle, frequency)`` from the first microphone, against emitted frequency.

    A cell that never stands clear of the background is NaN.
    """
    own = result.sel(model=model).isel(microphone=0)
    frequencies, doppler = result["frequency"].to_numpy(), own["doppler_factor"].to_numpy()
    measured = power(own["level"].to_numpy())
    # The mask follows the steady level: one that followed each noisy cell would keep only the high ones.
    steady = steady_level(measured, result["time"].to_numpy())
    clear = steady > own["background_level"].to_numpy() + comparison.noise_margin
    clear &= unbroken(own["level"].to_numpy(), 1)[:, None]
    gain = as_analysed(own["reference_gain"].to_numpy(), analyser)
    # One hertz at the source is spread over as many as the Doppler factor at the microphone.
    emitted = np.where(clear, measured, np.nan) / gain.astype(float) * doppler[:, None]
    edges = np.linspace(0, 180, round(180 / angle_step) + 1)
    total, count = np.zeros((2, edges.size - 1, frequencies.size))
    places = np.digitize(own["emission_angle"].to_numpy(), edges[1:-1])
    for frame in np.flatnonzero(np.isfinite(doppler)):
        row = np.interp(frequencies * doppler[frame], frequencies, emitted[frame], right=np.nan)
        total[places[frame]] += np.nan_to_num(row)
        count[places[frame]] += np.isfinite(row)
    level = level_of(total / np.where(count >= _FEWEST_FRAMES, count, np.nan))
    axes = {"emission_angle": (edges[1:] + edges[:-1]) / 2, "frequency": frequencies}
    data = label(xr.Dataset({"source_level": (tuple(axes), level)}, axes))
    data["frequency"].attrs["long_name"] = "emitted frequency"
    return data
