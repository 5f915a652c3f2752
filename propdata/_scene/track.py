"""A position log in the local frame, and the smooth path through any stretch of it."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._errors import InputError
from .._schema import warnings_of
from .._schema.settings import Floats
from . import fixes as faults
from .scene import Trajectory
from .site import Site
from .smoothing import smooth
from .sources import load, name_of
from .track_settings import FASTEST, NominalTrack, TrackDataset, TrackFile, TrackSettings

_MARGIN = 30.0  # s
_MARGIN_FIXES = 12
_ROUGH = 10.0  # m of scatter that earns a warning
_NOMINAL_SPAN = 1800.0  # s, either side of the closest approach
# A receiver's errors last for seconds, so they look like motion to any test of the data alone.
_SHORTEST_GPS_PERIOD = 4.0  # s


@dataclass(frozen=True, eq=False)
class Track:
    """A source's fixes: ``position[fix, axis]`` in m, at ``time`` in s after ``epoch``.

    ``warnings`` hold for the whole log; `check` gives those of one stretch. ``dropped`` has the times of the
    fixes that were left out, by reason. ``line`` is the exact path of a nominal flight.
    """

    name: str
    time: Floats
    position: Floats
    epoch: np.datetime64 | None = None
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, Floats] = field(default_factory=dict)
    geodetic: bool = False
    doubt: str | None = None
    smoothing: float | None = None
    line: Trajectory | None = None

    @property
    def nominal(self) -> bool:
        """Whether the flight was stated rather than logged."""
        return self.line is not None

    @property
    def span(self) -> tuple[float, float]:
        """The times of the first and the last fix."""
        return float(self.time[0]), float(self.time[-1])

    def instant(self, time: float) -> np.datetime64 | None:
        """Give the UTC instant of a time on the track's clock, if that clock has dates."""
        return None if self.epoch is None else self.epoch + np.timedelta64(round(1e6 * time), "us")

    def spell(self, time: float) -> str:
        """Word a time on the track's clock, as a date if it can be."""
        instant = self.instant(time) if abs(time) < 1e9 else None
        return f"{time:.1f} s" if instant is None else f"{np.datetime_as_string(instant, 's')}Z"

    @property
    def period(self) -> str:
        """The span, in words."""
        return " to ".join(map(self.spell, self.span))

    def passes(self, position: ArrayLike) -> list[tuple[float, float]]:
        """List (time, distance) of the closest approaches to a point, nearest first."""
        return faults.closest_approaches(self.time, self.position - np.asarray(position, float))

    def trajectory(self, start: float, stop: float) -> Trajectory:
        """Smooth the stretch between two times, and a margin round it. Long gaps stay unknown."""
        if self.line is not None:
            return self.line
        window = self._window(start - _MARGIN, stop + _MARGIN, _MARGIN_FIXES)
        knots, pieces = [], []
        for whole in faults.runs(self.time):
            run = slice(max(whole.start, window.start), min(whole.stop, window.stop))
            if run.stop - run.start > 1:
                times, cubics = self._smooth(self.time[run], self.position[run])
                knots.append(times)
                pieces += [cubics, np.full((1, 4, 3), np.nan)]
        if not knots:
            return Trajectory(self.time[window][[0, -1]], np.full((1, 4, 3), np.nan))
        return Trajectory(np.concatenate(knots), np.concatenate(pieces[:-1]))

    def check(self, start: float, stop: float) -> list[str]:
        """Refuse a stretch that no source can have flown, and list what is doubtful about it."""
        path = self.trajectory(start, stop)
        first, last = max(start, self.span[0]), min(stop, self.span[1])
        times = np.linspace(first, last, int(np.clip(4 * (last - first), 2, 1e5)))
        # Raised, because a trajectory does not go below the ground.
        position, velocity = path.shifted(offset=(0, 0, 1e5)).state(times)
        known = np.isfinite(position[:, 2])
        if first > last or not known.any():
            raise InputError(
                f"{self.name} has no fixes from {self.spell(start)} to {self.spell(stop)}; it runs from "
                f"{self.period}. Check the times and their zone."
            )
        times, speed = times[known], np.linalg.norm(velocity[known], axis=1)
        if speed.max() >= FASTEST:
            raise InputError(
                f"{self.name}: the source moves at {speed.max():.0f} m/s at "
                f"{self.spell(times[speed.argmax()])}, and the models hold only below the speed of sound, "
                "not for a supersonic track. Check the units of time and position."
            )
        found = self._underground(times, position[known, 2] - 1e5) + self._gaps(first, last)
        heard = self._window(first, last, 0)
        miss = np.linalg.norm(path.state(self.time[heard])[0] - self.position[heard], axis=1)
        if np.isfinite(miss).any() and (scatter := np.sqrt(np.nanmean(miss**2))) > _ROUGH:
            found.append(
                f"{self.name}: the fixes lie {scatter:.0f} m (rms) from the smooth path through them."
            )
        for reason, dropped in self.dropped.items():
            if count := np.count_nonzero((dropped >= start) & (dropped <= stop)):
                found.append(f"{self.name}: fixes left out as {reason}: {count}.")
        return found + ([self.doubt] if self.doubt else [])

    def _window(self, start: float, stop: float, more: int) -> slice:
        first, last = np.searchsorted(self.time, start, "right"), np.searchsorted(self.time, stop)
        return slice(max(int(first) - more, 0), min(int(last) + more, self.time.size))

    def _smooth(self, time: Floats, position: Floats) -> tuple[Floats, Floats]:
        least = np.array([1e-6, 1e-6, max(faults.resolution(position[:, 2]) / 2, 1e-6)])
        # A stamp that is off by half an interval scatters its fix along the path, as trackers' stamps do.
        step = np.diff(time)
        speed = np.median(np.linalg.norm(np.diff(position, axis=0), axis=1) / step)
        most = 10.0 + speed * np.clip(np.median(step) / 2, 0.5, 5.0) * np.array([1, 1, 0.1])
        if not self.geodetic:  # the corners of a clean table are not noise
            most = np.minimum(most, 3 * faults.scatter(time, position))
        most = np.maximum(most, least)
        shortest = _SHORTEST_GPS_PERIOD if self.geodetic else 0.0
        return smooth(time, position, period=self.smoothing, shortest=shortest, noise=(least, most))

    def _underground(self, times: Floats, height: Floats) -> list[str]:
        depth = -height.min()
        if depth < 0.05:
            return []
        if self.nominal:
            return ["The nominal flight meets the ground, and is taken to roll along it from there."]
        when = self.spell(times[height.argmin()])
        fault = f"{self.name}: the track is {depth:.1f} m below the ground at {when}"
        remedy = "Check site.elevation and the track's datum, or give the track an altitude_offset."
        if depth > (10.0 if self.geodetic and height.max() > 0 else 2.0):
            raise InputError(f"{fault}, and no source flies underground. {remedy} {self.doubt or ''}".strip())
        return [f"{fault}. It is held at the ground there, and may be as much too low elsewhere. {remedy}"]

    def _gaps(self, start: float, stop: float) -> list[str]:
        step, usual, long = np.diff(self.time), faults.usual_step(self.time), faults.long_gaps(self.time)
        heard = (self.time[1:] > start) & (self.time[:-1] < stop)
        bridged = ~long & (step > np.clip(3.5 * usual, 2.0, faults.LONG_GAP))
        found = []
        for gaps, result in ((long, "The models give no answer"), (bridged, "The path is interpolated")):
            if (places := np.flatnonzero(gaps & heard)).size:
                worst = places[step[places].argmax()]
                others = f", the longest of {places.size}" if places.size > 1 else ""
                found.append(
                    f"{self.name} has a gap of {step[worst]:.1f} s after {self.spell(self.time[worst])}"
                    f"{others}. {result} there."
                )
        return found


def load_track(settings: TrackSettings, site: Site) -> Track:
    """Read a track into the site's frame, and drop its stale fixes and outliers."""
    if isinstance(settings, NominalTrack):
        return _nominal(settings)
    source = settings.dataset if isinstance(settings, TrackDataset) else settings
    name, data = name_of(source, "track"), load(source, "track", site.timezone)
    geodetic = not {"east", "north"} <= set(data.variables)
    if geodetic:
        east, north = site.local(data["latitude"], data["longitude"], name)
    else:
        east, north = data["east"].values, data["north"].values
    height, doubt = _heights(data, settings, site, name)
    position = np.column_stack([east, north, height + (settings.altitude_offset or 0.0)])
    position += settings.position_offset
    stamps = data["time"].values
    epoch = stamps[0] if stamps.dtype.kind == "M" else None
    time = np.asarray(stamps if epoch is None else (stamps - epoch) / np.timedelta64(1, "s"), float)
    whole = np.isfinite(height)
    dropped, time, position = {"lacking an altitude": time[~whole]}, time[whole], position[whole]
    for reason, find in (("repeats of a position", faults.stale), ("outliers", faults.outliers)):
        bad = find(time, position)
        dropped[reason], time, position = time[bad], time[~bad], position[~bad]
    return Track(name, time, position, epoch, warnings_of(data), dropped, geodetic, doubt, settings.smoothing)


def _heights(
    data: xr.Dataset, settings: TrackFile | TrackDataset, site: Site, name: str
) -> tuple[Floats, str | None]:
    """Give heights above the ground, and any doubt about their datum."""
    if "altitude" not in data:
        return data["height"].values, None
    datum = settings.datum or data["altitude"].attrs["datum"]
    altitude = data.get(f"{datum}_altitude", data["altitude"]).values
    if datum == "barometric":  # a tracker writes 0 on the ground, however high that lies
        altitude = np.where(altitude == 0, np.nan, altitude)
    height = site.height(altitude, datum, name)
    if np.isfinite(height).sum() < 2:
        raise InputError(f"{name} has no {datum} altitude. Choose another datum.")
    doubt = None
    if datum == "barometric" and site.qnh is not None:
        doubt = "barometric, so heights are 1 % too low for each 3 K that the air is warmer than standard."
    elif settings.altitude_offset is None and datum == "barometric":
        doubt = "barometric and uncorrected, so it may be 100 m or more off. Set site.qnh or altitude_offset."
    elif settings.altitude_offset is None and datum == "ellipsoid" and site.geoid_height is None:
        doubt = "above the ellipsoid, up to 100 m from sea level. Set site.geoid_height or altitude_offset."
    elif settings.altitude_offset is None and datum == "unknown":
        doubt = 'taken as above sea level, though the file does not say. If it is, set datum = "sea_level".'
    return height, doubt and f"{name}: the altitude is {doubt}"


def _nominal(flight: NominalTrack) -> Track:
    heading, climb = np.radians([flight.heading, flight.climb_angle])
    ahead = np.array([np.sin(heading) * np.cos(climb), np.cos(heading) * np.cos(climb), np.sin(climb)])
    right = flight.lateral_offset * np.array([np.cos(heading), -np.sin(heading)])
    abeam = np.array([*right, flight.height])
    closest = abeam - (abeam @ ahead) * ahead
    line = Trajectory.straight(closest, flight.speed * ahead, -_NOMINAL_SPAN, _NOMINAL_SPAN)
    time = np.arange(-_NOMINAL_SPAN, _NOMINAL_SPAN + 1)
    return Track("the nominal flight", time, line.state(time)[0], line=line)
