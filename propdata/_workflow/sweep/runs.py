"""One run of a sweep, and what all the runs share. All of it happens on the workers."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from dask.delayed import Delayed
from numpy.typing import NDArray

from ..._compare.levels import estimated_metrics
from ..._errors import InputError
from ..._scene.track import load_track
from ..._schema import warnings_of
from ..._schema.settings import Floats
from ..._signal.bands import RECORD
from ..._signal.metrics import metrics_of_spectrogram
from ..._signal.spectrogram import SILENCE
from ..config import Config, Prediction, rising
from ..emission import predicted_level
from ..execution import task
from ..preparation import calibrated, prepare
from ..provenance import fingerprint, record
from ..scenario import Staged, frequencies_of, stage, stage_flight
from ..solving import Question, answers, check_size
from ..warming import warm

# The most cells that are kept: of one model at one microphone in one run, and of the whole sweep.
_MOST_IN_A_RUN, _MOST_IN_ALL = 2**16, 2**24
_FEWEST = 16
# A scenario's usual frequencies, carried on through EPNL's top band.
_EPNL_FREQUENCIES = np.arange(10.0, 11301.0, 10.0)
_WIDEST_STEP = 0.23  # of the frequency: a third of an octave


@dataclass(frozen=True)
class Basis:
    """What the runs share. ``times`` are on the track's clock, and ``clock`` is the result's time.

    ``field`` names the grid that is kept, at ``frames`` and ``bins``. ``notes`` has the result's attributes.
    """

    times: Floats
    clock: Floats
    frequencies: Floats
    when: np.datetime64 | None
    field: str
    has_epnl: bool
    notes: xr.Dataset
    fingerprint: str
    frames: slice
    bins: slice


@dataclass(frozen=True)
class Answer:
    """One model in one run: the kept grid, and EPNL with its outcome, each by microphone."""

    field: NDArray[np.float32]
    epnl: Floats
    outcome: NDArray[np.int8]
    warnings: list[str]


def _thinning(frames: int, bins: int, grids: int) -> tuple[int, int]:
    """Give the steps in frames and in bins that keep so many grids within bounds."""
    room = min(_MOST_IN_A_RUN, _MOST_IN_ALL // grids)
    if room < _FEWEST:
        raise InputError(f"The sweep would hold {grids} grids. Use fewer runs, models or microphones.")
    kept = min(frames, max(room // bins, math.isqrt(room // 4)))
    step = -(-frames // kept)
    return step, -(-bins // (room // -(-frames // step)))


def _coarse(times: Floats, frequencies: Floats) -> list[str]:
    steps = np.diff(frequencies) / np.maximum(frequencies[1:], 50)
    if np.diff(times).max() <= RECORD * 1.001 and steps.max() <= _WIDEST_STEP:
        return []
    return [f"EPNL is rough, as [prediction] has steps over {RECORD} s or a third of an octave. Refine them."]


def basis_of(config: Config, folder: Path, runs: int) -> Basis:
    """Stage a scenario as it stands, or align the one event of `Config.only`, once for all runs."""
    paired, doubts, notes = len(config.microphones) > 1, [], xr.Dataset()
    if config.events:
        if not paired:
            raise InputError(
                "An event's sweep estimates one microphone from another. Add a second, or sweep a scenario."
            )
        warm("rays")
        prepared = prepare(config)
        measured, when = prepared.measured, prepared.when
        times, clock, frequencies = (
            prepared.staged.times,
            *(measured[n].to_numpy() for n in ("time", "frequency")),
        )
        notes = measured[["recording_start", "track_time"]].drop_attrs()
        notes.attrs["event"], doubts = config.events[0].name, warnings_of(measured)
        low, high = config.comparison.band
        first, stop = int(np.searchsorted(frequencies, low)), int(np.searchsorted(frequencies, high, "right"))
        field, has_epnl = "transfer_function", True
    else:
        staged = stage(config)
        times = clock = staged.times
        notes.attrs = {key: value for key, value in staged.notes.attrs.items() if key == "track_epoch"}
        frequencies, when, moving = frequencies_of(config), None, config.source.track is not None
        has_epnl = moving and config.source.emits and min(times.size, frequencies.size) > 1
        first, stop = 0, frequencies.size
        if has_epnl:
            frequencies = rising(config.prediction.frequencies or _EPNL_FREQUENCIES)
            doubts = _coarse(times, frequencies)
        field = "relative_level" if not moving else "transfer_function" if paired else "gain"
        check_size(1, len(config.microphones), times.size, frequencies.size, "Ask for fewer in [prediction].")
    steps = _thinning(times.size, stop - first, runs * len(config.models.use) * len(config.microphones))
    notes.attrs |= {"frame_step": steps[0], "frequency_step": steps[1], "warnings": "\n".join(doubts)}
    title = f"Sensitivity of {config.events[0].name if config.events else config.title or 'a scenario'}"
    notes, frames, bins = (
        record(notes, title, config, folder),
        slice(None, None, steps[0]),
        slice(first, stop, steps[1]),
    )
    return Basis(
        times, clock, frequencies, when, field, has_epnl, notes, fingerprint(config, folder), frames, bins
    )


def _predicted_metrics(config: Config, basis: Basis, answer: xr.Dataset) -> list[xr.Dataset]:
    level = predicted_level(config.source, answer)["predicted_level"].to_numpy()
    # Where the source emits nothing there is silence. Only where the model has no answer is there a gap.
    level[np.isnan(level) & ~np.isnan(answer["gain"].to_numpy())] = SILENCE
    times = basis.times - basis.times[0] + (basis.times[1] - basis.times[0]) / 2
    helicopter = config.comparison.helicopter
    return [metrics_of_spectrogram(own, times, basis.frequencies, helicopter=helicopter) for own in level]


def _reduced(
    config: Config, basis: Basis, staged: Staged, sound: xr.Dataset | None, name: str, answer: xr.Dataset
) -> Answer:
    grid = answer["gain"].to_numpy()[:, basis.frames, basis.bins].copy()
    if basis.field == "transfer_function":
        grid -= grid[0].copy()
    elif basis.field == "relative_level":
        grid += staged.spreading[:, None, None]
    doubts = [*warnings_of(staged.notes), *warnings_of(answer)]
    epnl, outcome = np.full(len(grid), np.nan), np.full(len(grid), -1, np.int8)
    if sound is not None:
        found = estimated_metrics(sound, answer, basis.clock, name, config.comparison.helicopter)
        epnl[:], outcome[:] = found["estimated_epnl"], found["estimated_epnl_outcome"]
        doubts += warnings_of(found)
    elif basis.has_epnl:
        for index, found in enumerate(_predicted_metrics(config, basis, answer)):
            epnl[index], outcome[index] = found["epnl"], found["epnl_outcome"]
    return Answer(grid, epnl, outcome, doubts)


def _listed(*found: Answer) -> tuple[Answer, ...]:
    return found


def graph(config: Config, original: Config, basis: Basis, folder: Path) -> Delayed:
    """Give the graph of one run with these settings, whose value is an `Answer` for each model."""
    if fingerprint(original, folder) != basis.fingerprint:
        raise InputError("An input file changed during the sweep. Run it again.")
    sound = None
    if config.events:
        event = config.events[0]
        staged = stage_flight(config, load_track(event.track, config.site), basis.times, basis.when)
        sound = calibrated(original, event.recording, event.window)
    elif config.source.track is not None:
        # The default times follow the closest approach, which must not move from run to run.
        fixed = Prediction(times=tuple(basis.times))
        staged = stage(config.model_copy(update={"prediction": fixed}))
    else:
        staged = stage(config)
    question = Question(staged.scene, basis.times, basis.frequencies, details=False)
    found = answers(question, config.models, basis.times.size, basis.frequencies.size)
    each = zip(config.models.use, found, strict=True)
    return task(_listed, *(task(_reduced, config, basis, staged, sound, name, own) for name, own in each))
