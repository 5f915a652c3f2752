"""One event read, calibrated and aligned."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._compare.background import without_the_source
from .._compare.measured import measure
from .._compare.synchrony import out_of_step
from .._errors import InputError
from .._readers.assemble import Header, assemble, describe
from .._readers.dates import NO_ZONE
from .._scene.track import Track, load_track
from .._schema import warn, warnings_of
from .._signal.spectrogram import spectrogram
from .config import Config, Files
from .scenario import Staged, stage_flight
from .solving import check_size
from .timing import find_start


@dataclass(frozen=True)
class Prepared:
    """An event read and aligned: its calibrated sound, its spectrograms, its track and its scene."""

    recording: xr.Dataset
    measured: xr.Dataset
    track: Track
    staged: Staged
    when: np.datetime64 | None


def header_of(config: Config) -> Header:
    """Look at the recording of the one event of `Config.only`, and refuse one that cannot be analysed."""
    event = config.events[0]
    header = describe(event.recording, event.window, timezone=config.site.timezone)
    remedy = "Give the event a window, or lower spectrogram.max_frequency or spectrogram.points."
    shape = config.spectrogram.shape(header.samples, header.sample_rate)
    check_size(len(config.models.use), len(config.microphones), *shape, remedy)
    bins, (low, high) = config.spectrogram.frequencies(header.sample_rate), config.comparison.band
    if np.count_nonzero((bins >= low) & (bins <= high)) < 3:
        raise InputError(
            f"comparison.band = {[low, high]} holds fewer than three of the spectrogram's bins, which reach "
            f"{bins[-1]:g} Hz. Widen it."
        )
    if event.background and (rate := describe(event.background).sample_rate) != header.sample_rate:
        raise InputError(
            f"The background is sampled at {rate:g} Hz and the recording at {header.sample_rate:g} Hz. Give "
            "a background made with the same settings."
        )
    return header


def calibrated(config: Config, files: Files, window: tuple[float, float] | None) -> xr.Dataset:
    """Read sound in Pa, a channel for each microphone."""
    microphones = {microphone.name: microphone for microphone in config.microphones}
    recording = assemble(files, microphones, window, timezone=config.site.timezone)
    if any(gains := [microphone.gain for microphone in config.microphones]):
        pressure = recording["pressure"]
        factors = (10 ** (np.array(gains)[:, None] / 20)).astype(pressure.dtype)
        recording["pressure"] = pressure.copy(data=pressure.to_numpy() * factors)
    return recording


def _spectra(config: Config, recording: xr.Dataset) -> xr.Dataset:
    return spectrogram(recording, config.spectrogram).rename(channel="microphone")


def prepare(config: Config) -> Prepared:
    """Read and align the one event of `Config.only`."""
    event, header = config.events[0], header_of(config)
    track = load_track(event.track, config.site)
    recording = calibrated(config, event.recording, event.window)
    spectra, quiet = _spectra(config, recording), None
    if event.background:
        quiet = _spectra(config, calibrated(config, event.background, None))
    measured = measure(spectra, config.comparison, quiet)
    timing = find_start(config, event, track, header, recording, measured)
    found = timing.alignment
    staged = stage_flight(config, track, found.start + measured["time"].to_numpy(), timing.when)
    if quiet is None:
        measured["background_level"] = without_the_source(
            measured, staged.scene, staged.times, config.spectrogram
        )
    start = timing.stated if track.epoch is None else track.instant(found.start)
    measured = measured.assign(
        recording_start=np.array(start, "datetime64[ns]"),
        track_time=found.start,
        alignment_confidence=found.confidence,
    )
    if found.scores.size:
        measured["alignment_score"] = xr.DataArray(
            found.scores, {"alignment_shift": found.starts - found.start}
        )
    measured.attrs |= {
        "event": event.name,
        "alignment_method": found.method,
        "calibration": recording.attrs.get("calibration", ""),
    }
    # A stated start replaces the recorder's clock, whose zone then does not matter.
    doubts = [text for text in warnings_of(recording) if event.start is None or NO_ZONE not in text]
    doubts += out_of_step(recording, [microphone.position for microphone in config.microphones])
    return Prepared(recording, warn(measured, *doubts, *timing.warnings), track, staged, timing.when)
