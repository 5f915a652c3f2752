"""Every eigenray that turns, with the caustics near it."""

import numpy as np

from ..._physics.jit import inline, kernel
from ..._schema.settings import Floats
from .branches import SAMPLES, fill_fan, grazes_end, may_reach, next_branch
from .curve import CAUSTIC_REACH, crossing, find_folds, iron, spline, taper
from .family import LAST, Family, Search, add_ray, combine, draw, fold_delay, pace_at
from .layers import SUMS, critical
from .link import ends

# Rays that cross between their ends more than twice this often are left out.
MOST_ORDERS = 24
# Two folds whose three rays all arrive within this many seconds are one ray to any audible wave.
_RIPPLE = 1e-5
# A curve may begin with a ray that never turns. That is found beforehand, and known by its index, or absent.
_ALL_TURN, _ABSENT = -1, -2


@kernel
def _folds(family: Family, curve: Floats) -> Floats:
    """Iron the ripples out of a curve, and list its ends and its folds."""
    folds = np.empty(curve.size + 1)
    for _ in range(8):
        total, ironed = find_folds(curve, folds), False
        for i in range(1, total - 2):
            if fold_delay(family, curve, folds[i], folds[i + 1], spline(curve, folds[i])[0]) < _RIPPLE:
                iron(curve, folds[i], folds[i + 1])
                ironed = True
        if not ironed:
            break
    return folds[: find_folds(curve, folds)]


@inline
def _further(family: Family, slope: float, place: float) -> bool:
    """Say whether steeper rays land further, at a place on a stretch with this slope."""
    return (slope > 0) != (family.joined > 0 and place < LAST)


@kernel
def _add_lit(search: Search, family: Family, curve: Floats, stretch: Floats, known: int, count: int) -> int:
    """Add the ray on a stretch with no fold, if there is one. If it is ``known``, only its caustic is new."""
    link, rays = search.link, search.rays
    place = crossing(curve, stretch[0], stretch[1], link.distance)
    if np.isnan(place):
        return count
    if known == _ABSENT:
        place = max(place, LAST + 1e-3)
    offsets = spline(curve, stretch[0])[0], spline(curve, stretch[1])[0]
    weights, leeway = np.zeros(2), 3.0 if known < 0 else 0.0
    for side in range(2):
        if 0 < stretch[side] < curve.size - 1:
            width = min(abs(offsets[1] - offsets[0]), CAUSTIC_REACH * offsets[side])
            weights[side] = taper(link.distance - offsets[side], width)
            leeway = min(leeway, abs(place - stretch[side]))  # landing must not carry it onto its twin
    if known >= 0 and weights[1] == 0:
        return count
    slope = spline(curve, place)[1]
    turns = add_ray(search, family, place, slope, leeway, 1 - weights.max(), count)
    path = rays.paths[count if known < 0 else known]
    if known < 0:
        # A turning point adds a caustic, unless steeper rays land further.
        path["caustics"] = turns - _further(family, slope, place)
    else:
        path["amplitude"] += weights[1] * (rays.paths[count]["amplitude"] - path["amplitude"])
    for side in range(2):
        if weights[side] > 0:
            delay = fold_delay(family, curve, place, stretch[side], link.distance)
            untouched = _further(family, slope, stretch[side])
            path["fold_weight"][side], path["fold_delay"][side] = (
                weights[side],
                -delay if untouched else delay,
            )
    return count + (known < 0)


@kernel
def _add_dark(search: Search, family: Family, curve: Floats, folds: Floats, count: int) -> int:
    """Add the dark side of the middle one of three folds or ends, if the microphone lies in it."""
    place = folds[1]
    tip, _, curvature = spline(curve, place)
    gap = search.link.distance - tip
    width = min(
        abs(tip - spline(curve, folds[0])[0]), abs(tip - spline(curve, folds[2])[0]), CAUSTIC_REACH * tip
    )
    if gap * curvature >= 0 or not abs(gap) < width:
        return count
    # The fold's shape is read as far into the lit side as the microphone is into the dark: the curvature at
    # its very tip is at the mercy of the table's rows.
    left, right = crossing(curve, folds[0], place, tip - gap), crossing(curve, place, folds[2], tip - gap)
    if right - left > 1e-3:
        place, curvature = (left + right) / 2, 8 * gap / (right - left) ** 2
    pace = pace_at(family, place)
    sharpness = 2 * pace * pace / abs(curvature)  # 2/|d²X/ds²|
    turns = add_ray(search, family, place, pace, 0.0, 0.0, count)
    path = search.rays.paths[count]
    path["amplitude"] *= np.sqrt(2 * np.pi) * sharpness ** (1 / 3)
    path["dark"], path["caustics"], path["fold_weight"][0] = 1, turns - 1, taper(gap, width)
    path["fold_delay"][0] = 2 / 3 * abs(gap) ** 1.5 * np.sqrt(sharpness)
    return count + 1


@kernel
def _add_family(search: Search, family: Family, curve: Floats, known: int, count: int) -> int:
    """Add a family's rays, and the dark sides of its caustics. A negative count means no room for more."""
    folds = _folds(family, curve)
    if known != _ALL_TURN:
        # Where the ray that never turns hands over, the spline must agree with it on whether it exists.
        spare = spline(curve, LAST)[0] - search.link.distance
        if (spare >= 0) != (known >= 0):
            curve -= spare * (1 + 1e-6)
    for i in range(folds.size - 1):
        if count + 2 > search.rays.paths.size:
            return -count
        count = _add_lit(search, family, curve, folds[i : i + 2], _ALL_TURN if i else known, count)
        if i:
            count = _add_dark(search, family, curve, folds[i - 1 : i + 2], count)
    return count


@kernel
def add_turning_rays(search: Search, across: float, lit: tuple[bool, bool], count: int) -> tuple[int, bool]:
    """Add a frame's turning rays after ``count`` others; give the new count, and whether some were left out.

    ``lit`` says whether the direct and the reflected ray exist without turning; those that do come first.
    """
    air, leg, link = search.air, search.leg, search.link
    limits, fan, sums = np.empty(air.shape[1]), np.empty((5, SAMPLES)), np.empty((3, SUMS))
    for node in range(np.uint64(limits.size)):
        limits[node] = critical(air, node, link.cosine, link.sine, across)
    low, high = ends(link)
    branch = next_branch(limits, link, low + int(np.argmin(limits[low : high + 1])), low, high)
    furthest, room = link.distance / (1 - CAUSTIC_REACH), np.empty(2 * SAMPLES)
    first, cut, carried = True, False, np.full(2, np.nan)
    while branch.stop >= 0:
        turns, sinks = branch.ceiling > branch.high, branch.low > 0
        inherited, carried = carried, np.full(2, np.nan)
        near = may_reach(air, leg, link, branch, across, furthest, sums)
        if near and fill_fan(air, leg, link, branch, across, sums, fan):
            # A ray that turns on one side alone runs on unbroken past an event on the other side.
            above = int(branch.stop <= high)
            carried[above] = combine(fan[:, LAST], 0, above, 1 - above)
            joined = 0
            if first and turns and grazes_end(air, limits, branch, high, branch.high):
                joined = 1
            elif first and sinks and grazes_end(air, limits, branch, low, branch.low):
                joined = 2
            for order in range(MOST_ORDERS + 1 if turns else 1):
                nearest = np.inf
                for over in range(1 + (turns and joined != 1)):
                    for under in range(1 + (joined != 2)):
                        known = _ALL_TURN
                        if order == 0 and over == 0 and not (under and sinks):
                            if not joined:
                                continue
                            known = int(under and lit[0]) if lit[under] else _ABSENT
                        family = Family(branch, fan, order, over, under, joined, first)
                        curve = draw(family, room)
                        if order == 0 and over != under and not np.isnan(inherited[over]):
                            curve[0] = inherited[over]
                        nearest = min(nearest, np.min(curve))
                        count = _add_family(search, family, curve, known, count)
                        if count < 0:
                            return -count, True
                if order and nearest > furthest:
                    break
                cut |= order == MOST_ORDERS and nearest < link.distance
        branch, first = next_branch(limits, link, branch.stop, branch.low, branch.high), False
    return count, cut
