"""A virtual microphone: the first microphone's sound at another height, or over another ground."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from .._compare.levels import MOST_UNMODELLED
from .._compare.smoothing import FAINTEST, Grid, level_of, power, ratio_as_analysed, steady_level
from .._errors import InputError
from .._models import heuristic
from .._physics.ground import Ground
from .._schema import label, warn, warnings_of, with_notes
from .._signal.filtering import apply_gain
from .._signal.metrics import noise_metrics
from .._signal.spectrogram import decibels
from .config import Config
from .execution import Progress, compute, task
from .preparation import Prepared, prepare
from .provenance import record
from .solving import Question, answers

# Background noise did not come by the modelled paths, so it is raised by no more than a ground could.
_MOST_FOR_BACKGROUND = 6.0  # dB
_NOTABLE_SHARE = 0.01


def _gains(*found: xr.Dataset) -> xr.Dataset:
    gains = xr.concat([each["gain"] for each in found], "microphone").to_dataset()
    return warn(gains, *(text for each in found for text in warnings_of(each)))


def _both(
    config: Config,
    prepared: Prepared,
    height: float,
    ground: Ground | None,
    free_field: bool,
    progress: Progress | None,
) -> xr.Dataset:
    """Give the gain at the real microphone and at the virtual one."""
    scene, times, frequencies = (
        prepared.staged.scene,
        prepared.staged.times,
        prepared.measured["frequency"].to_numpy(),
    )
    east, north, real = config.microphones[0].position
    places = {"real": (east, north, real)}, {"virtual": (east, north, height)}
    scenes = [replace(scene, microphones=places[0] | places[1])]
    if free_field or ground:
        scenes = [
            replace(scene, microphones=places[0]),
            replace(scene, microphones=places[1], ground=ground or scene.ground),
        ]
    questions = [Question(each, times, frequencies, details=False) for each in scenes]
    graphs = [answers(each, config.models, times.size, frequencies.size)[0] for each in questions]
    if free_field:
        graphs[1] = task(partial(heuristic.free_field, questions[1].request(heuristic.Options())))
    found: xr.Dataset = compute(task(_gains, *graphs), progress=progress)
    return found


def _limited(transfer: Grid, prepared: Prepared, margin: float) -> tuple[Grid, float]:
    """Keep the background from being raised far, and give the share of the cells that this changes."""
    first = prepared.measured.isel(microphone=0)
    steady = steady_level(power(first["level"].to_numpy()), first["time"].to_numpy())
    held = (steady < first["background_level"].to_numpy() + margin) & (transfer > _MOST_FOR_BACKGROUND)
    return np.where(held, np.float32(_MOST_FOR_BACKGROUND), transfer), float(held.mean())


def listen(
    config: Config,
    folder: Path,
    height: float,
    ground: Ground | None,
    free_field: bool,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Give the sound, spectrogram and metrics for the one event of `Config.only`, by its first model."""
    prepared, model = prepare(config), config.models.use[0]
    gains, first = (
        _both(config, prepared, height, ground, free_field, progress),
        prepared.measured.isel(microphone=0),
    )
    real, virtual = np.maximum(gains["gain"].to_numpy(), FAINTEST)
    transfer, held = _limited(virtual - real, prepared, config.comparison.noise_margin)
    times, frequencies, rate = (
        first["time"].to_numpy(),
        first["frequency"].to_numpy(),
        float(first.attrs["sample_rate"]),
    )
    sound, unmodelled = apply_gain(
        prepared.recording["pressure"].to_numpy()[0], rate, times, frequencies, transfer
    )
    if unmodelled > MOST_UNMODELLED:
        raise InputError(
            f"{model} has no answer for {100 * unmodelled:.0f} % of the recording's A-weighted energy. Use "
            "the model hybrid, and check that the track covers the recording."
        )
    ratio = ratio_as_analysed(real, transfer, config.spectrogram)
    variables = {
        "pressure": ("sample", sound),
        "level": (("time", "frequency"), first["level"].to_numpy() + level_of(ratio)),
        "transfer_function": (("time", "frequency"), transfer),
        "leq": decibels(np.array(np.var(sound, dtype=float))),
        "unmodelled_share": unmodelled,
        "microphone_height": height,
        **{name: first[name].variable for name in ("recording_start", "track_time", "alignment_confidence")},
    }
    over = "none: free field" if free_field else (ground or config.ground).model_dump_json(exclude_none=True)
    kept = {key: first.attrs[key] for key in ("event", "sample_rate", "calibration")}
    result = xr.Dataset(
        variables, {"time": times, "frequency": frequencies}, kept | {"model": model, "ground": over}
    )
    result = with_notes(result, noise_metrics(sound, rate, helicopter=config.comparison.helicopter))
    warn(result, *warnings_of(prepared.measured), *warnings_of(prepared.staged.notes), *warnings_of(gains))
    if unmodelled > _NOTABLE_SHARE:
        warn(
            result,
            f"{model} has no answer for {100 * unmodelled:.0f} % of the A-weighted energy, which passes "
            "unchanged.",
        )
    if held > 0:
        warn(
            result,
            f"In {100 * held:.2g} % of the cells the recording is near its background, and is raised by "
            f"{_MOST_FOR_BACKGROUND:g} dB where the model asks for more.",
        )
    return record(label(result), f"Virtual microphone at {height:g} m", config, folder)
