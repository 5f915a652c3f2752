"""One event's graph, from its files to its result."""

from pathlib import Path

import xarray as xr
from dask.delayed import Delayed

from .._compare import levels
from .._compare.scores import score
from .._schema import label, with_notes
from .config import Config
from .execution import task
from .preparation import Prepared, header_of, prepare
from .provenance import fingerprint, record
from .solving import Question, answers, side_by_side


def _question(prepared: Prepared, config: Config, folder: Path, store: Path | None) -> Question:
    frequencies = prepared.measured["frequency"].to_numpy()
    return Question(
        prepared.staged.scene, prepared.staged.times, frequencies, False, store, fingerprint(config, folder)
    )


def _reduced(prepared: Prepared, config: Config, name: str, answer: xr.Dataset) -> xr.Dataset:
    """Put a model's answer on the recording's clock, with its metrics."""
    times = prepared.measured["time"].to_numpy()
    reduced = answer.assign_coords(time=times)
    if "emission_time" in reduced:
        reduced["emission_time"] = reduced["emission_time"] - float(prepared.measured["track_time"])
    if len(config.microphones) == 1:
        return reduced
    return with_notes(
        reduced,
        levels.estimated_metrics(prepared.recording, answer, times, name, config.comparison.helicopter),
    )


def _own_metrics(prepared: Prepared, config: Config) -> xr.Dataset:
    metrics = levels.measured_metrics(prepared.recording, config.comparison.helicopter)
    if len(config.microphones) == 1 and config.microphones[0].position[2] >= levels.LOWEST_WITH_COMB:
        return with_notes(
            metrics, levels.measured_delay(prepared.recording, prepared.measured["time"].to_numpy())
        )
    return metrics


def _against_the_first(stacked: xr.Dataset) -> xr.Dataset:
    """Split ``gain`` into the first microphone's and the transfer function, in the same memory."""
    gain = stacked["gain"].to_numpy()
    reference = gain[:, 0].copy()
    gain -= reference[:, None]
    return stacked.drop_vars("gain").assign(
        reference_gain=(("model", "time", "frequency"), reference),
        transfer_function=(stacked["gain"].dims, gain),
    )


def _result(
    prepared: Prepared, config: Config, folder: Path, metrics: xr.Dataset, *reduced: xr.Dataset
) -> xr.Dataset:
    result = prepared.measured
    for more in (
        prepared.staged.notes,
        _against_the_first(side_by_side(dict(zip(config.models.use, reduced, strict=True)))),
        metrics,
    ):
        result = with_notes(result, more)
    result = with_notes(result, score(result, config.spectrogram, config.comparison))
    if "reflection_delay" in result and "modelled_delay" in result:
        result["delay_error"] = levels.delay_error(result)
    result["time"].attrs = {"long_name": "time from the start of the recording to the middle of the frame"}
    return record(label(result), config.events[0].name, config, folder)


def _prepare(config: Config, _: object) -> Prepared:
    return prepare(config)


def graph(config: Config, folder: Path, store: Path, after: Delayed) -> Delayed:
    """Give the graph of the one event of `Config.only`, to follow a task. ``store`` keeps costly parts."""
    prepared = task(_prepare, config, after)
    question = task(_question, prepared, config, folder, store)
    header = header_of(config)
    found = answers(question, config.models, *config.spectrogram.shape(header.samples, header.sample_rate))
    reduced = [
        task(_reduced, prepared, config, name, answer)
        for name, answer in zip(config.models.use, found, strict=True)
    ]
    return task(_result, prepared, config, folder, task(_own_metrics, prepared, config), *reduced)
