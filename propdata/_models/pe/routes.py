"""Which marches serve which cells of (microphone, time).

A fixed source is marched from. A moving one is frozen at each emission point and marched to from the
microphone in the reversed flow, so that one march serves all the frames on its bearing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..._schema.settings import Floats
from .landscape import Landscape, Transect

Indices = NDArray[np.intp]

# The angle in degrees of the reflected path beyond which a scheme is doubtful, and has no answer.
ANGLES = {"wide-angle": (60.0, 70.0), "narrow-angle": (15.0, 30.0)}
# Near targets need steep waves and far ones a tall grid, so a march serves ranges within this ratio.
_RANGE_RATIO = 4.0
_COSINES = 0.05  # of elevation within one march: the wind is exact at one angle only
_SAME_BEARING = 1e-6
# Horizontal wavelengths of range under which there is no answer. Under twice as many it is doubtful.
_NEAR_FIELD = 0.5


@dataclass(frozen=True)
class Route:
    """One march, from ``height`` to targets at ``ranges`` and ``heights`` above the local ground.

    ``slots`` places the targets in a flattened (side, microphone, time).
    """

    transect: Transect
    height: float
    ranges: Floats
    heights: Floats
    slots: Indices

    def only(self, kept: NDArray[np.bool_]) -> Self:
        """Give the same march to some of its targets."""
        return replace(self, ranges=self.ranges[kept], heights=self.heights[kept], slots=self.slots[kept])

    @cached_property
    def angles(self) -> Floats:
        """The grazing angles of straight reflected paths, in radians."""
        return np.arctan2(self.height + self.heights, self.ranges)

    @cached_property
    def cosines(self) -> Floats:
        """The cosines of the elevations of the higher ends."""
        return self.ranges / np.hypot(self.ranges, np.maximum(self.height, self.heights))

    @property
    def cosine(self) -> float:
        """The one at which the march is exact in wind."""
        return float(self.cosines.min() + self.cosines.max()) / 2

    @property
    def delay_errors(self) -> Floats:
        """Estimate the error in s of the reflected wave's delay, from both waves' angles to that one."""
        transect, exact = self.transect, self.cosine
        airs = [air.at([transect.height]) for air in transect.airs.values()]
        slowing = max(abs(transect.wind(air)[0]) / air.sound_speed[0] ** 2 for air in airs)
        direct, reflected = (
            (cosine - exact) ** 2 / (2 * cosine * exact)
            for cosine in (np.cos(np.arctan2(self.height - self.heights, self.ranges)), np.cos(self.angles))
        )
        return self.ranges * slowing * np.abs(reflected - direct)

    @cached_property
    def highest(self) -> float:
        """The height of the highest end, or of the highest turning point of a ray between the ends."""
        ends = max(self.height, self.heights.max())
        turning = ends
        for air in self.transect.airs.values():
            z = ends + np.r_[0, np.geomspace(1e-4, 0.6, 160)] * self.transect.length
            index = 1 / np.interp(z, air.height, air.sound_speed + self.transect.wind(air))
            # The range that a ray covers from the highest end to each turning height, and back.
            rise = np.sqrt(np.maximum(index**2 - index[:, None] ** 2, 0))
            below = np.tri(z.size, z.size - 1, -1, bool)
            with np.errstate(divide="ignore"):
                run = np.where(below, 2 * index[:, None] * np.diff(z) / (rise[:, 1:] + rise[:, :-1]), 0)
            turns = np.r_[True, index[1:] < np.minimum.accumulate(index)[:-1]]
            legs = 2 if min(self.height, self.heights.min()) > 0.5 * ends else 1
            last = np.flatnonzero(turns & (legs * run.sum(axis=1) < 1.2 * self.transect.length))[-1]
            turning = max(turning, z[min(last + 1, z.size - 1)])
        return float(turning)


@dataclass(frozen=True)
class Plan:
    """The routes, and for each (microphone, time) its geometry and the ``weight`` of its second side.

    A frame between two marched bearings has a slot on both sides; other cells use side 0 alone.
    Below the frequency ``lowest`` a cell is in the near field.
    """

    routes: list[Route]
    weight: Floats
    ranges: Floats
    angles: Floats
    lowest: Floats
    buried: NDArray[np.bool_]


def plan(landscape: Landscape, sources: Floats) -> Plan:
    """Plan for source positions (microphone, time, axis), which are NaN where unknown."""
    scene, options = landscape.scene, landscape.options
    microphones = scene.positions
    offsets = sources[..., :2] - microphones[:, None, :2]
    ranges, heights = np.linalg.norm(offsets, axis=-1), sources[..., 2]
    if scene.trajectory.moves:
        heights = heights - landscape.elevation(np.nan_to_num(sources[..., :2] @ landscape.axis))
    angles = np.degrees(np.arctan2(heights + microphones[:, 2:], ranges))
    valid = (angles <= ANGLES[options.scheme][1]) & (heights >= 0) & (ranges > 0)
    if options.absorbing_layer:
        valid &= np.maximum(heights, microphones[:, 2:]) < options.absorbing_layer[1]
    bearings = np.arctan2(offsets[..., 0], offsets[..., 1]) * (not landscape.isotropic)
    cells, weight = np.arange(ranges.size).reshape(ranges.shape), np.zeros(ranges.size)

    def fan(origin: Floats, sense: int, chosen: Indices, targets: Floats, step: float) -> Iterator[Route]:
        """Give the routes from one point to these cells, whose other ends are at heights ``targets``."""
        nodes, left, weight[chosen] = _bracket(bearings.ravel()[chosen], step)
        for number, bearing in enumerate(nodes):
            second = (left == number - 1) & (weight[chosen] > 0)
            served = (left == number) | second
            heading = -sense * np.array([np.sin(bearing), np.cos(bearing)])
            far, high = ranges.ravel()[chosen[served]], targets[served]
            slots = (chosen + ranges.size * second)[served]
            while far.size:
                cosines = far / np.hypot(far, np.maximum(high, origin[2]))
                alike = np.abs(cosines - cosines[far.argmax()]) < (
                    np.inf if landscape.isotropic else _COSINES
                )
                now = (far > far.max() / _RANGE_RATIO) & alike
                reach = float(far.max()), float(max(np.median(high[now]), origin[2]))
                transect = Transect(landscape, origin[:2], heading, sense, *reach)
                yield Route(transect, float(origin[2]), far[now], high[now], slots[now])
                far, high, slots = far[~now], high[~now], slots[~now]

    routes: list[Route] = []
    if scene.trajectory.moves:
        for at, row, used, high in zip(microphones, cells, valid, heights, strict=True):
            routes += fan(at, -1, row[used], high[used], np.radians(options.bearing_step))
    elif valid.any():
        targets = np.broadcast_to(microphones[:, 2:], ranges.shape)[valid]
        routes += fan(sources[valid][0], 1, cells[valid], targets, 0.0)
    horizontal = np.maximum(ranges * np.cos(np.radians(angles)), 1e-9)
    lowest = _NEAR_FIELD * scene.atmosphere.sound_speed[0] / horizontal
    return Plan(routes, weight.reshape(ranges.shape), ranges, angles, lowest, heights < 0)


def _bracket(bearings: Floats, step: float) -> tuple[Floats, Indices, Floats]:
    """Pick some of the bearings, so that each of the rest lies between two that are within ``step``.

    Give the picks, and for every bearing the pick at or before it and the weight of the next.
    """
    ordered, picks, place = np.unique(bearings), [], 0
    while place < ordered.size:
        picks.append(ordered[place])
        same = np.searchsorted(ordered, picks[-1] + _SAME_BEARING, "right")
        place = int(max(same, np.searchsorted(ordered, picks[-1] + step, "right") - 1))
    nodes = np.array(picks)
    left = np.searchsorted(nodes, bearings, "right") - 1
    past = bearings - nodes[left]
    return nodes, left, np.where(past > 2 * _SAME_BEARING, past / np.diff(nodes, append=np.inf)[left], 0.0)
