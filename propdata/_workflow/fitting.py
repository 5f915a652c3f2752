"""A campaign fitted, and its file with the fitted values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._compare.fitting import outcome
from .._compare.fitting.parameters import Trial, check_names, choose, trial
from .._compare.fitting.search import best_height, height_scores
from .._compare.fitting.solver import solve
from .._compare.fitting.target import Target
from .._compare.levels import LOWEST_WITH_COMB
from .._errors import InputError
from .._scene.track import Track
from .._scene.track_settings import NominalTrack
from .._schema import label, warn, warnings_of, with_notes
from .._schema.settings import Floats
from .._signal.cepstrum import reflection_strength
from .config import Config, Event
from .execution import Failure, Progress, execute, task, unwrap
from .loading import leaves, plain
from .preparation import prepare
from .provenance import record
from .writer import MAKER


@dataclass(frozen=True)
class _Read:
    """An event ready to fit."""

    target: Target
    track: Track
    warnings: list[str]


def _read(config: Config) -> _Read:
    prepared = prepare(config)
    target = Target.of(prepared.measured, prepared.staged.scene, config.spectrogram, config.comparison)
    return _Read(target, prepared.track, warnings_of(prepared.measured) + warnings_of(prepared.staged.notes))


def _trusts_clock(config: Config, event: Event) -> bool:
    return (event.alignment or config.comparison.alignment) == "clock"


def _height_scores(raised: Sequence[int], config: Config) -> dict[int, Floats]:
    """Score trial heights. While they are wrong, the level can align a recording but the pattern cannot."""
    if not _trusts_clock(config, event := config.events[0]):
        config = config.model_copy(update={"events": (event.model_copy(update={"alignment": "level"}),)})
    prepared = prepare(config)
    pressure, rate = prepared.recording["pressure"].to_numpy(), prepared.recording.attrs["sample_rate"]
    start = float(prepared.measured["track_time"])
    return {
        i: height_scores(reflection_strength(pressure[i], rate), prepared.staged.scene, i, start)
        for i in raised
    }


def _for_each_event(config: Config, work: Callable[[Config], Any]) -> list[Any]:
    found: dict[str, Any] = {}
    graphs = ((event.name, task(work, config.only(event))) for event in config.events)
    execute(graphs, len(config.events), found.__setitem__)
    for name, value in found.items():
        if isinstance(value, Failure):
            unwrap(replace(value, message=f"event {name!r}: {value.message}"))
    return [found[event.name] for event in config.events]


def _with_microphones(config: Config, heights: Floats, gains: Floats) -> Config:
    microphones = tuple(
        each.model_copy(
            update={"position": (*each.position[:2], float(height)), "gain": each.gain + float(gain)}
        )
        for each, height, gain in zip(config.microphones, heights, gains, strict=True)
    )
    return config.model_copy(update={"microphones": microphones})


def _fitted_event(event: Event, read: _Read, after: Trial) -> Event:
    track, start = event.track, read.target.start + after.clock
    if isinstance(track, NominalTrack):
        rise, aside = float(after.offset[2]), float(after.offset @ read.target.right)
        # Its clock counts from the closest approach, which a climb moves along with the height.
        start += rise * np.sin(np.radians(track.climb_angle)) / track.speed
        moved: dict[str, Any] = {
            "height": track.height + rise,
            "lateral_offset": track.lateral_offset + aside,
        }
    else:
        moved = {"position_offset": tuple((track.position_offset + after.offset).tolist())}
    instant = read.track.instant(start)
    when = float(start) if instant is None else instant.astype("datetime64[us]").item().replace(tzinfo=UTC)
    own = after.scene.turbulence if event.turbulence else None
    return event.model_copy(
        update={
            "track": track.model_copy(update=moved),
            "start": when,
            "alignment": "clock",
            "turbulence": own,
        }
    )


def fit(
    config: Config, folder: Path, names: Sequence[str], progress: Progress | None = None
) -> tuple[xr.Dataset, Config]:
    """Fit all of a campaign's events at once, and give the result and the fitted settings."""
    check_names(names)
    heights = np.array([microphone.position[2] for microphone in config.microphones])
    if heights.size < 2:
        raise InputError(
            "A fit needs two microphones. For a lone one, `run` compares the reflection's delay."
        )
    raised = [i for i, z in enumerate(heights) if z >= LOWEST_WITH_COMB and "microphone_height" in names]
    found = heights.copy()
    if raised:
        scores = _for_each_event(config, partial(_height_scores, raised))
        found[raised] = [best_height([each[i] for each in scores], heights[i]) for i in raised]
    reads: list[_Read] = _for_each_event(_with_microphones(config, found, 0 * found), _read)

    targets, events = [read.target for read in reads], [event.name for event in config.events]
    free = [not _trusts_clock(config, event) for event in config.events]
    gains = np.median([each.mismatch() for each in targets], axis=0) if "gain" in names else np.empty(0)
    parameters = choose(names, targets[0].scene, gains, free)
    solution = solve(targets, parameters, progress)
    after = [trial(each.scene, each.right, i, parameters, solution.scaled) for i, each in enumerate(targets)]
    stated = {microphone.name: microphone.position for microphone in config.microphones}
    before = [Trial.unchanged(replace(each.scene, microphones=stated)) for each in targets]

    given = {"microphone_height": heights, "gain": np.array([each.gain for each in config.microphones])}
    result = with_notes(
        outcome.values(parameters, solution, given, list(stated), events),
        outcome.before_and_after(targets, before, after),
    )
    result["track_time"] = (
        "event",
        [each.start + fitted.clock for each, fitted in zip(targets, after, strict=True)],
    )
    warn(
        result,
        *(f"{name}: {text}" for name, read in zip(events, reads, strict=True) for text in read.warnings),
    )

    scene, turbulence = after[0].scene, config.turbulence
    if turbulence and turbulence.preset is None and "friction_velocity" in result:
        turbulence = turbulence.model_copy(update={"friction_velocity": float(result["friction_velocity"])})
    changes = {
        "ground": scene.ground,
        "turbulence": turbulence,
        "events": tuple(map(_fitted_event, config.events, reads, after)),
    }
    fitted = _with_microphones(config, scene.positions[:, 2], after[0].gains).model_copy(update=changes)
    return record(label(result), config.title or "Fit", config, folder), fitted


def as_toml(config: Config, folder: Path, notes: Sequence[str]) -> str | None:
    """Spell fitted settings as a campaign file in a folder; None if they hold a dataset from Python."""
    import tomli_w

    if any(isinstance(leaf, xr.Dataset) for leaf in leaves(config)):
        return None
    comments = "".join(f"# {''.join(c for c in note if c.isprintable())}\n" for note in notes)
    tables = tomli_w.dumps(plain(config, folder, defaults=False))
    return f"# {MAKER} fit: the campaign, with the fitted values in place.\n{comments}\n{tables}"
