"""The wave solution along a track: solved at few frames, and interpolated between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..._schema.settings import Floats
from .rule import DECIBELS, FREQUENCIES, onto
from .shadow import Floor
from .sight import Sight
from .spectrum import DIP, Frame, Solvers, Spectrum

Frames = NDArray[np.int64]

# Between the frames that are always solved, the source moves by this share of its distance or its height.
_STEP = 0.1
_SHORTEST = 0.01  # the share at which halving stops
_LONGEST = 128  # frames
# Where another ray becomes the second, the delay's second difference is over this many seconds.
_JUMP = 2e-5
# A frame is first interpolated, then solved. If the two differ by this many nepers, its neighbours are too.
# Linear interpolation from the denser nodes then errs by a quarter as much.
_AGREEMENT = 0.08
# A duct's many fringes would have every frame solved.
_IN_A_DUCT = 0.4
_ABOUT = 1.2  # the ratio of frequencies over which the level about a dip is taken
# The test eases with the square of the depth under the free field: by one neper at this many.
_EASING = 12.0
# Levels flatten out this many decibels under the free field. Theory would let a shadow fall for ever, but the
# faintest bend in a profile echoes more than this.
DEEPEST = 100.0


def nodes_of(sight: Sight) -> Frames:
    """Choose the frames that are always solved, among them both ends of each known stretch of the track."""
    known = np.r_[False, sight.known, False]
    passed = np.diff((sight.progress / _STEP + np.arange(sight.times.size) / _LONGEST) // 1, prepend=-1) > 0
    jumps = np.zeros(sight.times.size, bool)
    jumps[1:-1] = abs(np.diff(sight.delay, 2)) > _JUMP
    borders = np.diff(sight.spread > 0)
    jumps |= np.r_[borders, False] | np.r_[False, borders]
    return np.flatnonzero(sight.known & (passed | jumps | ~known[:-2] | ~known[2:]))


@dataclass(frozen=True)
class Waves:
    """One microphone's wave solution. ``share`` is `wave_share`'s, and ``pairing`` is `pairing`'s."""

    solvers: Solvers
    sight: Sight
    frequencies: Floats
    share: Floats
    pairing: Floats
    floor: Floor

    @cached_property
    def tops(self) -> Floats:
        """The frequency of each frame above which the rays serve alone."""
        count = np.count_nonzero(self.share, axis=1)
        tops = np.r_[0, FREQUENCIES[1:], np.inf][count]
        return np.where(tops > self.frequencies[0], tops, 0)

    def coherence(self, frames: Frames) -> Floats:
        """Give the coherence of the falling and the rising wave."""
        pairing = self.pairing[frames, None]
        return 1 - pairing + pairing * np.exp(np.outer(self.sight.decay[frames], -(self.frequencies**2)))

    def level(self, frames: Frames, spectrum: Spectrum) -> Floats:
        """Give ln of the rms pressure over the free field, as (frame, frequency)."""
        phase = np.outer(self.sight.delay[frames], 2 * np.pi * self.frequencies).astype(np.float32)
        falling, rising = spectrum.falling, spectrum.rising
        fringe = rising.real * np.cos(phase) - rising.imag * np.sin(phase)
        coherent = falling**2 + rising.real**2 + rising.imag**2 + 2 * falling * fringe
        kept = self.coherence(frames)
        power = kept * np.maximum(coherent, 0) + (1 - kept)
        return np.logaddexp(2 * spectrum.level + np.log(power + 1e-18), -2 * DEEPEST / DECIBELS) / 2

    def along(self, nodes: Frames) -> Iterator[tuple[Frames, Spectrum]]:
        """Give the spectra of runs of frames, each frame once, wherever the wave solution has a share."""
        spans = [
            (first, last)
            for first, last in pairwise(nodes)
            if last > first + 1 and self.sight.known[first:last].all() and self.tops[first : last + 1].any()
        ]
        tops = self.tops.copy()
        for span in spans:
            tops[list(span)] = np.maximum(tops[list(span)], self.tops[span[0] : span[1] + 1].max())
        ends, before = {last: first for first, last in spans}, None
        for node in nodes[tops[nodes] > 0]:
            spectrum = self._solve(node, tops[node])
            if node in ends and before:
                yield from self._inside(ends[node], before, node, spectrum)
            yield np.array([node]), spectrum
            before = spectrum

    def _solve(self, index: int, top: float) -> Spectrum:
        scattered = self.floor.power(np.array([index]))[0]
        return Frame(self.solvers, self.sight, index, self.frequencies, scattered).spectrum(top)

    def _mix(self, frames: Frames, first: int, one: Spectrum, last: int, other: Spectrum) -> Spectrum:
        times = self.sight.times
        share = (times[frames, None] - times[first]) / (times[last] - times[first])
        return Spectrum(*(a + share * (b - a) for a, b in zip(one, other, strict=True)))

    def _inside(
        self, first: int, one: Spectrum, last: int, other: Spectrum
    ) -> Iterator[tuple[Frames, Spectrum]]:
        """Give the frames between two that are solved."""
        if last - first < 2:
            return
        middle = np.array([(first + last) // 2])
        found = self._solve(middle[0], self.tops[first : last + 1].max())
        guess = self._mix(middle, first, one, last, other)
        moved = self.sight.progress[last] - self.sight.progress[first]
        passed = moved * self.solvers.effort < _SHORTEST or self._agree(
            middle, found, guess, slice(first, last + 1)
        )
        yield middle, found
        for half in ((first, one, middle[0], found), (middle[0], found, last, other)):
            if not passed:
                yield from self._inside(*half)
            elif (frames := np.arange(half[0] + 1, half[2])).size:
                yield frames, self._mix(frames, *half)

    def _agree(self, frame: Frames, found: Spectrum, guess: Spectrum, span: slice) -> bool:
        """Test an interpolated frame. A dip counts as no deeper than `DIP` of the level about it."""
        total = np.r_[0, np.cumsum(np.exp(2 * found.level[::-1]))][::-1]
        low = np.searchsorted(self.frequencies, self.frequencies / _ABOUT)
        high = np.searchsorted(self.frequencies, self.frequencies * _ABOUT, "right")
        floor = np.log(DIP**2 * (total[low] - total[high]) / (high - low) + self.floor.power(frame) + 1e-300)
        true, guessed = (np.logaddexp(2 * self.level(frame, each), floor) / 2 for each in (found, guess))
        error = abs(true - guessed) * onto(self.frequencies, FREQUENCIES, self.share[span].max(axis=0))
        allowed = max(_IN_A_DUCT / self.solvers.effort * self.sight.spread[span].any(), _AGREEMENT)
        return bool(np.all(error <= allowed + (np.minimum(np.maximum(true, guessed), 0) / _EASING) ** 2))
