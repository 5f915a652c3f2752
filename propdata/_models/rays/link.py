"""The source, frozen at one instant, and a microphone; and the record of a ray between them."""

from typing import NamedTuple

import numpy as np

from ..._physics.jit import inline, kernel
from ..._schema.settings import Floats
from ..summation.paths import Records
from .layers import (
    DENSITY,
    DRIFT_EAST,
    DRIFT_NORTH,
    HEIGHT,
    SLOWNESS,
    SUM_EAST,
    SUM_NORTH,
    VERTICAL,
    convection,
    measure,
    slide,
)

# A source level with the microphone is lifted by this share of the range: layers cannot hold a level ray.
_LEAST_SLOPE = 1e-5


class Flight(NamedTuple):
    """A trajectory that is known at all times, and a microphone; ``station`` is `tabulate`'s index."""

    knots: Floats
    coefficients: Floats
    microphone: Floats
    station: int


class Link(NamedTuple):
    """``source`` and ``microphone`` are nodes of the air; the bearing points from the first to the second."""

    time: float
    source: int
    microphone: int
    distance: float
    cosine: float
    sine: float
    velocity: tuple[float, float, float]
    lift: float


class Route(NamedTuple):
    """A ray's slowness and its way through the layers.

    It crosses the heights between its ends 2 × ``order`` + 1 times. ``over`` is 1 if it meets the higher end
    from above, and ``under`` is 1 if it meets the lower end from below. Its leg runs from node ``bottom`` to
    node ``top``, and ``grounded`` says whether it meets the ground there or turns.
    """

    east: float
    north: float
    order: int
    over: int
    under: int
    bottom: int
    top: int
    grounded: bool


@inline
def _axis(cubic: Floats, axis: int, step: float) -> tuple[float, float]:
    b, c, d = cubic[1, axis], cubic[2, axis], cubic[3, axis]
    return cubic[0, axis] + step * (b + step * (c + step * d)), b + step * (2 * c + 3 * step * d)


@kernel
def connect(air: Floats, node: int, flight: Flight, time: float) -> Link:
    """Freeze the source at a time, sliding its node from ``node``."""
    microphone, index = flight.microphone, flight.station
    piece = min(max(int(np.searchsorted(flight.knots, time, side="right")) - 1, 0), flight.knots.size - 2)
    cubic, step = flight.coefficients[piece], time - flight.knots[piece]
    (x, east), (y, north), (z, up) = _axis(cubic, 0, step), _axis(cubic, 1, step), _axis(cubic, 2, step)
    if z < 0:
        z = up = 0.0
    x, y = microphone[0] - x, microphone[1] - y
    distance = np.sqrt(x * x + y * y)
    clear = _LEAST_SLOPE * distance + 1e-9
    lift = microphone[2] + clear - z if abs(z - microphone[2]) < clear else 0.0
    node = slide(air, node, z + lift)
    cosine, sine = (x / distance, y / distance) if distance > 0 else (1.0, 0.0)
    return Link(time, node, index + (node <= index), distance, cosine, sine, (east, north, up), lift)


@inline
def ends(link: Link) -> tuple[int, int]:
    """Give the nodes of the lower and the higher end."""
    return min(link.source, link.microphone), max(link.source, link.microphone)


@inline
def to_compass(link: Link, along: float, across: float) -> tuple[float, float]:
    """Turn a vector from along and across the bearing to east and north."""
    return along * link.cosine - across * link.sine, along * link.sine + across * link.cosine


@inline
def to_bearing(link: Link, east: float, north: float) -> tuple[float, float]:
    """Turn a vector from east and north to along and across the bearing."""
    return east * link.cosine + north * link.sine, north * link.cosine - east * link.sine


@inline
def _senses(link: Link, route: Route) -> tuple[float, float]:
    """Give +1 where the ray rises and −1 where it falls, at the source and at the microphone."""
    high, low = 2.0 * route.over - 1, 2.0 * route.under - 1
    return (high, low) if link.source > link.microphone else (-low, -high)


@inline
def doppler_factor(leg: Floats, link: Link, route: Route) -> float:
    """Give received over emitted frequency (Kayser & Dragna, Eq. 8)."""
    east, north, up = link.velocity
    vertical = _senses(link, route)[0] * leg[VERTICAL, link.source]
    return 1 / (1 - route.east * east - route.north * north - vertical * up)


@kernel
def _direction(leg: Floats, node: int, sense: float, out: Floats) -> None:
    x, y, z = leg[DRIFT_EAST, node], leg[DRIFT_NORTH, node], sense * leg[VERTICAL, node]
    norm = np.sqrt(x * x + y * y + z * z)
    out[0], out[1], out[2] = x / norm, y / norm, z / norm


@kernel
def record(
    air: Floats, leg: Floats, link: Link, route: Route, travel: float, tube: float, now: float, path: Records
) -> None:
    """Write a ray whose leg is filled. ``travel`` is from the frozen source; ``tube`` is |det ∂X/∂s|."""
    doppler = doppler_factor(leg, link, route)
    leaving, arriving = _senses(link, route)
    travel += leaving * leg[VERTICAL, link.source] * link.lift
    path["doppler_factor"] = doppler
    path["travel_time"] = (now - link.time) + (travel - (now - link.time)) * doppler
    path["emission_time"] = now - path["travel_time"]
    heavier = air[DENSITY, link.microphone] / air[DENSITY, link.source]
    tube *= leg[VERTICAL, link.source] * leg[VERTICAL, link.microphone]
    path["amplitude"] = convection(air, link.microphone, route.east, route.north) * np.sqrt(heavier / tube)
    path["bounces"] = route.order + route.under if route.grounded else 0
    path["ground_cosine"] = 0.0
    if path["bounces"]:
        # Wind at the ground counts as the limit of a thin layer in which it falls to zero.
        mu = convection(air, 0, route.east, route.north)
        path["ground_cosine"] = leg[VERTICAL, 0] / (air[SLOWNESS, 0] * mu * mu)
    path["caustics"] = path["dark"] = 0
    for side in range(2):
        path["fold_delay"][side] = path["fold_weight"][side] = 0.0
    _direction(leg, link.source, leaving, path["departure"])
    _direction(leg, link.microphone, arriving, path["arrival"])


@kernel
def expose(air: Floats, leg: Floats, link: Link, route: Route, exposure: Floats) -> float:
    """Give the length of a ray whose leg is filled, and set its absorption exposure."""
    low, high = ends(link)
    exposure[:] = 0.0
    length = measure(air, leg, low, high, 2.0 * route.order + 1, exposure)
    length += measure(air, leg, route.bottom, low, 2.0 * (route.order + route.under), exposure)
    return length + measure(air, leg, high, route.top, 2.0 * (route.order + route.over), exposure)


@kernel
def follow(leg: Floats, link: Link, route: Route, points: Floats) -> None:
    """Put points of a ray whose leg is filled: east and north of the source, and height.

    They are evenly spaced in ∫dz/q, which is nearly even in time.
    """
    first, last = route.bottom, route.top
    low, high = ends(link)
    clock = np.zeros(last - first + 1)
    leg[SUM_EAST, first] = leg[SUM_NORTH, first] = 0.0
    for k in range(first, last):
        flat = (leg[HEIGHT, k + 1] - leg[HEIGHT, k]) / (leg[VERTICAL, k] + leg[VERTICAL, k + 1])
        clock[k + 1 - first] = clock[k - first] + flat
        leg[SUM_EAST, k + 1] = leg[SUM_EAST, k] + flat * (leg[DRIFT_EAST, k] + leg[DRIFT_EAST, k + 1])
        leg[SUM_NORTH, k + 1] = leg[SUM_NORTH, k] + flat * (leg[DRIFT_NORTH, k] + leg[DRIFT_NORTH, k + 1])
    whole, below, above = clock[-1], clock[low - first], clock[-1] - clock[high - first]
    total = (
        2 * route.order * whole + (whole - below - above) + 2 * route.under * below + 2 * route.over * above
    )
    # Unfold the ray: a coordinate that always grows, with a period of one way up and one way down.
    start = clock[link.source - first]
    start = start if _senses(link, route)[0] > 0 else 2 * whole - start
    for i in range(points.shape[0]):
        laps, place = divmod(start + total * i / (points.shape[0] - 1), 2 * whole)
        falling = place > whole
        place = 2 * whole - place if falling else place
        k = min(max(np.searchsorted(clock, place) - 1, 0), clock.size - 2)
        share = (place - clock[k]) / max(clock[k + 1] - clock[k], 1e-300)
        k += first
        for axis, row in enumerate((SUM_EAST, SUM_NORTH)):
            offset = leg[row, k] + share * (leg[row, k + 1] - leg[row, k])
            points[i, axis] = 2 * laps * leg[row, last] + (2 * leg[row, last] - offset if falling else offset)
        lower, upper = leg[VERTICAL, k], leg[VERTICAL, k + 1]
        share *= (2 * lower + (upper - lower) * share) / (lower + upper)
        points[i, 2] = leg[HEIGHT, k] + share * (leg[HEIGHT, k + 1] - leg[HEIGHT, k])
    for i in range(points.shape[0] - 1, -1, -1):
        points[i, 0] -= points[0, 0]
        points[i, 1] -= points[0, 1]
