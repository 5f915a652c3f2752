"""The ground, air and terrain along the axis, and what a vertical plane cuts from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import InputError
from ..._physics.ground import Ground
from ..._scene.profile import from_table
from ..._scene.scene import Atmosphere, Scene
from ..._scene.sources import load, name_of
from ..._schema.settings import Floats
from .options import Options

# Slopes in degrees: the sheared frame's error grows with their square.
DOUBTFUL_SLOPE, _STEEPEST_SLOPE = 12.0, 25.0


@dataclass(frozen=True)
class Landscape:
    """``airs`` hold at ``stations``, in m along the axis; the air is linear between and constant beyond."""

    scene: Scene
    options: Options
    stations: Floats
    airs: list[Atmosphere]
    warnings: list[str]

    @classmethod
    def of(cls, scene: Scene, options: Options) -> Self:
        """Read the stations. The scene's own air holds at the site, unless a station stands there."""
        airs, warnings, site = {0.0: scene.atmosphere}, [], scene.atmosphere
        for station in options.stations:
            table, name = load(station.profile, "profile", None), name_of(station.profile, "profile")
            air, assumed = from_table(table, name, humidity=None, pressure=site.air_pressure[0])
            if "relative_humidity" not in table:
                air = replace(air, relative_humidity=site.at(air.height).relative_humidity)
            airs[station.distance] = air
            warnings += assumed
        places = sorted(airs)
        return cls(scene, options, np.array(places), [airs[place] for place in places], warnings)

    @property
    def axis(self) -> Floats:
        """The axis as a unit vector (east, north)."""
        bearing = np.radians(self.options.axis or 0.0)
        return np.array([np.sin(bearing), np.cos(bearing)])

    @property
    def isotropic(self) -> bool:
        """Whether all bearings are alike."""
        windy = np.any(self.scene.atmosphere.wind_east) or np.any(self.scene.atmosphere.wind_north)
        return not (windy or self.options.strips or self.options.stations or self.options.terrain)

    @cached_property
    def elevation(self) -> Callable[[ArrayLike], Floats]:
        """The terrain against distance along the axis: monotone cubics, level beyond the ends."""
        if not self.options.terrain:
            return lambda distance: np.zeros(np.shape(distance))
        from scipy.interpolate import PchipInterpolator

        places, levels = np.array(self.options.terrain).T
        curve = PchipInterpolator(np.r_[places[0] - 1, places, places[-1] + 1], np.pad(levels, 1, "edge"))
        return lambda distance: curve(np.clip(distance, places[0], places[-1]))


@dataclass(frozen=True)
class Transect:
    """The vertical plane from ``origin`` (east, north) along the unit vector ``heading``, ``length`` m long.

    Sound travels along the heading if ``sense`` is 1, and against it if −1. Its paths reach about
    ``height``.
    """

    landscape: Landscape
    origin: Floats
    heading: Floats
    sense: int
    length: float
    height: float

    def distance(self, ranges: ArrayLike) -> Floats:
        """Turn ranges into distances along the axis."""
        axis = self.landscape.axis
        return self.origin @ axis + np.asarray(ranges, float) * (self.heading @ axis)

    def elevation(self, ranges: ArrayLike) -> Floats:
        """Give the terrain."""
        return self.landscape.elevation(self.distance(ranges))

    def wind(self, air: Atmosphere) -> Floats:
        """Give the wind along the sound's way."""
        return self.sense * (air.wind_east * self.heading[0] + air.wind_north * self.heading[1])

    def shares(self, ranges: ArrayLike) -> Floats:
        """Give each station's share in the air at these ranges, as (station, range)."""
        stations = self.landscape.stations
        return np.array([np.interp(self.distance(ranges), stations, one) for one in np.eye(stations.size)])

    @cached_property
    def airs(self) -> dict[int, Atmosphere]:
        """The air of the stations that have a share anywhere, by their numbers.

        Crosswind is folded into its sound speed. To keep to the plane, a wave leans into the mean crosswind
        v̄ of its path, which adds (2vv̄ − v̄²)/c⁴ to its squared slowness where the crosswind is v.
        """
        near, far = np.sort(self.distance([0.0, self.length]))
        stations = self.landscape.stations
        used = self.shares([0.0, self.length]).any(axis=1) | ((stations > near) & (stations < far))
        airs = {int(i): self.landscape.airs[i] for i in np.flatnonzero(used)}
        if self.landscape.options.narrow:
            return airs
        heights = (np.arange(16) + 0.5) / 16 * max(self.height, 0.5)
        mean = np.mean([self._crosswind(air.at(heights)) for air in airs.values()])
        for i, air in airs.items():
            lean = mean * (2 * self._crosswind(air) - mean) / air.sound_speed**2
            airs[i] = replace(air, sound_speed=air.sound_speed / np.sqrt(1 + lean))
        return airs

    def _crosswind(self, air: Atmosphere) -> Floats:
        return air.wind_north * self.heading[0] - air.wind_east * self.heading[1]

    @cached_property
    def sections(self) -> list[tuple[float, float, Ground]]:
        """The stretches of one ground, as (first range, last range, ground)."""
        strips, (near, far) = self.landscape.options.strips, self.distance([0.0, self.length])
        inside = [end for s in strips for end in s.ends if min(near, far) < end < max(near, far)]
        # An edge within a millimetre of an end or of another edge is that end or edge.
        edges = np.unique(np.round([(end - near) / (far - near) * self.length for end in inside], 3))
        edges = np.r_[0.0, edges[(edges > 0) & (edges < self.length - 1e-3)], self.length]
        grounds = (
            next((s.ground for s in strips if s.ends[0] <= middle < s.ends[1]), self.landscape.scene.ground)
            for middle in self.distance((edges[1:] + edges[:-1]) / 2)
        )
        return list(zip(edges[:-1], edges[1:], grounds, strict=True))

    @cached_property
    def relief(self) -> tuple[float, float, float]:
        """The terrain's span of heights in m, steepest slope in radians and greatest curvature in 1/m."""
        if not self.landscape.options.terrain:
            return 0.0, 0.0, 0.0
        count = int(np.clip(4 * self.length, 64, 40_000))
        ranges, step = np.linspace(0, self.length, count, retstep=True)
        levels = self.elevation(ranges)
        slopes = np.abs(np.diff(levels)) / step
        steepest = float(np.arctan(slopes.max()))
        if np.degrees(steepest) > _STEEPEST_SLOPE:
            raise InputError(
                f"models.pe.terrain slopes by {np.degrees(steepest):.0f}° on a path, at "
                f"{self.distance(ranges[slopes.argmax()]):.0f} m along the axis. The parabolic equation "
                f"follows slopes up to {_STEEPEST_SLOPE:g}°, and no walls or banks. Smooth the terrain."
            )
        return float(np.ptp(levels)), steepest, float(np.abs(np.diff(levels, 2)).max() / step**2)
