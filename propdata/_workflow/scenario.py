"""The scene that settings describe: of a scenario, or of one flight."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._errors import InputError
from .._models import straight
from .._scene.flatten import flatten
from .._scene.scene import Atmosphere, Scene, Trajectory
from .._scene.track import Track, load_track
from .._scene.weather import build_atmosphere
from .._schema import label, warn
from .._schema.settings import Floats
from .config import Config, rising

# Sound from further than this many seconds away is not looked for on the track.
LONGEST_TRAVEL = 120.0
_DEFAULT_FREQUENCIES = np.arange(10.0, 5001.0, 10.0)
_DEFAULT_SPAN, _DEFAULT_STEP = 30.0, 0.1
_CLOSEST = 0.01  # m


@dataclass(frozen=True)
class Staged:
    """A scene with its times, and ``notes``: what a result records of it, warnings included."""

    scene: Scene
    times: Floats
    notes: xr.Dataset

    @property
    def spreading(self) -> Floats:
        """The loss in dB from 1 m to each microphone, in the free field of a fixed source."""
        return 20 * np.log10(
            np.linalg.norm(self.scene.positions - self.scene.trajectory.state(0.0)[0], axis=1)
        )


def scene_of(config: Config, atmosphere: Atmosphere, trajectory: Trajectory) -> Scene:
    """Put a scene together."""
    return Scene(
        atmosphere,
        config.ground,
        trajectory,
        {microphone.name: microphone.position for microphone in config.microphones},
        config.turbulence,
        absorption=config.atmosphere.absorption,
        convective_exponent=config.source.convective_exponent,
    )


def _described(scene: Scene, weather: xr.Dataset) -> xr.Dataset:
    axes = ("east", "north", "height")
    places = {
        f"microphone_{axis}": ("microphone", values)
        for axis, values in zip(axes, scene.positions.T, strict=True)
    }
    notes = scene.atmosphere.to_dataset().assign(places).assign_coords(microphone=list(scene.microphones))
    return label(notes.assign(weather.data_vars).assign_attrs(weather.attrs))


def stage_flight(config: Config, track: Track, times: Floats, when: np.datetime64 | None) -> Staged:
    """Build the scene of a flight heard at these times on the track's clock, in the air of ``when``."""
    atmosphere, weather = build_atmosphere(config.atmosphere, config.site, when)
    scene = scene_of(config, atmosphere, track.trajectory(times[0] - LONGEST_TRAVEL, times[-1]))
    emitted = straight.emission(scene, times).time[0]
    known = np.isfinite(emitted)
    if not known.any():
        raise InputError(
            f"{track.name} runs from {track.span[0]:.1f} to {track.span[1]:.1f} s, and no sound from it "
            f"arrives between {times[0]:.1f} and {times[-1]:.1f} s on that clock. Check the times and their "
            "zone."
        )
    heard = float(emitted[known][0]), float(emitted[known][-1])
    doubts = track.warnings + track.check(*heard)
    if not known.all():
        doubts.append(
            f"{track.name} does not cover {100 * (1 - known.mean()):.0f} % of the frames; no model answers "
            "there."
        )
    if config.models.two_dimensional:
        scene = flatten(scene, *heard)
        emitted = straight.emission(scene, times).time[0]
    position, velocity = scene.trajectory.state(emitted)
    line = position - scene.positions[0]
    if np.any(np.linalg.norm(position[:, None] - scene.positions, axis=-1) < _CLOSEST):
        raise InputError(
            f"{track.name} passes through a microphone. Check the heights and the site's elevation."
        )
    geometry = {
        "source_east": position[:, 0],
        "source_north": position[:, 1],
        "source_height": position[:, 2],
        "track_speed": np.linalg.norm(velocity, axis=1),
        "elevation_angle": np.degrees(np.arctan2(line[:, 2], np.hypot(line[:, 0], line[:, 1]))),
    }
    notes = _described(scene, weather).assign({name: ("time", values) for name, values in geometry.items()})
    if track.epoch is not None:
        notes.attrs["track_epoch"] = f"{np.datetime_as_string(track.epoch, 'us')}Z"
    return Staged(scene, times, warn(label(notes), *doubts))


def stage(config: Config) -> Staged:
    """Build a scenario's scene."""
    source = config.source
    if source.track is not None:
        track = load_track(source.track, config.site)
        nearest = track.passes(config.microphones[0].position)[0][0]
        around = np.round(nearest) + np.arange(
            -_DEFAULT_SPAN, _DEFAULT_SPAN + _DEFAULT_STEP / 2, _DEFAULT_STEP
        )
        times = rising(config.prediction.times or around)
        return stage_flight(config, track, times, track.instant(float(np.clip(nearest, times[0], times[-1]))))
    if source.position is None:
        raise InputError("A scenario needs a source. Add position or track to [source].")
    if config.prediction.times:
        raise InputError(
            "prediction.times is for a source with a track. Remove it, or give the source a track."
        )
    for microphone in config.microphones:
        if np.linalg.norm(np.subtract(microphone.position, source.position)) < _CLOSEST:
            raise InputError(
                f"Microphone {microphone.name!r} is at the source, {list(source.position)}. Move one."
            )
    atmosphere, weather = build_atmosphere(config.atmosphere, config.site, None)
    scene = scene_of(config, atmosphere, Trajectory.fixed(source.position))
    if config.models.two_dimensional:
        scene = flatten(scene, -1.0, 1.0)
    return Staged(scene, np.zeros(1), _described(scene, weather))


def frequencies_of(config: Config) -> Floats:
    """Give the frequencies that a scenario asks for."""
    return rising(config.prediction.frequencies or _DEFAULT_FREQUENCIES)
