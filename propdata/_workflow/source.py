"""The ``[source]`` table."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from .._readers.options import DataFile
from .._scene.track_settings import TrackSettings
from .._schema.settings import Settings

_EXPONENTS = {"monopole": 2.0, "dipole": 2.0, "quadrupole": 3.0}


def _three(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 3:
        raise ValueError(f"{value} is no position. Write [east, north, height] in m")
    return tuple(value)


def _above_ground(position: tuple[float, float, float]) -> tuple[float, float, float]:
    if position[2] < 0 or max(map(abs, position)) > 2e5:
        raise ValueError(
            f"{list(position)} is underground or more than 200 km away. Write [east, north, height] in m "
            "from the site"
        )
    return position


Position = Annotated[tuple[float, float, float], BeforeValidator(_three), AfterValidator(_above_ground)]


class Tone(Settings):
    """A tone's frequency in Hz and its level in dB at 1 m, both for the source at rest."""

    frequency: float = Field(gt=0)
    level: float


class Source(Settings):
    """Where the source is and what it emits. Levels are at 1 m from it, at rest in a free field.

    ``level`` is that of pink noise from 20 Hz to 20 kHz. ``directivity`` lists [angle, dB], the angle being
    in degrees from the direction of flight.
    """

    position: Position | None = None
    track: TrackSettings | None = None
    type: Literal["monopole", "dipole", "quadrupole"] = "monopole"
    level: float | None = None
    spectrum: DataFile | None = None
    tones: tuple[Tone, ...] = ()
    directivity: tuple[tuple[float, float], ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.position is not None and self.track is not None:
            raise ValueError("there is both a position and a track. Keep one")
        if self.level is not None and self.spectrum is not None:
            raise ValueError("there is both a level, which asks for pink noise, and a spectrum. Keep one")
        angles = [angle for angle, _ in self.directivity]
        if angles and (angles[0] != 0 or angles[-1] != 180 or any(a >= b for a, b in pairwise(angles))):
            raise ValueError(f"the directivity's angles are {angles}. Make them rise from 0 to 180")
        if angles and self.position is not None:
            raise ValueError("a directivity counts from the direction of flight. Give the source a track")
        return self

    @property
    def convective_exponent(self) -> float:
        """The power of the Doppler factor that multiplies the pressure."""
        return _EXPONENTS[self.type]

    @property
    def emits(self) -> bool:
        """Whether an absolute level is given."""
        return self.level is not None or self.spectrum is not None or bool(self.tones)
