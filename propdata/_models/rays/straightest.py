"""The two rays that never turn: the direct one and the one reflected once.

For these, s·X + ∫q dz is concave in the slowness s, and the ray is its maximum. So there is one or none; with
none, the maximum lies where the ray grazes some height, and is the time of the wave that creeps along it.
"""

import numpy as np

from ..._physics.jit import inline, kernel
from ..._schema.settings import Floats
from .layers import (
    DELAY,
    DRIFT_EAST,
    DRIFT_NORTH,
    EAST,
    EAST_EAST,
    EAST_NORTH,
    HEIGHT,
    NORTH,
    NORTH_NORTH,
    SLOWNESS,
    WIND_EAST,
    WIND_NORTH,
    critical,
    integrate,
    sample,
)
from .link import Flight, Link, Route, connect, doppler_factor, ends, to_bearing, to_compass

# A ray is found when it misses by this share of the distance; its time is then off by the square of it.
_TOLERANCE = 2e-6
# The source counts as placed when its emission time moves by less than this many seconds.
_SETTLED = 2e-6


@inline
def _route(link: Link, east: float, north: float, bounces: int) -> Route:
    low, high = ends(link)
    return Route(east, north, 0, 0, bounces, 0 if bounces else low, high, True)


@kernel
def _trace(air: Floats, leg: Floats, link: Link, route: Route, sums: Floats) -> bool:
    low, high = ends(link)
    passes = sample(air, leg, route.east, route.north, route.bottom, high)
    sums[:] = 0.0
    integrate(air, leg, low, high, 1.0, sums)
    integrate(air, leg, route.bottom, low, 2.0, sums)
    return passes


@inline
def tube(sums: Floats) -> float:
    """Give det ∂X/∂s."""
    return sums[EAST_EAST] * sums[NORTH_NORTH] - sums[EAST_NORTH] ** 2


@kernel
def _newton(air: Floats, leg: Floats, link: Link, route: Route, sums: Floats) -> tuple[Route, bool]:
    """Refine a good guess, or give up."""
    low, high = ends(link)
    scale = _TOLERANCE * (link.distance + air[HEIGHT, high] - air[HEIGHT, low])
    for _ in range(6):
        if not _trace(air, leg, link, route, sums):
            break
        x, y = link.distance * link.cosine - sums[EAST], link.distance * link.sine - sums[NORTH]
        if x * x + y * y < scale * scale:
            return route, True
        east = route.east + (sums[NORTH_NORTH] * x - sums[EAST_NORTH] * y) / tube(sums)
        north = route.north + (sums[EAST_EAST] * y - sums[EAST_NORTH] * x) / tube(sums)
        route = _route(link, east, north, route.under)
    return route, False


@kernel
def _bracketed(air: Floats, leg: Floats, link: Link, route: Route, sums: Floats) -> tuple[Route, bool]:
    """Find the maximum from any guess, and say whether it is a ray.

    The unknown is the root of the slowness's distance from grazing, in which the offset is smooth.
    """
    low, high = ends(link)
    scale = _TOLERANCE * (link.distance + air[HEIGHT, high] - air[HEIGHT, low])
    across, root, lit = to_bearing(link, route.east, route.north)[1], 0.0, False
    for _ in range(12):
        grazed, limit = high, np.inf
        for node in range(route.bottom, high + 1):
            slowness = critical(air, node, link.cosine, link.sine, across)
            if slowness < limit:
                grazed, limit = node, slowness
        near, far = 0.0, np.sqrt(1.5 * limit)
        for attempt in range(80):
            trial = root if attempt else 0.0
            east, north = to_compass(link, limit - trial * trial, across)
            route = _route(link, east, north, route.under)
            _trace(air, leg, link, route, sums)
            reach, aside = to_bearing(link, sums[EAST], sums[NORTH])
            first, second = (
                to_bearing(link, sums[EAST_EAST], sums[EAST_NORTH]),
                to_bearing(link, sums[EAST_NORTH], sums[NORTH_NORTH]),
            )
            stretch = first[0] * link.cosine + second[0] * link.sine
            if attempt == 0:
                lit = reach > link.distance
                if not lit:
                    break
                root = root if 0 < root < far else 0.1 * far
                continue
            if abs(reach - link.distance) < scale / 4:
                break
            near, far = (root, far) if reach > link.distance else (near, root)
            # Newton's step on the reciprocal of the offset, which is nearly linear for a shallow ray.
            boost = reach / link.distance if reach > link.distance > 0 else 1.0
            root += min(boost, 30.0) * (reach - link.distance) / (2 * root * stretch)
            root = root if near < root < far else (near + far) / 2
        stiffness = tube(sums) / stretch
        if not lit:
            forward, sideways = to_bearing(link, leg[DRIFT_EAST, grazed], leg[DRIFT_NORTH, grazed])
            aside += (link.distance - reach) * sideways / forward
            stiffness = max(stiffness, 0.0) + (link.distance - reach) / forward
        if abs(aside) < scale / 2:
            break
        across -= aside / stiffness
    return route, lit


@kernel
def _guess(air: Floats, link: Link, bounces: int) -> Route:
    """Aim on a straight line, carried by the wind at the higher end."""
    low, high = ends(link)
    rise = air[HEIGHT, high] + (2 * bounces - 1) * air[HEIGHT, low]
    inverse, slant = air[SLOWNESS, high], np.hypot(link.distance, rise)
    east, north = air[WIND_EAST, high] * inverse, air[WIND_NORTH, high] * inverse
    x, y = link.cosine * link.distance / slant, link.sine * link.distance / slant
    slower = 1 - east * x - north * y
    x, y = x / slower - east, y / slower - north
    scale = inverse / (1 + east * x + north * y)
    return _route(link, scale * x, scale * y, bounces)


@inline
def frozen_time(link: Link, route: Route, sums: Floats) -> float:
    """Give the travel time from the frozen source. It is stationary, so a near miss costs nothing."""
    return (route.east * link.cosine + route.north * link.sine) * link.distance + sums[DELAY]


@kernel
def shoot(
    air: Floats, leg: Floats, node: int, flight: Flight, now: float, bounces: int, hint: Floats, sums: Floats
) -> tuple[Link, Route, bool]:
    """Find the ray heard ``now`` from a moving source, leaving its leg and sums filled.

    ``hint`` holds a guess at the travel time and the slowness (NaN for none), and takes the answer.
    """
    emitted, east, north = now - hint[0], hint[1], hint[2]
    for attempt in range(40):
        link = connect(air, node, flight, emitted)
        node = link.source
        route = _guess(air, link, bounces) if np.isnan(east) else _route(link, east, north, bounces)
        found, lit = _newton(air, leg, link, route, sums)
        if not lit:
            found, lit = _bracketed(air, leg, link, _guess(air, link, bounces), sums)
        east, north = found.east, found.north
        step = now - emitted - frozen_time(link, found, sums)
        emitted += step * (doppler_factor(leg, link, found) if attempt < 12 else 1.0)
        if abs(step) < _SETTLED:
            break
    hint[0], hint[1], hint[2] = now - emitted, east, north
    return link, found, lit
