"""When an event's recording may have started on its track's clock, and the choice among those times."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import xarray as xr

from .._compare import alignment
from .._compare.alignment import Alignment, Window
from .._compare.levels import LOWEST_WITH_COMB
from .._errors import InputError
from .._readers.assemble import Header
from .._scene.track import Track
from .._scene.weather import build_atmosphere
from .._signal.cepstrum import reflection_strength
from .config import Config, Event
from .scenario import LONGEST_TRAVEL, scene_of

_MOST_PASSES = 24
_PASS_MARGIN = 30.0  # s that a recording may start after a pass, or end before it
_SOUND_SPEED = 340.0
# Below the first confidence a match is not used; below the second it is used with a warning.
_NO_MATCH, _DOUBTFUL = 0.1, 0.2
# A synthetic recording's pattern correlates by over 0.7 with its own flight's, and under 0.35 with another's.
_POOR_MATCH = 0.4
_FAR, _OUT_OF_EARSHOT = 15e3, 35e3  # m


@dataclass(frozen=True)
class Timing:
    """The alignment, the instant whose air it used, the recording's own idea of its start, and warnings."""

    alignment: Alignment
    when: np.datetime64 | None
    stated: np.datetime64 | None
    warnings: list[str]


@dataclass(frozen=True)
class Search:
    """Where and how to look for a recording's start, which ``seconds`` on the track's clock hints at.

    ``candidates`` are (earliest start, latest start, time of the pass), and ``moments`` their air's instants.
    """

    seconds: float | None
    stated: np.datetime64 | None
    method: str
    insisted: bool
    candidates: list[tuple[float, float, float]]
    moments: list[np.datetime64 | None]
    warnings: list[str]


def close_passes(passes: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Keep those of (time, distance), nearest first, that are near enough to be worth recording."""
    return [(time, distance) for time, distance in passes if distance < 3 * passes[0][1] + 300]


def _hint(
    config: Config, event: Event, track: Track, header: Header
) -> tuple[float | None, np.datetime64 | None, list[str]]:
    """Give the stated start on the track's clock and in UTC, each if known, and warnings."""
    stated, warnings, given = header.start, [], event.start
    if isinstance(given, datetime):
        stated = config.site.utc(given)
        if given.tzinfo is None and config.site.timezone is None:
            warnings.append(
                f"start = {given.isoformat()} has no zone and the site has no timezone, so it is read as UTC."
            )
    seconds = given if isinstance(given, float) else None
    if seconds is None and stated is not None and track.epoch is not None:
        seconds = float((stated - track.epoch) / np.timedelta64(1, "s"))
    if seconds is None:
        return None, stated, warnings
    reach = config.comparison.search
    if track.span[0] - header.samples / header.sample_rate - reach < seconds < track.span[1] + reach:
        return seconds, stated, warnings
    if given is not None:
        raise InputError(
            f"start = {given.isoformat() if isinstance(given, datetime) else given}, but {track.name} runs "
            f"from {track.period}, so the track does not overlap the recording. Check start, its zone and "
            "the track, or remove start to search the whole track."
        )
    return (
        None,
        stated,
        [
            f"The recording's header says {np.datetime_as_string(np.datetime64(stated), 's')}, but "
            f"{track.name} runs from {track.period}. That clock is ignored, and the whole track is searched: "
            "check that the two belong together."
        ],
    )


def _candidates(
    config: Config, track: Track, seconds: float | None, duration: float, warnings: list[str]
) -> list[tuple[float, float, float]]:
    """List (earliest start, latest start, time whose air to use)."""
    passes = track.passes(config.microphones[0].position)
    if (nearest := passes[0][1]) > _FAR:
        fault = (
            f"{track.name} comes no nearer to the microphones than {nearest / 1000:.0f} km. Check the track, "
            "and the site's latitude and longitude with their signs."
        )
        if nearest > _OUT_OF_EARSHOT:
            raise InputError(fault)
        warnings.append(fault)
    if seconds is not None:
        reach = config.comparison.search
        near = [
            time for time, _ in passes if seconds - reach - _PASS_MARGIN < time < seconds + duration + reach
        ]
        if not near:
            away = min((time - seconds - duration / 2 for time, _ in close_passes(passes)), key=abs)
            warnings.append(
                f"No pass of {track.name} falls within the recording, give or take comparison.search: "
                f"the nearest is {abs(away):.0f} s {'later' if away > 0 else 'earlier'}. Check start and the "
                "track."
            )
        middle = min(
            near, key=lambda time: abs(time - seconds - duration / 2), default=seconds + duration / 2
        )
        return [(seconds - reach, seconds + reach, middle)]
    close = [(time + distance / _SOUND_SPEED, time) for time, distance in close_passes(passes)]
    if len(close) > _MOST_PASSES:
        raise InputError(
            f"{track.name} passes the microphones {len(close)} times. Give the event a start, to say which."
        )
    return [(heard - duration - _PASS_MARGIN, heard + _PASS_MARGIN, time) for heard, time in close]


def _method(config: Config, event: Event) -> tuple[str, bool]:
    """Give the method, and whether it was asked for by name."""
    heights = [microphone.position[2] for microphone in config.microphones]
    comb, pair = heights[0] >= LOWEST_WITH_COMB, max(heights) - min(heights) > 0.05
    method = event.alignment or config.comparison.alignment
    if method == "pattern" and not pair:
        raise InputError(
            'alignment = "pattern" needs microphones at two heights. Use "delay", "level" or "auto".'
        )
    if method == "delay" and not comb:
        raise InputError(
            'alignment = "delay" needs the first microphone off the ground. Use "pattern", "level" or "auto".'
        )
    return (
        ("pattern" if pair else "delay" if comb else "level", False) if method == "auto" else (method, True)
    )


def plan_search(config: Config, event: Event, track: Track, header: Header) -> Search:
    """Settle all of an alignment that needs no sound and no model, and refuse what cannot be aligned."""
    seconds, stated, warnings = _hint(config, event, track, header)
    method, insisted = _method(config, event)
    candidates = _candidates(config, track, seconds, header.duration, warnings)
    moments = [stated if track.epoch is None else track.instant(middle) for *_, middle in candidates]
    if method == "clock":
        if seconds is None:
            raise InputError(
                'alignment = "clock" needs the start on the track\'s clock. Give the event a start.'
            )
    elif header.duration < 1 or config.spectrogram.times(header.samples, header.sample_rate).size < 8:
        raise InputError(
            f'{header.duration:.2f} s of sound is too short to align. Give a start and alignment = "clock".'
        )
    elif len(candidates) == 1:
        # Refuse an impossible flight before the rays meet it.
        closest = float(np.clip(candidates[0][2], *track.span))
        track.check(closest - 1, closest + 1)
    return Search(seconds, stated, method, insisted, candidates, moments, warnings)


def _refuse_swapped(config: Config, event: Event, found: Alignment) -> None:
    """Refuse a pattern that matches well, but upside down: no fault of track or air can do that."""
    if (inverse := -found.scores.min()) > max(0.3, 2.5 * found.scores.max()):
        names = [microphone.name for microphone in config.microphones]
        raise InputError(
            f"{', '.join(file.path.name for file in event.recording)}: the channels seem to be swapped, as "
            f"the measured pattern is the modelled one upside down (correlation -{inverse:.2f}). They must "
            f"follow the microphones ({', '.join(names)}): reorder those, or the channels, as in "
            '{ path = "...", channels = [2, 1] }.'
        )


def find_start(
    config: Config, event: Event, track: Track, header: Header, recording: xr.Dataset, measured: xr.Dataset
) -> Timing:
    """Align a recording with its track."""
    search, duration = plan_search(config, event, track, header), header.duration
    method, moments, stated, warnings = search.method, search.moments, search.stated, search.warnings
    if method == "clock" and search.seconds is not None:
        return Timing(Alignment(search.seconds, 0, "clock"), moments[0], stated, warnings)

    windows = []
    for (earliest, latest, _), moment in zip(search.candidates, moments, strict=True):
        atmosphere = build_atmosphere(config.atmosphere, config.site, moment)[0]
        path = track.trajectory(earliest - LONGEST_TRAVEL, latest + duration)
        windows.append(Window(scene_of(config, atmosphere, path), earliest, latest))
    if method == "pattern":
        found = alignment.by_pattern(measured, windows)
        _refuse_swapped(config, event, found)
    elif method == "delay":
        found = alignment.by_delay(
            reflection_strength(recording["pressure"].to_numpy()[0], header.sample_rate), windows
        )
    if method == "level" or (
        found.confidence < _NO_MATCH and found.scores.max() < _POOR_MATCH and not search.insisted
    ):
        failed = None if method == "level" else found
        found = alignment.by_level(measured, windows)
        why = ""
        if failed is not None:
            found = replace(found, confidence=failed.confidence)
            why = (
                f"No start stands out by the {method} (confidence {failed.confidence:.2f}); check the "
                "channel order, the heights and the track. "
            )
        warnings.append(
            f"{why}The recording is aligned by its loudest moment, which the source's directivity can put "
            "out by seconds."
        )
    elif method == "pattern" and found.scores.max() < _POOR_MATCH:
        warnings.append(
            f"The recording matches {track.name} poorly (correlation {found.scores.max():.2f}), so the "
            "alignment is doubtful and the scores may mean nothing. Check that the two are of the same "
            "flight, then the microphones' heights and order, the site and the track's altitude. "
            "`propdata fit` can find a height."
        )
    elif found.confidence < _DOUBTFUL:
        warnings.append(
            f"The alignment by the {method} is doubtful (confidence {found.confidence:.2f}): another start "
            "matches almost as well. Check the track and the heights, or narrow comparison.search round a "
            "start."
        )
    return Timing(found, moments[found.window], stated, warnings)
