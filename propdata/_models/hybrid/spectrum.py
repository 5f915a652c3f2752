"""The wave solution of one frame at every frequency, from a few solves.

The pressure and its vertical gradient at the lower end split the field into a falling and a rising wave.
Their joint level is smooth in frequency and time, and so are their shares of it once the rays' delay is
taken out. Those are what is interpolated; the fringes come back exactly.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._physics.ground import Complexes
from ..._scene.scene import Scene
from ..._schema.settings import Floats
from ..ffp import Field, Options, Solver
from ..ffp.levels import LOWEST_FREQUENCY
from .creeping import HEIGHTS, creeping_loss
from .sight import Sight

# Frequency times range, in Hz m, up to which the wave equation is solved, and solved in one go.
_REACH, _CHEAP = 1e8, 1e6
# A solve counts if it stands this many times above its numerical floor.
_MARGIN = 10.0
# Solves may stop once the shadow takes this many nepers, and the wave has this share of the scattered power.
_SHADED, _COVERED = 2.5, 0.01
# A frequency is first interpolated, then solved. The gaps beside it are halved until the two have agreed to
# this share so many times running: once may be chance, where a faint third wave ripples the spectrum.
_AGREEMENT, _PASSES = 0.04, 2
# Halving stops at a relative step that grows between these bounds, as solves grow costly, over the effort.
_NARROWEST = 0.025, 0.3
# In the tests of interpolation, a dip counts as no deeper than this share of the two waves.
DIP = 0.1
_NUDGE = 1e-5  # m, for the gradient
# The rows of a set of solves.
_HERTZ, _LEVEL, _FALLING, _RISING, _OVER_FLOOR, _PHASE = range(6)


class Solvers(NamedTuple):
    """The wave equation with its numerical floor 70 dB and 110 dB under the free field.

    It is lossless, so that no amplitude underflows. Absorption is added in decibels.
    """

    coarse: Solver
    fine: Solver
    effort: float

    @classmethod
    def of(cls, scene: Scene, effort: float) -> "Solvers":
        coarse, fine = (Solver(replace(scene, absorption=False), Options(accuracy=a)) for a in (1.0, 0.01))
        return cls(coarse, fine, effort)


class Spectrum(NamedTuple):
    """Arrays with frequency last. All can be interpolated linearly in time."""

    level: Floats  # ln of the two waves' joint amplitude over the lossless free field
    falling: Floats  # over that amplitude
    rising: Complexes  # likewise, with its phase re the falling wave's, less the delay
    solved: Floats  # 1 within the range of the solves, 0 where they are continued or too sparse


@dataclass(frozen=True)
class Frame:
    """One frame's question. ``scattered`` is the power over the free field at the wanted ``frequencies``."""

    solvers: Solvers
    sight: Sight
    index: int
    frequencies: Floats
    scattered: Floats

    def spectrum(self, top: float) -> Spectrum:
        """Solve up to ``top`` Hz if that is within reach, and continue from there as a creeping wave."""
        wanted = np.maximum(self.frequencies, LOWEST_FREQUENCY)
        top = max(min(top, wanted[-1], _REACH / self._range), LOWEST_FREQUENCY)
        lowest = min(wanted[np.argmax(self.frequencies > 0)], _CHEAP / 32 / self._range)
        octaves = 2.0 ** np.arange(np.floor(np.log2(max(lowest, LOWEST_FREQUENCY))), np.log2(top / 1.2))
        found, unresolved = self._refine(self._climb(np.union1d(octaves, [min(wanted[0], top), top])))
        nodes = found[_HERTZ].real
        within = np.clip(wanted, nodes[0], nodes[-1])
        level, falling, rising = self._between(found, within)
        sound = np.interp(within, nodes, found[_OVER_FLOOR].real) > 1
        sound &= ~unresolved[np.searchsorted(nodes, within, "right") - 1] | np.isin(within, nodes)
        crept = self._loss(wanted) - self._loss(within)
        return Spectrum(
            level.real - crept, falling.real, rising, 1.0 * (sound & (within == self.frequencies))
        )

    @cached_property
    def _range(self) -> float:
        return max(float(self.sight.range[self.index]), 1.0)

    @cached_property
    def _losses(self) -> tuple[Floats, Floats]:
        sight, i = self.sight, self.index
        hertz = 2.0 ** np.arange(0, np.log2(2 * max(self.frequencies[-1], 1.0)), 0.25)
        if sight.rays[i]:
            return hertz, 0 * hertz
        ends, admittance = (
            (sight.source[i, 2], sight.microphone[2]),
            self.solvers.coarse.scene.admittance(hertz),
        )
        return hertz, creeping_loss(sight.speed(i, HEIGHTS), ends, self._range, hertz, admittance)

    def _loss(self, hertz: Floats) -> Floats:
        """Give the nepers that the shadow takes, by theory."""
        return np.interp(hertz, *self._losses)

    def _floor(self, hertz: Floats) -> Floats:
        return np.interp(hertz, self.frequencies, self.scattered)

    def _split(self, field: Field, hertz: Floats, height: float) -> Complexes:
        """Give the rows of a set of solves from the field at three heights about the lower end."""
        sight, i, pressure = self.sight, self.index, field.pressure[:, 0]
        # Two of the three heights may by chance be solved apart, which spoils their difference.
        steps = np.diff(field.pressure, axis=1) / _NUDGE
        gradient = steps[np.arange(hertz.size), np.abs(steps).argmin(axis=1)]
        speed, distance = sight.speed(i, height + np.array([0.0, 1.0])), sight.distance[i]
        k = 2 * np.pi * hertz / sight.air.sound_speed[0]
        # No wave is more nearly level than the Airy and the Fresnel angle.
        least = np.cbrt(2 * abs(speed[1] / speed[0] - 1) / k) + (k * distance) ** -0.5
        down, up = sight.sines[i]
        both = ((down + up) ** 4 + least**4) ** 0.25
        falling = ((both + up - down) / 2 * pressure + 1j * gradient / k) / both
        rising = (pressure - falling) * np.exp(-1j * np.angle(falling) - 2j * np.pi * hertz * sight.delay[i])
        joint = np.hypot(abs(falling), abs(rising)) + 1e-300
        level, margin = np.log(joint * distance), joint / field.floor[:, 0]
        phase = falling / abs(falling) * np.exp(-2j * np.pi * hertz * sight.direct["travel_time"][i])
        return np.array([hertz, level, abs(falling) / joint, rising / joint, margin, phase])

    def _solve(self, hertz: Floats) -> Complexes:
        """Solve, and do so again more finely where something other than a shadow makes the field faint."""
        source, microphone = self.sight.source[self.index], self.sight.microphone
        ends, lower = np.array([3 * [source], 3 * [microphone]]), int(microphone[2] <= source[2])
        ends[lower, :, 2] += _NUDGE * np.arange(3)
        found, again = np.empty((6, hertz.size), complex), np.ones(hertz.size, bool)
        for solver in (self.solvers.coarse, self.solvers.fine):
            if again.any():
                field = solver.pressure(ends[0], ends[1], hertz[again])
                found[:, again] = self._split(field, hertz[again], ends[lower, 0, 2])
                again = (found[_OVER_FLOOR].real < _MARGIN) & (self._loss(hertz) < _SHADED)
        return found

    def _climb(self, hertz: Floats) -> Complexes:
        """Solve at rising frequencies until a shadow sinks the wave under a floor, numerical or scattered."""
        found = np.empty((6, 0), complex)
        while (rest := hertz[found.shape[1] :]).size:
            found = np.hstack([found, self._solve(rest[rest <= max(1.9 * rest[0], _CHEAP / self._range)])])
            nodes = found[_HERTZ].real
            shaded = self._loss(nodes) >= _SHADED
            sunk = shaded & (found[_OVER_FLOOR].real < _MARGIN)
            covered = shaded & (np.exp(2 * found[_LEVEL].real) < _COVERED * self._floor(nodes))
            end = int(np.argmax(sunk | covered))
            if sunk[end] and end:
                closer = self._solve(np.geomspace(nodes[end - 1], nodes[end], 7)[1:-1])
                afloat = np.logical_and.accumulate(closer[_OVER_FLOOR].real >= _MARGIN)
                return np.hstack([found[:, :end], closer[:, afloat]])
            if sunk[end] or covered[end]:
                return found[:, : end + 1]
        return found

    def _refine(self, found: Complexes) -> tuple[Complexes, NDArray[np.bool_]]:
        """Solve at the wanted frequency nearest to the middle of each gap, until interpolation agrees.

        Also says, for each solve, whether the gap above it became too narrow to halve before it agreed.
        """
        wanted, passes = self.frequencies, np.zeros(found.shape[1] - 1, int)
        while True:
            nodes = found[_HERTZ].real
            first = np.searchsorted(wanted, nodes[:-1] * (1 + 1e-9))
            last = np.searchsorted(wanted, nodes[1:] * (1 - 1e-9)) - 1
            finest = np.clip(nodes[1:] * self._range / _CHEAP / 100, *_NARROWEST) / self.solvers.effort
            narrow = nodes[1:] / nodes[:-1] - 1 < finest
            gaps = np.flatnonzero((passes < _PASSES) & (first <= last) & ~narrow)
            if not gaps.size:
                return found, np.r_[narrow & (passes == 0), False]
            low, high = nodes[gaps], nodes[gaps + 1]
            hertz = wanted[np.clip(np.searchsorted(wanted, np.sqrt(low * high)), first[gaps], last[gaps])]
            new = self._solve(hertz)
            level, falling, rising = abs(self._between(found, hertz) - new[_LEVEL:_OVER_FLOOR])
            fringe = new[_RISING] * np.exp(2j * np.pi * hertz * self.sight.delay[self.index])
            size = np.maximum(abs(new[_FALLING] + fringe), DIP)
            power = (np.exp(new[_LEVEL].real) * size) ** 2
            error = (level + (falling + rising) / size) * power / (power + self._floor(hertz) + 1e-300)
            # A frequency close to a node would pass whatever lay between.
            aside = abs(np.log(hertz / low) / np.log(high / low) - 0.5) > 0.25
            passes[gaps] = (passes[gaps] + 1) * (~aside & (error <= _AGREEMENT + 3 / new[_OVER_FLOOR].real))
            passes = np.insert(passes, gaps, passes[gaps])
            found = np.insert(found, gaps + 1, new, axis=1)

    def _between(self, found: Complexes, hertz: Floats) -> Complexes:
        """Interpolate the level and the two waves.

        Where rays arrive the waves themselves are smoothest, even through a null. In a shadow the level is.
        """
        nodes = found[_HERTZ].real
        if not self.sight.rays[self.index]:
            return _spline(nodes, found[_LEVEL:_OVER_FLOOR], hertz)
        falling, rising = _spline(
            nodes, found[[_FALLING, _RISING]] * np.exp(found[_LEVEL]) * found[_PHASE], hertz
        )
        joint = np.hypot(abs(falling), abs(rising))
        return np.array(
            [np.log(joint), abs(falling) / joint, rising * np.exp(-1j * np.angle(falling)) / joint]
        )


def _spline(nodes: Floats, rows: Complexes, hertz: Floats) -> Complexes:
    """Interpolate by cubic splines in the logarithm of frequency."""
    from scipy.interpolate import CubicSpline

    if nodes.size == 1:
        return np.repeat(rows, hertz.size, axis=1)
    values: Complexes = CubicSpline(np.log(nodes), rows, axis=1, bc_type="natural")(np.log(hertz))
    return values
