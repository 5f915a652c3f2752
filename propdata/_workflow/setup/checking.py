"""Every problem of a campaign or a scenario that shows without running a model."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._errors import InputError
from ..._readers import DataFile
from ..._readers.assemble import Header, assemble, describe
from ..._scene.analytic import WindFormula
from ..._scene.sources import load
from ..._scene.track import Track, load_track
from ..._scene.track_settings import TrackFile, TrackSettings
from ..._scene.weather import build_atmosphere
from ..._scene.weather_settings import Weather
from ..._schema import warnings_of
from ..config import Config
from ..emission import spectrum_table
from ..execution import Progress
from ..loading import Given, absent_files, origin, table_of
from ..mistakes import Steps, absent, walk
from ..preparation import calibrated, header_of
from ..scenario import frequencies_of, stage
from ..solving import check_size
from ..timing import close_passes, plan_search
from .coverage import Span, spans_of, stretches
from .salvage import Salvaged, salvage
from .survey import since_1970

_SOURCE = "the source"


@dataclass
class Inspection:
    """What was found. Each message lists the events that it concerns; none, if it concerns the whole file."""

    errors: dict[str, list[str]] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)
    synthetic: bool = False

    def note(self, into: dict[str, list[str]], messages: list[str], event: str | None = None) -> None:
        """Enter messages. One that was said of the whole file is not said again of an event."""
        for message in messages:
            if event is None:
                into[message] = []
            elif message not in into or (into[message] and event not in into[message]):
                into.setdefault(message, []).append(event)

    @contextmanager
    def attempt(self, event: str | None = None) -> Iterator[None]:
        """Enter the bad input that ends a block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.note(self.errors, [str(error)], event)


def _there(settings: Any) -> bool:
    return not any(isinstance(leaf, Path) and absent(leaf) for _, leaf in walk(settings))


def _weather_files(found: Inspection, weather: Weather, timezone: str | None) -> bool:
    """Read each file of an atmosphere, and tell whether all could be."""
    wind = () if isinstance(weather.wind, WindFormula) else weather.wind
    profile = () if weather.profile is None else (weather.profile,)
    files: list[tuple[Any, DataFile | xr.Dataset]] = [
        (kind, file)
        for kind, each in (("wind", wind), ("sounding", weather.sounding), ("profile", profile))
        for file in each or ()
    ]
    read = 0
    for kind, file in (pair for pair in files if _there(pair[1])):
        with found.attempt():
            data = load(file, kind, timezone)
            found.note(found.warnings, warnings_of(data))
            found.spans += spans_of(data, kind)
            read += 1
    return read == len(files)


def _origin_of(track: Track) -> float:
    return 0.0 if track.epoch is None else float(since_1970(track.epoch))


def _track(found: Inspection, kept: Salvaged, settings: TrackSettings, event: str) -> Track | None:
    """Read a track, and place it if the site allows."""
    site, owner = kept.config.site, None if event == _SOURCE else event
    with found.attempt(owner):
        if not kept.intact("site"):
            if isinstance(settings, TrackFile):
                data = load(settings, "track", site.timezone)
                found.spans += [Span("track", s.start, s.stop, True, event) for s in spans_of(data, "track")]
            return None
        track = load_track(settings, site)
        found.note(found.warnings, track.warnings, owner)
        zero, dated = _origin_of(track), track.epoch is not None
        for first, last in stretches(track.time, gap=10.0):
            found.spans.append(Span("track", zero + first, zero + last, dated, event))
        for time, _ in close_passes(track.passes(kept.config.microphones[0].position)):
            found.spans.append(Span("pass", zero + time, zero + time, dated, event))
        return track
    return None


def _sound(found: Inspection, kept: Salvaged, index: int) -> Header | None:
    """Read an event's sound, as far as the microphones' tables allow."""
    event, header = kept.config.events[index], None
    config = kept.config.only(event)
    if not kept.sound(index, "recording", "window") or not _there(event.recording):
        return None
    counted = not any(place in kept.lost for place in ((), ("microphones",)))
    whole = kept.intact("microphones") and _there(config.microphones)
    with found.attempt(event.name):
        header = describe(event.recording, event.window, timezone=config.site.timezone)
        if _there(event.background):
            header_of(config)
        if whole:
            data = calibrated(config, event.recording, event.window)
        else:
            names = {
                m.name: m.model_copy(update={"full_scale": 1, "calibrator": None}) for m in config.microphones
            }
            data = assemble(
                event.recording, names if counted else None, event.window, timezone=config.site.timezone
            )
        doubts = warnings_of(data)
        found.note(found.warnings, [w for w in doubts if whole or "calibrat" not in w], event.name)
        if event.background and whole and _there(event.background):
            calibrated(config, event.background, None)
    return header


def _event(found: Inspection, kept: Salvaged, index: int, shared_air: bool) -> None:
    event = kept.config.events[index]
    config, name = kept.config.only(event), event.name
    air = _weather_files(found, event.atmosphere, config.site.timezone) if event.atmosphere else shared_air
    header, track = _sound(found, kept, index), None
    if kept.sound(index, "track") and _there(event.track):
        track = _track(found, kept, event.track, name)
    if track is None:
        if header and isinstance(event.start, datetime):
            stated = float(since_1970(config.site.utc(event.start)))
            found.spans.append(Span("recording", stated, stated + header.duration, True, name))
        return
    nearest = track.passes(config.microphones[0].position)[0][0]
    zero, dated = _origin_of(track), track.epoch is not None
    start, duration = (
        event.start if isinstance(event.start, float) else None,
        header.duration if header else 2.0,
    )
    if dated and isinstance(event.start, datetime):
        start = float(since_1970(config.site.utc(event.start))) - zero
    when = track.instant(nearest)
    searched = (
        header is None or not kept.intact("microphones", "comparison") or not kept.sound(index, "start")
    )
    if header and not searched:
        with found.attempt(name):
            search = plan_search(config, event, track, header)
            found.note(found.warnings, search.warnings, name)
            start, nearest, when = search.seconds, search.candidates[0][2], search.moments[0]
    first = nearest - duration / 2 if start is None else start
    if header:
        kind: Any = "unplaced" if start is None else "recording"
        found.spans.append(Span(kind, zero + first, zero + first + duration, dated, name))
    if not any(name in events and track.name in error for error, events in found.errors.items()):
        with found.attempt(name):
            middle = float(np.clip(nearest, *track.span))
            found.note(found.warnings, track.check(middle - duration / 2, middle + duration / 2), name)
    if air and kept.sound(index, "atmosphere") and (when is not None or not searched):
        with found.attempt(name):
            record = build_atmosphere(config.atmosphere, config.site, when)[1]
            found.note(found.warnings, warnings_of(record), name)


def _scenario(found: Inspection, kept: Salvaged, air: bool) -> None:
    config = kept.config
    if not kept.intact("source") or not _there(config.source):
        return
    with found.attempt():
        if (spectrum := spectrum_table(config.source)) is not None:
            found.note(found.warnings, warnings_of(spectrum))
    track = None if config.source.track is None else _track(found, kept, config.source.track, _SOURCE)
    if air and (track or config.source.track is None) and kept.intact("microphones", "prediction"):
        with found.attempt():
            staged = stage(config)
            found.note(found.warnings, warnings_of(staged.notes))
            if track:
                ends = (_origin_of(track) + staged.times[[0, -1]]).tolist()
                found.spans.append(Span("prediction", ends[0], ends[1], track.epoch is not None, _SOURCE))
            sizes = len(config.models.use), len(config.microphones), staged.times.size
            check_size(*sizes, frequencies_of(config).size, "Ask for fewer in [prediction].")


def _named(kept: Salvaged) -> Iterator[tuple[Steps, Any]]:
    """List the settings that may name files, without the stand-ins."""
    yield (), dict(kept.config) | {"events": ()}
    for index, event in enumerate(kept.config.events):
        yield ("events", index), {key: value for key, value in event if kept.sound(index, key)}


def inspect(given: Given, progress: Progress | None = None) -> Inspection:
    """Check the settings, then every file that the valid ones name."""
    found, table = Inspection(), table_of(given)
    kept = salvage(table, origin(given)[0])
    config: Config = kept.config
    found.synthetic = config.synthetic
    found.note(found.errors, [mistake.text for mistake in kept.mistakes])
    for steps, settings in _named(kept):
        found.note(found.errors, absent_files(settings, steps, table))
    air = _weather_files(found, config.atmosphere, config.site.timezone) and kept.intact("atmosphere", "site")
    for index in range(len(config.events)):
        _event(found, kept, index, air)
        if progress:
            progress(index + 1, len(config.events))
    if config.source.track is not None or config.source.position is not None:
        _scenario(found, kept, air)
    elif not config.events and kept.intact("events", "source"):
        nothing = "There is nothing to run. Add [[events]] for a campaign, or a [source] for a scenario."
        found.note(found.errors, [nothing])
    return found
