"""What a model is given: the air, the ground, the source's path and the microphones."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._physics import air
from .._physics.ground import Complexes, Ground
from .._physics.turbulence import Eddies, Turbulence
from .._schema import label
from .._schema.settings import Floats


@dataclass(frozen=True)
class Atmosphere:
    """Layered air in SI units, humidity in %: linear between rows and constant above the last.

    ``height`` starts at 0 and rises strictly. The fields are named as in results.
    """

    height: Floats
    sound_speed: Floats
    wind_east: Floats
    wind_north: Floats
    air_density: Floats
    air_temperature: Floats
    air_pressure: Floats
    relative_humidity: Floats

    @classmethod
    def from_columns(
        cls,
        height: ArrayLike,
        sound_speed: ArrayLike,
        *,
        wind_east: ArrayLike = 0.0,
        wind_north: ArrayLike = 0.0,
        air_density: ArrayLike = 1.2,
        relative_humidity: ArrayLike = 70.0,
    ) -> Self:
        """Make air from its acoustic properties, with the temperature and pressure of dry air."""
        given = (height, sound_speed, wind_east, wind_north, air_density, relative_humidity)
        z, c, east, north, density, humidity = (np.array(v, float) for v in np.broadcast_arrays(*given))
        temperature = c**2 / (air.GAMMA * air.GAS_CONSTANT)
        return cls(z, c, east, north, density, temperature, density * c**2 / air.GAMMA, humidity)

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> Self:
        """Take the air back from a result."""
        return cls(*(np.array(data[column.name], float) for column in fields(cls)))

    def to_dataset(self) -> xr.Dataset:
        """Give the profiles against ``height``."""
        return label(xr.Dataset({name: ("height", values) for name, values in vars(self).items()}))

    def at(self, height: ArrayLike) -> Self:
        """Sample the air at other heights."""
        z = np.asarray(height, float)
        columns = {name: np.interp(z, self.height, values) for name, values in vars(self).items()}
        return replace(self, **columns | {"height": z})

    def absorption(self, frequency: ArrayLike) -> Floats:
        """Give ISO 9613-1 absorption in dB/m, as (height, frequency)."""
        state = self.air_temperature, self.air_pressure, self.relative_humidity
        return air.absorption(np.atleast_1d(frequency), *(column[:, None] for column in state))


@dataclass(frozen=True)
class Trajectory:
    """The source's path, as cubics in time: ``coefficients[piece, power, axis]`` from ``knots[piece]``.

    The axes are east, north and height in m, and time is in s. Outside the knots the path is unknown, and
    so it is on a piece whose coefficients are NaN (a gap in the log). A height below zero counts as zero.
    """

    knots: Floats
    coefficients: Floats

    @classmethod
    def straight(cls, position: ArrayLike, velocity: ArrayLike, start: float, stop: float) -> Self:
        """Make a flight at constant velocity that is at ``position`` at time zero."""
        coefficients = np.zeros((1, 4, 3))
        coefficients[0, 0] = np.asarray(position) + start * np.asarray(velocity)
        coefficients[0, 1] = velocity
        return cls(np.array([start, stop], float), coefficients)

    @classmethod
    def fixed(cls, position: ArrayLike) -> Self:
        """Make a source at rest."""
        return cls.straight(position, (0.0, 0.0, 0.0), -1e6, 1e6)

    @property
    def moves(self) -> bool:
        """Whether the source ever moves."""
        return bool(np.any(self.coefficients[:, 1:]))

    def shifted(self, *, time: float = 0.0, offset: ArrayLike = (0.0, 0.0, 0.0)) -> Self:
        """Give the same flight ``time`` seconds later and ``offset`` metres away."""
        coefficients = self.coefficients.copy()
        coefficients[:, 0] += np.asarray(offset, float)
        return replace(self, knots=self.knots + time, coefficients=coefficients)

    def state(self, time: ArrayLike) -> tuple[Floats, Floats]:
        """Give position and velocity, with the axis last; NaN where the path is unknown."""
        t = np.asarray(time, float)
        piece = np.clip(np.searchsorted(self.knots, t, side="right") - 1, 0, self.knots.size - 2)
        known = (t >= self.knots[0]) & (t <= self.knots[-1])
        step = np.where(known, t - self.knots[piece], np.nan)[..., None]
        a, b, c, d = np.moveaxis(self.coefficients[piece], -2, 0)
        position, velocity = a + step * (b + step * (c + step * d)), b + step * (2 * c + 3 * step * d)
        buried = position[..., 2] < 0
        position[..., 2][buried] = velocity[..., 2][buried] = 0.0
        return position, velocity


@dataclass(frozen=True)
class Scene:
    """One event. ``microphones`` maps names to (east, north, height); the first is the reference.

    Motion multiplies a ray's amplitude by the Doppler factor to the power ``convective_exponent``.
    """

    atmosphere: Atmosphere
    ground: Ground
    trajectory: Trajectory
    microphones: dict[str, tuple[float, float, float]]
    turbulence: Turbulence | None = None
    absorption: bool = field(default=True, kw_only=True)
    convective_exponent: float = field(default=2.0, kw_only=True)

    @property
    def positions(self) -> Floats:
        """The microphones' positions, as (microphone, axis)."""
        return np.array(list(self.microphones.values()), float)

    @property
    def eddies(self) -> Eddies | None:
        """The turbulence, scaled by the air at the ground."""
        if self.turbulence is None:
            return None
        profile = self.atmosphere
        return self.turbulence.eddies(
            profile.air_temperature[0], profile.air_density[0], profile.sound_speed[0]
        )

    def ground_doubts(self, frequency: Floats, ground: Ground | None = None) -> list[str]:
        """List the doubts about the scene's ground, or about another in the same air."""
        return (ground or self.ground).doubts(
            frequency, self.atmosphere.air_density[0], self.atmosphere.sound_speed[0]
        )

    def admittance(self, frequency: ArrayLike) -> Complexes:
        """Give the ground's normalised admittance."""
        return self.ground.admittance(
            frequency, self.atmosphere.air_density[0], self.atmosphere.sound_speed[0]
        )
