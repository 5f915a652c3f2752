"""An upper bound on each microphone's background noise, from the flyover itself."""

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from .._models import straight
from .._scene.scene import Scene
from .._schema.settings import Floats
from .._signal.spectrogram import Analyser
from .alignment import model_gain
from .smoothing import Grid, as_analysed, frames_in, level_of, power, unbroken

_BLOCK_TIME = 1.0  # s
_BINS = 9
_QUIET_SHARE = 0.05
_FEWEST_BLOCKS = 10
_LOOKS = 4  # at the model, in each block
_ERRORS = 3.0  # standard errors that are added, generously, since neighbouring blocks are alike
_DEEPEST = 15.0  # dB below the quietest level: a fit cannot see further


def _blocks(values: Grid, frames: int) -> Grid:
    """Average (..., time, frequency) over whole blocks of frames, and over a few bins."""
    count = values.shape[-2] // frames
    means = values[..., : count * frames, :].reshape(*values.shape[:-2], count, frames, -1).mean(axis=-2)
    # In decibels, so that the running sum does not lose a quiet bin after a loud one.
    smooth: Grid = power(uniform_filter1d(level_of(means), _BINS, mode="nearest"))
    return smooth


def quietest(powers: Grid, times: Floats) -> Grid:
    """Give the level of one microphone's quietest seconds, bin by bin. The source is often still in it."""
    blocks = _blocks(powers, min(frames_in(_BLOCK_TIME, times), len(powers)))
    return level_of(np.quantile(blocks, _QUIET_SHARE, axis=0).astype(powers.dtype))


def _steady_part(heard: Grid, gain: Grid, coming: np.ndarray) -> Floats:
    """Fit heard = gain × (one strength for the approach, one for the retreat) + N, and bound N from above."""
    shape = gain / np.maximum(gain.max(axis=0), 1e-37)
    design = np.stack(
        [shape * coming[:, None], shape * ~coming[:, None], np.ones_like(shape)], axis=-1
    ).astype(float)
    unit = heard.min(axis=0)
    design /= (heard / unit)[..., None]
    normal = np.einsum("tfi,tfj->fij", design, design)
    inverse = np.linalg.inv(normal + 1e-12 * np.eye(3) * (1e-12 + normal.diagonal(axis1=1, axis2=2))[:, None])
    fitted = np.einsum("fij,tfj->fi", inverse, design)
    scatter = np.sum((1 - np.einsum("tfi,fi->tf", design, fitted)) ** 2, axis=0) / (len(heard) - 3)
    bound: Floats = unit * (
        np.maximum(fitted[:, 2], 0) + _ERRORS * np.sqrt(scatter * np.abs(inverse[:, 2, 2]))
    )
    return bound


def without_the_source(measured: xr.Dataset, scene: Scene, times: Floats, analyser: Analyser) -> xr.DataArray:
    """Lower ``background_level`` to the part of the quiet seconds that does not follow the source.

    ``times`` are the frames' on the track's clock. Where the level follows no model, nothing is lowered.
    """
    quiet, frames = measured["background_level"], frames_in(_BLOCK_TIME, times)
    count = times.size // frames
    if count < _FEWEST_BLOCKS:
        return quiet
    looks = np.interp((np.arange(count * _LOOKS) + 0.5) * frames / _LOOKS - 0.5, np.arange(times.size), times)
    source = straight.emission(scene, looks.reshape(count, _LOOKS).mean(axis=1))
    distance = np.linalg.norm(source.position[0] - scene.positions[0], axis=1)
    whole = unbroken(measured["level"].to_numpy(), 1)[: count * frames].reshape(count, frames).all(axis=1)
    known = np.isfinite(distance) & whole
    if known.sum() < _FEWEST_BLOCKS:
        return quiet
    # Close by, the source's directivity changes too fast to be one strength.
    far = known & (distance >= np.quantile(distance[known], 0.3))
    gain = np.nan_to_num(model_gain(scene, looks, measured["frequency"].to_numpy()), nan=-np.inf)
    modelled = _blocks(as_analysed(gain, analyser), _LOOKS)[:, far]
    bounds = [
        _steady_part(_blocks(power(level), frames)[far], own, source.doppler_factor[0, far] > 1)
        for level, own in zip(measured["level"].to_numpy(), modelled, strict=True)
    ]
    lowered = np.clip(level_of(np.array(bounds)), quiet.to_numpy() - _DEEPEST, quiet.to_numpy())
    return quiet.copy(data=lowered.astype(quiet.dtype))
