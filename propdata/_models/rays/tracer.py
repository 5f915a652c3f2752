"""The eigenrays of one microphone, frame after frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._physics.jit import kernel
from ..._schema.settings import Floats
from ..interface import BLOCK
from ..straight import bridged
from ..summation.paths import PATH, AbsorptionBasis, Records
from .family import Rays, Search
from .layers import LEG_ROWS, MIXTURE, SLOWNESS, SUMS, WIND_EAST, WIND_NORTH, sample, tabulate
from .link import Flight, Link, Route, connect, expose, follow, record, to_bearing
from .straightest import frozen_time, shoot, tube
from .turning import add_turning_rays

MOST_RAYS = 104
# What to find: the first arrival alone, even if it only creeps; every ray; or every ray and its points.
FIRST_ARRIVAL, EVERY_RAY, EVERY_POINT = range(3)
# Bits of a frame's flags.
NO_DIRECT_RAY, RAYS_LEFT_OUT = 1, 2


@dataclass(frozen=True)
class Traced:
    """Rays as in `Paths`, unordered within a frame. ``first_time`` is when the first arrival was emitted.

    ``points`` is filled for frames of more than two rays, or for all with `EVERY_POINT`.
    """

    starts: NDArray[np.int64]
    rows: Records
    exposure: Floats
    points: Floats
    first_time: Floats
    flags: NDArray[np.int64]


@kernel
def _forecast(history: Floats, times: Floats, frame: int, hint: Floats) -> None:
    """Guess a ray from its last three frames. Each block starts afresh, so that chunks change nothing."""
    known = min(frame % BLOCK, 3)
    hint[:] = 0.0
    if known == 0 or times[frame] - times[frame - 1] > 1:
        hint[1:] = np.nan
        return
    if known > 1 and times[frame] - times[frame - 1] > 2 * (times[frame - 1] - times[frame - 2]):
        known = 1
    for i in range(frame - known, frame):
        weight = 1.0
        for j in range(frame - known, frame):
            if j != i:
                weight *= (times[frame] - times[j]) / (times[i] - times[j])
        for k in range(3):
            hint[k] += weight * history[i % 3, k]


@kernel
def _keep(
    air: Floats, leg: Floats, link: Link, route: Route, sums: Floats, now: float, rays: Rays, count: int
) -> int:
    """Record a ray that never turns."""
    path = rays.paths[count]
    record(air, leg, link, route, frozen_time(link, route, sums), tube(sums), now, path)
    path["length"] = expose(air, leg, link, route, rays.exposure[count])
    return count + 1


@kernel
def _draw(
    air: Floats, leg: Floats, node: int, flight: Flight, link: Link, route: Route, points: Floats
) -> int:
    """Put the points of a ray that never turns, and give the source's node."""
    node = connect(air, node, flight, link.time).source
    sample(air, leg, route.east, route.north, route.bottom, route.top)
    follow(leg, link, route, points)
    return node


@kernel
def _trace_frames(
    air: Floats,
    flight: Flight,
    times: Floats,
    mode: int,
    room: Rays,
    starts: NDArray[np.int64],
    first_time: Floats,
    flags: NDArray[np.int64],
) -> int:
    """Trace whole blocks until ``room`` may not hold another, and give the number of frames done."""
    leg, sums = np.empty((LEG_ROWS, air.shape[1])), np.empty(SUMS)
    history, hint = np.empty((2, 3, 3)), np.empty(3)
    # Well below the least slowness that turns anywhere, no turning ray lands near.
    steep = 0.85 / np.max(1 / air[SLOWNESS] + np.hypot(air[WIND_EAST], air[WIND_NORTH]))
    node, used = 1, 0
    for frame in range(times.size):
        if frame % BLOCK == 0 and used + BLOCK * MOST_RAYS > room.paths.size:
            return frame
        now, stop = times[frame], used + MOST_RAYS
        rays = Rays(room.paths[used:stop], room.exposure[used:stop], room.points[used:stop])
        _forecast(history[0], times, frame, hint)
        link, route, lit = shoot(air, leg, node, flight, now, 0, hint, sums)
        node, history[0, frame % 3], first_time[frame] = link.source, hint, link.time
        count = 0
        if lit or mode == FIRST_ARRIVAL:
            count = _keep(air, leg, link, route, sums, now, rays, count)
        flags[frame] = 0 if lit else NO_DIRECT_RAY
        if mode != FIRST_ARRIVAL:
            other, mirrored, bounced = link, Route(route.east, route.north, 0, 0, 1, 0, route.top, True), lit
            if flight.station > 0:  # on the ground, the reflected ray is the direct one
                _forecast(history[1], times, frame, hint)
                other, mirrored, bounced = shoot(air, leg, node, flight, now, 1, hint, sums)
                node, history[1, frame % 3] = other.source, hint
            if bounced:
                count = _keep(air, leg, other, mirrored, sums, now, rays, count)
            along, across = to_bearing(link, route.east, route.north)
            if along > steep:
                node = connect(air, node, flight, link.time).source
                count, cut = add_turning_rays(
                    Search(air, leg, link, now, rays), across, (lit, bounced), count
                )
                flags[frame] |= RAYS_LEFT_OUT * cut
            if count > 2 or mode == EVERY_POINT:
                if lit:
                    node = _draw(air, leg, node, flight, link, route, rays.points[0])
                if bounced:
                    node = _draw(air, leg, node, flight, other, mirrored, rays.points[int(lit)])
        used += count
        starts[frame + 1] = used
    return times.size


def trace(basis: AbsorptionBasis, microphone: Floats, times: Floats, mode: int, points: int = 17) -> Traced:
    """Trace the rays heard at these times. Gaps in the track are bridged; the caller masks them."""
    table, index = tabulate(basis, microphone[2])
    path = bridged(basis.scene.trajectory)
    flight = Flight(path.knots, path.coefficients, np.array(microphone, float), index)
    times = np.ascontiguousarray(times, float)
    size = 2 * times.size + BLOCK * MOST_RAYS
    counts, first_time, flags = np.zeros(times.size, int), np.empty(times.size), np.zeros(times.size, int)
    pieces: list[list[Records]] = []
    done = 0
    while done < times.size or not pieces:
        room = Rays(np.empty(size, PATH), np.empty((size, len(table) - MIXTURE)), np.empty((size, points, 3)))
        starts = np.zeros(times.size - done + 1, int)
        rest = times[done:], mode, room, starts, first_time[done:], flags[done:]
        frames = _trace_frames(table.copy(), flight, *rest)
        pieces.append([array[: starts[frames]] for array in room])
        counts[done : done + frames] = np.diff(starts[: frames + 1])
        done += frames
    rows, exposure, drawn = pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
    return Traced(np.concatenate([[0], np.cumsum(counts)]), rows, exposure, drawn, first_time, flags)
