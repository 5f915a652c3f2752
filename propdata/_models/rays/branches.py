"""The rays that turn, as a fan over the slowness along the bearing.

As that slowness falls from grazing, the turning points move outwards. They jump where they pass a maximum of
the effective sound speed, and the lower one may reach the ground. Between such events lies one *branch*, on
which a ray's offset is continuous.
"""

from typing import NamedTuple

import numpy as np

from ..._physics.jit import inline, kernel
from ..._schema.settings import Floats
from .layers import EAST, HEIGHT, NORTH, SPREAD, bend, critical, integrate, sample, vertical_square
from .link import Link, Route, ends, to_bearing, to_compass

SAMPLES = 48
# Rows of a fan: the offset below the lower end, between the ends and above the higher, and the slowness.
BELOW, BETWEEN, ABOVE, ALONG, ACROSS = range(5)
_ROUNDING = 1 - 1e-14


class Branch(NamedTuple):
    """Its rays graze node ``start`` at one end and node ``stop`` at the other.

    All pass the nodes from ``low`` to ``high``. They turn below, no deeper than ``floor``, if ``low`` is
    above the ground; and above, no higher than ``ceiling``, if that is above ``high``.

    That is so at one slowness across the bearing. Crosswind steers each ray to another, where it may turn
    sooner, but never within the nodes from ``inner_low`` to ``inner_high``.
    """

    start: int
    stop: int
    low: int
    high: int
    floor: int
    ceiling: int
    inner_low: int
    inner_high: int


@kernel
def next_branch(limits: Floats, link: Link, start: int, low: int, high: int) -> Branch:
    """Give the branch that begins by grazing ``start``; its ``stop`` is −1 if no ray turns any more.

    ``limits`` holds each node's critical slowness.
    """
    last, slowness = limits.size - 1, limits[start] * _ROUNDING
    while high < last and limits[high + 1] >= slowness:
        high += 1
    while low > 0 and limits[low - 1] >= slowness:
        low -= 1
    ceiling, floor = min(high + 1, last), max(low - 1, 0)
    while ceiling < last and limits[ceiling + 1] < limits[ceiling]:
        ceiling += 1
    while floor > 0 and limits[floor - 1] < limits[floor]:
        floor -= 1
    stop = ceiling if high < last else -1
    if low > 0 and (stop < 0 or limits[floor] > limits[ceiling]):
        stop = floor
    lower_end, higher_end = ends(link)
    inner_low, inner_high = low, high if high < last else higher_end
    while 0 < inner_low < lower_end and limits[inner_low + 1] > limits[inner_low]:
        inner_low += 1
    while inner_high > higher_end and limits[inner_high - 1] > limits[inner_high]:
        inner_high -= 1
    return Branch(start, stop, low, high, floor, ceiling, inner_low, inner_high)


@inline
def warp(t: float) -> tuple[float, float]:
    """Give the share of a branch's slowness at t in [0, 1], and its slope.

    Offsets go as the root of the slowness near grazing; this makes them smooth in t, and crowds both ends.
    """
    return t * t * (2.8 - 1.8 * t), t * (5.6 - 5.4 * t)


@kernel
def _turning_node(air: Floats, inside: int, outside: int, east: float, north: float) -> int:
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        inside, outside = (
            (middle, outside) if vertical_square(air, middle, east, north) > 0 else (inside, middle)
        )
    return outside


@kernel
def bounds(air: Floats, link: Link, branch: Branch, across: float) -> tuple[float, float]:
    """Give the slownesses along the bearing at which a branch starts and stops, for one slowness across.

    The stop is the lesser, unless that slowness across has closed the branch.
    """
    start, stop = critical(air, branch.start, link.cosine, link.sine, across), 0.0
    (east, north), blocked = to_compass(link, start * _ROUNDING, across), 0
    for k in range(np.uint64(branch.inner_low), np.uint64(branch.inner_high + 1)):
        blocked += vertical_square(air, k, east, north) < 0
    if blocked:
        for node in range(branch.inner_low, branch.inner_high + 1):
            start = min(start, critical(air, node, link.cosine, link.sine, across))
    if branch.ceiling > branch.high:
        stop = critical(air, branch.ceiling, link.cosine, link.sine, across)
    if branch.low > 0:
        stop = max(stop, critical(air, branch.floor, link.cosine, link.sine, across))
    return start, stop


@kernel
def _slowness(air: Floats, link: Link, branch: Branch, t: float, across: float) -> tuple[float, float]:
    """Give the slowness at t, east and north."""
    start, stop = bounds(air, link, branch, across)
    return to_compass(link, start + min(stop - start, 0.0) * warp(t)[0], across)


@kernel
def trace(
    air: Floats, leg: Floats, link: Link, branch: Branch, t: float, across: float, sums: Floats
) -> Route:
    """Fill the leg of the ray at t, and the sums of its three stretches, one to a row."""
    low, high = ends(link)
    east, north = _slowness(air, link, branch, t, across)
    turns = branch.ceiling > branch.high
    top = _turning_node(air, branch.inner_high, branch.ceiling, east, north) if turns else high
    bottom = _turning_node(air, branch.inner_low, branch.floor, east, north)
    sample(air, leg, east, north, bottom, top)
    if turns:
        bend(leg, top - 1, top)
    if branch.low > 0:
        bend(leg, bottom + 1, bottom)
    sums[:] = 0.0
    integrate(air, leg, bottom, low, 1.0, sums[BELOW])
    integrate(air, leg, low, high, 1.0, sums[BETWEEN])
    integrate(air, leg, high, top, 1.0, sums[ABOVE])
    return Route(east, north, 0, 0, 0, bottom, top, branch.low == 0)


@kernel
def may_reach(
    air: Floats, leg: Floats, link: Link, branch: Branch, across: float, distance: float, sums: Floats
) -> bool:
    """Say whether any turning ray of a branch could land within a distance.

    Over a run of t, no offset is less than the steepest ray's through the layers that the flattest passes.
    """
    low, high = ends(link)
    turns, sinks = branch.ceiling > branch.high, branch.low > 0
    top, bottom = branch.high if turns else high, branch.low
    for t in (0.1, 0.25, 0.5, 1.0):
        east, north = _slowness(air, link, branch, t, across)
        sample(air, leg, east, north, bottom, top)
        sums[:] = 0.0
        integrate(air, leg, bottom, low, 2.0, sums[BELOW])
        integrate(air, leg, low, high, 1.0, sums[BETWEEN])
        integrate(air, leg, high, top, 2.0, sums[ABOVE])
        below = to_bearing(link, sums[BELOW, EAST], sums[BELOW, NORTH])[0] if sinks else np.inf
        above = to_bearing(link, sums[ABOVE, EAST], sums[ABOVE, NORTH])[0] if turns else np.inf
        if to_bearing(link, sums[BETWEEN, EAST], sums[BETWEEN, NORTH])[0] + min(below, above) < distance:
            return True
        if turns:
            top = _turning_node(air, branch.high, branch.ceiling, east, north) - 1
        if sinks:
            bottom = _turning_node(air, branch.low, branch.floor, east, north) + 1
    return False


@kernel
def fill_fan(
    air: Floats, leg: Floats, link: Link, branch: Branch, across: float, sums: Floats, fan: Floats
) -> bool:
    """Sample a branch evenly in t, steering the slowness across so that the rays keep to the bearing.

    Says whether the branch is still open at that slowness.
    """
    weights = (1.0 if branch.low > 0 else 0.5), 1.0, 1.0
    for step in range(-2, SAMPLES):
        i = max(step, 0)
        route = trace(air, leg, link, branch, i / (SAMPLES - 1), across, sums)
        fan[ALONG, i], fan[ACROSS, i] = to_bearing(link, route.east, route.north)
        aside = spread = 0.0
        for stretch in range(3):
            fan[stretch, i], sideways = to_bearing(link, sums[stretch, EAST], sums[stretch, NORTH])
            aside += weights[stretch] * sideways
            spread += weights[stretch] * sums[stretch, SPREAD]
        across -= aside / spread
    start, stop = bounds(air, link, branch, across)
    return stop < start


@inline
def grazes_end(air: Floats, limits: Floats, branch: Branch, end: int, passed: int) -> bool:
    """Say whether a branch begins with the ray that is level at one of the ends, and turns just past it."""
    return limits[end] * _ROUNDING <= limits[branch.start] and air[HEIGHT, passed] == air[HEIGHT, end]
