"""The ``[models.pe]`` table."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from ..._physics.ground import Ground
from ..._scene.sources import Source
from ..._schema.settings import Settings


class Strip(Settings):
    """Another ground, from ``start`` to ``stop`` m along the axis. An end left out is at infinity."""

    start: float | None = None
    stop: float | None = None
    ground: Ground

    @property
    def ends(self) -> tuple[float, float]:
        """Both ends, in m along the axis."""
        far = float("inf")
        return -far if self.start is None else self.start, far if self.stop is None else self.stop


class Station(Settings):
    """Another profile, in the form of ``atmosphere.profile``, at ``distance`` m along the axis."""

    distance: float
    profile: Source


class Options(Settings):
    """Ground, air and terrain vary along one horizontal axis through the site, and not across it.

    ``axis`` is its bearing in degrees clockwise from north. ``terrain`` holds (distance, elevation) in m.
    Left out, ``max_frequency`` and ``realisations`` depend on whether the source moves.
    """

    scheme: Literal["wide-angle", "narrow-angle"] = "wide-angle"
    max_frequency: float | None = Field(None, gt=0)
    refinement: float = Field(1.0, ge=0.5, le=8)
    absorbing_layer: tuple[float, float] | None = None
    bearing_step: float = Field(2.0, ge=0, le=15)
    realisations: int | None = Field(None, ge=0, le=100_000)
    seed: int = Field(0, ge=0)
    time_limit: float = Field(1800.0, gt=0)
    axis: float | None = Field(None, ge=-360, le=360)
    strips: tuple[Strip, ...] = ()
    stations: tuple[Station, ...] = ()
    terrain: tuple[tuple[float, float], ...] = ()

    @property
    def narrow(self) -> bool:
        """Whether the scheme is that of Robertson et al."""
        return self.scheme == "narrow-angle"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.axis is None and (self.strips or self.stations or self.terrain):
            raise ValueError(
                "strips, stations and terrain lie along an axis. Add axis, its bearing in degrees "
                "clockwise from north: with axis = 90, distances are metres east of the site"
            )
        ends = sorted(strip.ends for strip in self.strips)
        for start, stop in ends:
            if start >= stop:
                raise ValueError(f"a strip runs from {start:g} to {stop:g} m. Put its start before its stop")
        for (_, stop), (start, _) in pairwise(ends):
            if start < stop:
                raise ValueError(
                    f"one strip starts at {start:g} m and another stops at {stop:g} m. Part them"
                )
        places = {"stations": [s.distance for s in self.stations], "terrain": [d for d, _ in self.terrain]}
        for key, distances in places.items():
            for first, second in pairwise(distances):
                if second <= first:
                    raise ValueError(f"in {key}, {second:g} m follows {first:g} m. List rising distances")
        if len(self.terrain) == 1:
            raise ValueError("terrain has one point. Give at least two, as [distance, elevation] in m")
        if self.absorbing_layer and not 0 < self.absorbing_layer[0] < self.absorbing_layer[1]:
            raise ValueError(
                f"absorbing_layer = {list(self.absorbing_layer)} is no layer. Write [bottom, top] in m above "
                "the ground, or leave it out for an automatic one"
            )
        return self
