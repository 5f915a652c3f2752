"""How well each model's estimate matches the measurement."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._schema import label, warn
from .._schema.settings import Floats
from .._signal.spectrogram import Analyser
from .estimate import Compared, compare
from .settings import Comparison
from .smoothing import Grid, frames_in
from .synchrony import FAR_APART

ELEVATION_EDGES = np.array([0.0, 5, 10, 15, 20, 30, 45, 60, 90])
ELEVATIONS = (ELEVATION_EDGES[1:] + ELEVATION_EDGES[:-1]) / 2
_MEASURED_DEPTH, MODEL_DEPTH = 8.0, 1.0  # dB: the least prominence of a dip
_LOWEST_DIPS = 5
THIN_COVERAGE = 0.05
_BIASED = 2.0  # dB


def dips(transfer: Grid, frequencies: Floats, depth: float) -> Floats:
    """Give the frequencies of the dips of one slice in dB, to a fraction of a bin."""
    from scipy.signal import find_peaks

    depths = -np.nan_to_num(transfer.astype(float), nan=-1e3)
    found = find_peaks(depths, prominence=depth)[0]
    found = found[np.isfinite(transfer[found - 1] + transfer[found] + transfer[found + 1])]
    before, at, after = depths[found - 1], depths[found], depths[found + 1]
    shift = (before - after) / np.minimum(2 * (before - 2 * at + after), -1e-12)
    return np.interp(found + shift, np.arange(frequencies.size), frequencies)


def _dip_errors(compared: Compared, every: int) -> tuple[NDArray[np.intp], Floats]:
    """Give the frame of each clear measured dip, and each model's error in % at its nearest dip."""
    frequencies, frames, errors = compared.frequencies, [], []
    for frame in range(every // 2, len(compared.measured), every):
        if not compared.audible[frame].any():
            continue
        reference = compared.reference[frame]
        seen = dips(compared.measured[frame] - reference, frequencies, _MEASURED_DEPTH)[:_LOWEST_DIPS]
        seen = seen[compared.audible[frame, np.searchsorted(frequencies, seen)]]
        row = []
        for estimate in compared.estimates.values():
            own = dips(estimate[frame] - reference, frequencies, MODEL_DEPTH)
            # A model with no dip near a measured one is wholly wrong there, and must not go unscored.
            nearest = np.min(np.abs(own[:, None] / seen - 1), axis=0, initial=1.0)
            row.append(100 * nearest if np.isfinite(estimate[frame]).any() else np.nan * seen)
        frames += [frame] * seen.size
        errors.append(np.array(row))
    return np.array(frames, np.intp), np.hstack([np.empty((len(compared.estimates), 0)), *errors])


def _scores(compared: Compared, classes: NDArray[np.bool_], every: int) -> dict[str, Floats]:
    """Give each score as ([model,] class), where ``classes`` marks the frames of each class."""
    residuals = [np.where(compared.scored, compared.residual(model), 0) for model in compared.estimates]
    cells = classes @ compared.scored.sum(axis=1)

    def mean(by_frame: list[Any]) -> Floats:
        return np.array(by_frame, float) @ classes.T / np.where(cells, cells, np.nan)

    frames, errors = _dip_errors(compared, every)
    medians = [
        np.median(errors[:, of], axis=1) if of.any() else np.full(len(errors), np.nan)
        for of in classes[:, frames]
    ]
    possible = classes.sum(axis=1) * compared.frequencies.size
    return {
        "rms_error": np.sqrt(mean([np.sum(each**2, axis=1, dtype=float) for each in residuals])),
        "bias": mean([np.sum(each, axis=1, dtype=float) for each in residuals]),
        "dip_error": np.transpose(medians),
        "coverage": cells / np.where(possible, possible, np.nan),
    }


def score(result: xr.Dataset, analyser: Analyser, comparison: Comparison) -> xr.Dataset:
    """Give the scores of every model at every microphone; the first, being the reference, has none."""
    angle = result["elevation_angle"].to_numpy()
    place = np.digitize(angle, ELEVATION_EDGES[1:-1])
    classes = np.array(
        [
            np.ones(angle.size, bool),
            *((place == i) & np.isfinite(angle) for i in range(ELEVATION_EDGES.size - 1)),
        ]
    )
    microphones, models = [str(name) for name in result["microphone"].to_numpy()], result["model"].to_numpy()
    table = {
        name: np.full((models.size, len(microphones), len(classes)), np.nan)
        for name in ("rms_error", "bias", "dip_error", "coverage")
    }
    answered, warnings = np.full((models.size, len(microphones)), np.nan), []
    every = frames_in(max(comparison.average_time, 0.25), result["time"].to_numpy())
    for index, name in enumerate(microphones[1:], start=1):
        compared = compare(result, name, analyser, comparison)
        answered[:, index] = [np.isfinite(estimate).mean() for estimate in compared.estimates.values()]
        for key, values in _scores(compared, classes, every).items():
            table[key][:, index] = values
        offset = [result[f"microphone_{axis}"].to_numpy() for axis in ("east", "north")]
        if (apart := np.hypot(*(axis[index] - axis[0] for axis in offset))) > FAR_APART:
            warnings.append(
                f"{name} stands {apart:.0f} m from {microphones[0]}, so at one instant the two hear "
                "different stretches of the source's sound. That adds to every model's error."
            )
        bias = min(filter(np.isfinite, table["bias"][:, index, 0]), key=abs, default=0.0)
        if abs(bias) > _BIASED:
            warnings.append(
                f"Every model's estimate at {name} is at least {abs(bias):.1f} dB too "
                f"{'high' if bias > 0 else 'low'} on average. Check the calibration of both microphones; "
                "`propdata fit --vary gain` finds a mismatch."
            )
        if (share := compared.scored.mean()) < THIN_COVERAGE:
            warnings.append(
                f"Only {100 * share:.1f} % of the cells at {name} stand clear of the background with an "
                "answer from every model, so its scores say little."
            )
    variables: dict[str, Any] = {"model_coverage": (("model", "microphone"), answered)}
    for key, values in table.items():
        dims, values = (
            (("microphone",), values[0]) if key == "coverage" else (("model", "microphone"), values)
        )
        variables[key] = dims, values[..., 0]
        variables[f"{key}_by_elevation"] = (*dims, "elevation"), values[..., 1:]
    scores = label(
        xr.Dataset(variables, {"model": models, "microphone": microphones, "elevation": ELEVATIONS})
    )
    scores["elevation"].attrs["class_edges"] = ELEVATION_EDGES
    return warn(scores, *warnings)
