"""What the recordings alone give: the background noise and the transfer function."""

import numpy as np
import xarray as xr

from .._schema import label
from .background import quietest
from .settings import Comparison
from .smoothing import frames_in, level_of, over_time, power, unbroken


def measure(spectra: xr.Dataset, comparison: Comparison, quiet: xr.Dataset | None = None) -> xr.Dataset:
    """Add ``background_level`` and ``measured_transfer_function`` to spectrograms by ``microphone``.

    ``quiet`` holds spectrograms of the background alone, if it was recorded.
    """
    times, levels = spectra["time"].to_numpy(), spectra["level"].to_numpy()
    frames = frames_in(comparison.average_time, times)
    transfer, noise = np.empty_like(levels), []
    for level, out in zip(levels, transfer, strict=True):
        powers = power(level)
        whole = unbroken(level, 1)
        noise.append(quietest(powers[whole] if whole.any() and not whole.all() else powers, times))
        out[:] = level_of(over_time(powers, frames))
    transfer[1:] -= transfer[0]
    transfer[0] = 0
    if quiet is not None:
        noise = list(level_of(power(quiet["level"].to_numpy()).mean(axis=1)))
    added = spectra.assign(
        background_level=(("microphone", "frequency"), np.array(noise)),
        measured_transfer_function=(spectra["level"].dims, transfer),
    )
    return label(added)
