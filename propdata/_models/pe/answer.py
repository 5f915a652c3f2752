"""The work's division by frequency and realisation, its cost, and the answer with its warnings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..._errors import InputError
from ..._schema import warn
from ..._schema.settings import Floats
from ..interface import Part, Request
from ..rays.emission import first_arrival
from ..straight import Emission
from .grid import choose, is_steep
from .landscape import DOUBTFUL_SLOPE, Landscape
from .march import march
from .options import Options
from .routes import ANGLES, Plan, Route, plan

_BATCH = 16  # realisations that share one grid and one factorisation
_MOST_PARTS = 32
_MOST_ELEMENTS = 400_000  # about a gigabyte
_MOVING_TOP = 500.0  # Hz
_REALISATIONS = 32  # for a fixed source; a flight has too many marches for an ensemble by default
_FLOOR = -50.0  # dB re the free field
_SIDES_APART = 3.0  # dB
_OUT_OF_PHASE = 0.1  # radians


@dataclass(frozen=True)
class _Work:
    """A request's geometry. A job is one frequency with one batch of realisations, or with none."""

    request: Request[Options]
    emission: Emission | None
    sources: Floats
    landscape: Landscape
    plan: Plan

    @classmethod
    def of(cls, request: Request[Options]) -> Self:
        scene = request.scene
        emission = first_arrival(scene, request.times) if scene.trajectory.moves else None
        shape = (len(scene.microphones), request.times.size, 3)
        sources = emission.position if emission else np.broadcast_to(scene.trajectory.state(0.0)[0], shape)
        landscape = Landscape.of(scene, request.options)
        return cls(request, emission, sources, landscape, plan(landscape, sources))

    @property
    def top(self) -> float:
        return self.request.options.max_frequency or (_MOVING_TOP if self.emission else np.inf)

    @property
    def realisations(self) -> int:
        asked = self.request.options.realisations
        if asked is None:
            asked = 0 if self.emission else _REALISATIONS
        return asked if self.request.scene.turbulence else 0

    @property
    def bins(self) -> list[int]:
        return np.flatnonzero(
            (self.request.frequencies > 0) & (self.request.frequencies <= self.top)
        ).tolist()

    @property
    def jobs(self) -> list[tuple[int, range]]:
        numbers = range(self.realisations)
        batches = [numbers[first : first + _BATCH] for first in numbers[::_BATCH]] or [numbers]
        return [(index, batch) for index in self.bins for batch in batches]

    def routes(self, frequency: float) -> Iterator[Route]:
        for route in self.plan.routes:
            if (far := self.plan.lowest.ravel()[route.slots % self.plan.lowest.size] <= frequency).any():
                yield route if far.all() else route.only(far)


def parts(times: int, frequencies: int, options: Options) -> int:
    """Propose a number of parts."""
    return max(1, min(_MOST_PARTS, frequencies * -(-(options.realisations or _REALISATIONS) // _BATCH)))


def solve(request: Request[Options], part: Part) -> xr.Dataset:
    """Do every ``part.count``-th job: give the sums over its batch of |p|², the level and its square."""
    work = _Work.of(request)
    _refuse_too_much(work)
    jobs = work.jobs[part.index :: part.count]
    sums = np.full((len(jobs), 3, 2 * work.plan.ranges.size), np.nan)
    for row, (index, batch) in zip(sums, jobs, strict=True):
        for route in work.routes(request.frequencies[index]):
            power = march(route, float(request.frequencies[index]), batch)
            level = _decibels(power)
            row[:, route.slots] = power.sum(axis=0), level.sum(axis=0), (level**2).sum(axis=0)
    return xr.Dataset({"sums": (("job", "moment", "slot"), sums)})


def join(request: Request[Options], done: Sequence[xr.Dataset]) -> xr.Dataset:
    """Add up the jobs, always in the same order, and interpolate between bearings."""
    work = _Work.of(request)
    weight, count = work.plan.weight[..., None], max(work.realisations, 1)
    sums = np.full((3, 2, *weight.shape[:2], request.frequencies.size), np.nan)
    sums[..., work.bins] = 0.0
    shares = [part["sums"].values for part in done]
    for number, (index, _) in enumerate(work.jobs):
        sums[..., index] += shares[number % len(done)][number // len(done)].reshape(sums.shape[:-1])

    def between(sides: Floats) -> Floats:
        return np.where(weight > 0, sides[0] + weight * (sides[1] - sides[0]), sides[0])

    sides = _decibels(sums[0] / count)
    gain, grid = between(sides), ("microphone", "time", "frequency")
    messages = [*work.landscape.warnings, *_warnings(work, gain, sides)]
    variables = {}
    if work.emission:
        gain += 20 * request.scene.convective_exponent * np.log10(work.emission.doppler_factor)[..., None]
        variables = work.emission.variables()
    variables["gain"] = grid, gain.astype(np.float32)
    if count > 1 and request.details:
        variance = np.maximum(sums[2] - sums[1] ** 2 / count, 0) / (count - 1)
        variables["level_spread"] = grid, between(np.sqrt(variance)).astype(np.float32)
    return warn(request.dataset(variables), *messages)


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-200))


def _costs(work: _Work, frequencies: Floats) -> tuple[Floats, int]:
    """Estimate the seconds that each frequency takes, and the most heights in one march."""
    # The cost is smooth in frequency, so a few frequencies do.
    samples = np.unique(np.quantile(frequencies, [0, 0.25, 0.5, 0.75, 1]))
    costs, elements = np.zeros(samples.size), 0
    for i, frequency in enumerate(samples):
        for route in work.routes(frequency):
            grid = choose(route, frequency, work.realisations > 0)
            costs[i] += grid.cost(route.transect.length, work.realisations)
            elements = max(elements, grid.elements)
    return np.interp(frequencies, samples, np.sqrt(costs)) ** 2, elements


def _refuse_too_much(work: _Work) -> None:
    frequencies, limit = work.request.frequencies[work.bins], work.request.options.time_limit
    if not frequencies.size:
        return
    costs, elements = _costs(work, frequencies)
    if elements > _MOST_ELEMENTS:
        raise InputError(
            f"pe would need {elements:,} heights and about {elements * 2.5e-6:.1f} GB for one march at "
            f"{frequencies[-1]:g} Hz. Lower models.pe.max_frequency, or use the model hybrid."
        )
    if (seconds := costs.sum()) <= limit:
        return
    remedies = [f"time_limit = {np.ceil(seconds):.0f}"]
    # Fewer frequencies are sampled elsewhere, so their estimate needs some room.
    if (affordable := frequencies[np.cumsum(costs) < 0.8 * limit]).size:
        remedies.append(f"max_frequency = {np.ceil(affordable[-1]):.0f}")
    if work.realisations:
        remedies.append("realisations = 0 to leave the turbulence out")
    ensemble = f" × {work.realisations} realisations" if work.realisations else ""
    raise InputError(
        f"pe would take about {seconds:,.0f} s of one core, for {len(work.plan.routes)} marches × "
        f"{frequencies.size} frequencies up to {frequencies[-1]:g} Hz{ensemble}; the limit is {limit:g} s. "
        f"In [models.pe], set {', or '.join(remedies)}."
    )


def _warnings(work: _Work, gain: Floats, sides: Floats) -> Iterator[str]:
    request, geometry = work.request, work.plan
    scene, options, frequencies = request.scene, request.options, request.frequencies
    doubtful, limit = ANGLES[options.scheme]

    def where(cells: NDArray[np.bool_]) -> str:
        hit = np.asarray(cells.reshape(*geometry.ranges.shape, -1).any(axis=-1))
        names = [name for name, row in zip(scene.microphones, hit, strict=True) if row.any()]
        listed = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
        return f"at {listed}" + (
            f" in {hit.any(axis=0).sum()} of {hit.shape[1]} frames" if work.emission else ""
        )

    if frequencies[-1] > work.top:
        yield f"pe has no answer above {work.top:g} Hz. Raise models.pe.max_frequency for more."
    if (steep := (geometry.angles > limit) | (geometry.ranges == 0)).any():
        yield f"pe has no answer {where(steep)}: the path is steeper than its limit, {limit:g}°."
    if (wide := (geometry.angles > doubtful) & ~steep).any():
        yield f"pe is doubtful {where(wide)}: the path is steeper than {doubtful:g}°."
    lowest = frequencies[work.bins[0]] if work.bins else np.inf
    if (near := ~steep & (geometry.lowest > lowest)).any():
        yield f"pe has no answer {where(near)} below {geometry.lowest[near].max():.3g} Hz: the near field."
    if (close := np.isfinite(gain) & (frequencies < 2 * geometry.lowest[..., None])).any():
        top = frequencies[close.any(axis=(0, 1))][-1]
        yield f"pe is doubtful {where(close)} up to {top:.3g} Hz: the range is under a wavelength."
    errors = np.zeros(geometry.ranges.shape)
    for route in () if options.narrow else geometry.routes:
        errors.flat[route.slots % errors.size] = route.delay_errors
    if (slipped := np.isfinite(gain) & (2 * np.pi * frequencies * errors[..., None] > _OUT_OF_PHASE)).any():
        first = frequencies[slipped.any(axis=(0, 1))][0]
        yield (
            f"pe is doubtful {where(slipped)} from {first:.0f} Hz: in wind, a direct and a reflected wave at "
            "such different angles drift out of phase. Use ffp or hybrid."
        )
    if geometry.buried.any():
        yield f"pe has no answer {where(geometry.buried)}: the track is below models.pe.terrain."
    if any(map(is_steep, geometry.routes)):
        yield f"pe is doubtful: the terrain on a path slopes by more than {DOUBTFUL_SLOPE:g}°."
    if options.absorbing_layer:
        inside = np.maximum(work.sources[..., 2], scene.positions[:, 2:]) > options.absorbing_layer[0]
        if inside.any():
            yield f"pe is too low {where(inside)}: the path ends in or above models.pe.absorbing_layer."
        elif (highest := max((r.highest for r in geometry.routes), default=0)) > options.absorbing_layer[0]:
            yield f"pe leaves out rays that turn in models.pe.absorbing_layer, up to {highest:.0f} m."
    if (apart := np.abs(sides[1] - sides[0]) > _SIDES_APART).any():
        yield (
            f"pe interpolates between bearings that differ by over {_SIDES_APART:g} dB in "
            f"{apart.sum() / np.isfinite(gain).sum():.2%} of its cells. Lower models.pe.bearing_step."
        )
    distance = np.maximum(np.linalg.norm(work.sources - scene.positions[:, None], axis=-1), 1e-9)[..., None]
    absorbed = scene.absorption * scene.atmosphere.absorption(frequencies)[0] * distance
    if (deep := gain + 20 * np.log10(distance) + absorbed < _FLOOR).any():
        yield (
            f"pe is more than {-_FLOOR:g} dB below the free field {where(deep)}. That is near its numerical "
            "floor, and it leaves out faint echoes from the air above its grid."
        )
    if scene.turbulence and not work.realisations:
        yield (
            "pe leaves out the scene's turbulence, so its dips and shadows are deeper than real ones. Set "
            f"models.pe.realisations = {_REALISATIONS} for an ensemble, at some twenty times the cost."
        )
    for strip in options.strips:
        yield from scene.ground_doubts(frequencies, strip.ground)
