"""The models' prediction for a scenario."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import xarray as xr
from dask.delayed import Delayed

from .._schema import label, with_notes
from .config import Config
from .emission import predicted_level
from .execution import task
from .provenance import fingerprint, record
from .scenario import Staged, frequencies_of, stage
from .solving import Question, answers, check_size, side_by_side


def _gather(config: Config, staged: Staged, folder: Path, *found: xr.Dataset) -> xr.Dataset:
    each: Sequence[xr.Dataset] = found
    if config.source.emits:
        each = [with_notes(answer, predicted_level(config.source, answer)) for answer in found]
    data = side_by_side(dict(zip(config.models.use, each, strict=True)))
    gain = data["gain"].drop_attrs()
    if config.source.position is None:
        data["transfer_function"] = gain - gain.isel(microphone=0, drop=True)
    else:
        data["relative_level"] = gain + xr.Variable("microphone", staged.spreading)
        motion = ["gain", "emission_time", "doppler_factor", "emission_angle"]
        data = data.drop_vars(motion, errors="ignore").isel(time=0, drop=True)
    return record(
        label(with_notes(data, staged.notes)), config.title or "Predicted propagation", config, folder
    )


def prediction(config: Config, folder: Path, store: Path | None = None) -> Delayed:
    """Give the graph of a scenario's result. ``store`` keeps costly parts."""
    staged, frequencies = stage(config), frequencies_of(config)
    sizes = staged.times.size, frequencies.size
    check_size(len(config.models.use), len(config.microphones), *sizes, "Ask for fewer in [prediction].")
    question = Question(staged.scene, staged.times, frequencies, True, store, fingerprint(config, folder))
    return task(partial(_gather, config, staged, folder), *answers(question, config.models, *sizes))
