"""A family of turning rays: its curve of offsets, and the record of one ray on it."""

from typing import NamedTuple

import numpy as np

from ..._physics.jit import inline, kernel
from ..._schema.settings import Floats
from ..summation.paths import Records
from .branches import ABOVE, ACROSS, ALONG, BELOW, BETWEEN, SAMPLES, Branch, bounds, trace, warp
from .curve import spline, taper
from .layers import DELAY, EAST, NORTH, SPREAD, SUMS
from .link import Link, Route, expose, follow, record, to_bearing

LAST = SAMPLES - 1
_ATTEMPTS = 24
_LEVEL = 4.0  # samples


class Rays(NamedTuple):
    """Room for one frame's rays."""

    paths: Records
    exposure: Floats
    points: Floats


class Search(NamedTuple):
    """One frame's search: the air, a leg to work on, the two ends, the time of reception, and its finds."""

    air: Floats
    leg: Floats
    link: Link
    now: float
    rays: Rays


class Family(NamedTuple):
    """The rays of a branch that take one route; see `Route`. ``fan`` holds the branch's samples.

    Where a branch begins level at an end, the rays that pass beyond that end carry on from those that do not.
    ``joined`` is 1 for the higher end and 2 for the lower, and both then make one curve, with t from −1 to 1.
    """

    branch: Branch
    fan: Floats
    order: int
    over: int
    under: int
    joined: int
    first: bool


@inline
def member(family: Family, place: float) -> tuple[float, int, int]:
    """Give t, ``over`` and ``under`` at a place on a family's curve."""
    t = place / LAST - (family.joined > 0)
    over = int(t > 0) if family.joined == 1 else family.over
    return abs(t), over, int(t > 0) if family.joined == 2 else family.under


@inline
def combine(column: Floats, order: int, over: int, under: int) -> float:
    """Add up a ray's three stretches, each as often as it is crossed."""
    return (
        (2 * order + 1) * column[BETWEEN]
        + 2 * (order + under) * column[BELOW]
        + 2 * (order + over) * column[ABOVE]
    )


@kernel
def pace_at(family: Family, place: float) -> float:
    """Give |ds/d(place)|. It vanishes with q where the first branch begins, and nowhere else."""
    t = member(family, place)[0]
    slope = warp(t if family.first else max(t, 0.5 / LAST))[1]
    return abs(family.fan[ALONG, LAST] - family.fan[ALONG, 0]) * max(slope, 1e-9) / LAST


@kernel
def fold_delay(family: Family, curve: Floats, ray: float, fold: float, distance: float) -> float:
    """Give ∫|X − distance| |ds| from a ray to a fold: half the delay between the fold's two rays."""
    total = 0.0
    for i in range(16):
        place = ray + (fold - ray) * (i + 0.5) / 16
        total += abs(spline(curve, place)[0] - distance) * pace_at(family, place)
    return total * abs(fold - ray) / 16


@inline
def _total(sums: Floats, column: int, route: Route) -> float:
    return combine(sums[:, column], route.order, route.over, route.under)


@inline
def _offset(link: Link, sums: Floats, route: Route) -> tuple[float, float]:
    """Give where a traced ray lands, along and across the bearing."""
    return to_bearing(link, _total(sums, EAST, route), _total(sums, NORTH, route))


@inline
def _rerouted(route: Route, order: int, over: int, under: int) -> Route:
    return Route(route.east, route.north, order, over, under, route.bottom, route.top, route.grounded)


@kernel
def _land(
    search: Search, branch: Branch, route: Route, t: float, slope: float, leeway: float, sums: Floats
) -> tuple[Route, float]:
    """Move a traced ray onto the microphone, within ``leeway`` of t. ``slope`` is the offset's by t."""
    air, leg, link = search.air, search.leg, search.link
    order, over, under = route.order, route.over, route.under
    across, spread = to_bearing(link, route.east, route.north)[1], _total(sums, SPREAD, route)
    least, most = max(t - leeway, 1e-5 / LAST), min(t + leeway, 1.0)
    best, last = (np.inf, t, across), (t, 0.0)
    for attempt in range(_ATTEMPTS):
        reach, aside = _offset(link, sums, route)
        short = link.distance - reach if leeway else 0.0
        if np.hypot(short, aside) < best[0]:
            best = np.hypot(short, aside), t, across
        if best[0] < 1e-5 * link.distance:
            break
        if abs(aside) < abs(short):  # else the step across may yet change which side this is
            least, most = (t, most) if short * slope > 0 else (least, t)
        if (reach - last[1]) * (t - last[0]) * slope > 0:
            slope = (reach - last[1]) / (t - last[0])
        last = t, reach
        t += short / slope
        t, across = t if least <= t <= most else (least + most) / 2, across - aside / spread
        if attempt == _ATTEMPTS - 1:
            t, across = best[1], best[2]
        route = _rerouted(trace(air, leg, link, branch, t, across, sums), order, over, under)
    return route, t


@kernel
def _local_stretch(search: Search, branch: Branch, route: Route, t: float, sums: Floats) -> float:
    """Give |dX/ds| from two rays either side of t, and fill the leg of the ray at t again."""
    air, leg, link = search.air, search.leg, search.link
    across, reach, slowness = to_bearing(link, route.east, route.north)[1], 0.0, 0.0
    for side in (-1, 1, 0):
        trace(air, leg, link, branch, t * (1 + 0.15 * side), across, sums)
        reach += side * _offset(link, sums, route)[0]
        slowness += side * warp(t * (1 + 0.15 * side))[0]
    start, stop = bounds(air, link, branch, across)
    return abs(reach / (slowness * (start - stop)))


@kernel
def add_ray(
    search: Search, family: Family, place: float, slope: float, leeway: float, plain: float, count: int
) -> int:
    """Record the ray at a place, landing it within ``leeway`` of there, and give its turning points.

    ``slope`` is the offset's by the place, and sets the amplitude. A nearly level ray may be finer than
    the samples, so it takes its own slope instead, as far as it is ``plain``: 1 with no caustic near.
    """
    air, leg, link, now, rays = search
    sums, order, path = np.empty((3, SUMS)), family.order, rays.paths[count]
    t, over, under = member(family, place)
    t = max(t, 1e-3 / LAST)  # nearer to level, rounding swamps q
    pace = pace_at(family, (t + (family.joined > 0)) * LAST)
    route = trace(air, leg, link, family.branch, t, spline(family.fan[ACROSS], t * LAST)[0], sums)
    route = _rerouted(route, order, over, under)
    record(air, leg, link, route, 0.0, abs(slope) / pace * _total(sums, SPREAD, route), now, path)
    amplitude = path["amplitude"]
    forward = -slope if family.joined and place < LAST else slope
    route, t = _land(search, family.branch, route, t, forward * LAST, leeway / LAST, sums)
    own, tube = plain * taper(t * LAST, _LEVEL) * family.first, 1.0
    if own > 0:
        tube = _local_stretch(search, family.branch, route, t, sums) * _total(sums, SPREAD, route)
    travel = to_bearing(link, route.east, route.north)[0] * link.distance + _total(sums, DELAY, route)
    record(air, leg, link, route, travel, tube, now, path)
    path["amplitude"] = amplitude + own * (path["amplitude"] - amplitude)
    path["length"] = expose(air, leg, link, route, rays.exposure[count])
    follow(leg, link, route, rays.points[count])
    return order + over + (0 if route.grounded else order + under)


@kernel
def draw(family: Family, room: Floats) -> Floats:
    """Give a family's offsets."""
    curve = room[: 2 * LAST + 1 if family.joined else SAMPLES]
    for i in range(curve.size):
        t, over, under = member(family, i)
        curve[i] = combine(family.fan[:, int(t * LAST + 0.5)], family.order, over, under)
    return curve
