"""Locally reacting grounds. The time factor is exp(−iωt), so a porous ground's reactance is positive."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from .._schema.settings import Floats, Settings
from . import presets
from .air import GAMMA, PRANDTL

Complexes = NDArray[np.complex128]

# For each model, the keys that it needs and those that it may have.
_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "slit-pore": ({"flow_resistivity", "porosity"}, {"tortuosity", "thickness", "flow_resistivity_unit"}),
    "delany-bazley": ({"flow_resistivity"}, {"thickness", "flow_resistivity_unit"}),
    "miki": ({"flow_resistivity"}, {"thickness", "flow_resistivity_unit"}),
    "variable-porosity": ({"flow_resistivity", "porosity_rate"}, {"flow_resistivity_unit"}),
    "rigid": (set(), set()),
    "impedance": ({"impedance"}, set()),
}
_SOFTEST = 5000.0  # Pa s/m²: fresh snow
# A zero-frequency bin takes the ground's value here, where every model is finite.
_LOWEST_FREQUENCY = 1e-3
# A negative conductance earns a warning from this size.
_ACTIVE = 1e-4


class Ground(Settings):
    """The ``[ground]`` table. A ``preset`` supplies ``model`` and ``flow_resistivity`` if absent."""

    model: Literal["slit-pore", "delany-bazley", "miki", "variable-porosity", "rigid", "impedance"]
    flow_resistivity: float | None = Field(None, gt=0)
    flow_resistivity_unit: Literal["Pa s/m2", "kPa s/m2", "cgs"] | None = None
    porosity: float | None = Field(None, gt=0, le=1)
    tortuosity: float | None = Field(None, ge=1)
    thickness: float | None = Field(None, gt=0)
    porosity_rate: float | None = None
    impedance: tuple[float, float] | None = None
    preset: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _named(cls, table: Any) -> Any:
        if not isinstance(table, dict) or table.get("preset") is None:
            return table
        named = {
            "flow_resistivity": presets.flow_resistivity(str(table["preset"])),
            "flow_resistivity_unit": None,
        }
        return {"model": "delany-bazley"} | table | (named if table.get("flow_resistivity") is None else {})

    @model_serializer(mode="wrap")
    def _written(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out what the preset supplies, so that changing the preset in a copy changes the ground."""
        table: dict[str, Any] = write(self)
        if self.preset and self.resistivity == presets.flow_resistivity(self.preset):
            table.pop("flow_resistivity", None)
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed, allowed = _KEYS[self.model]
        given = {key for key, value in self if value is not None} - {"model", "preset"}
        if missing := needed - given:
            raise ValueError(f"the {self.model} ground needs {' and '.join(sorted(missing))}. Add it")
        if unused := given - needed - allowed:
            raise ValueError(f"the {self.model} ground does not use {' or '.join(sorted(unused))}. Remove it")
        if self.flow_resistivity and self.flow_resistivity < _SOFTEST and not self.flow_resistivity_unit:
            raise ValueError(
                f"flow_resistivity = {self.flow_resistivity:g} Pa s/m2 is softer than fresh snow, so it is "
                f"probably in kPa s/m2 or cgs rayls. Write {1000 * self.flow_resistivity:.10g}, or add "
                'flow_resistivity_unit = "kPa s/m2", "cgs" or "Pa s/m2"'
            )
        if self.impedance and self.impedance[0] <= 0:
            raise ValueError(
                f"impedance = {list(self.impedance)} would give out energy. Write [resistance, reactance] "
                "over the air's impedance, with a positive resistance"
            )
        return self

    @property
    def resistivity(self) -> float:
        """The flow resistivity in Pa s/m², or NaN for a ground that has none."""
        factor = 1.0 if self.flow_resistivity_unit in (None, "Pa s/m2") else 1000.0
        return factor * (self.flow_resistivity or np.nan)

    def admittance(self, frequency: ArrayLike, density: float, sound_speed: float) -> Complexes:
        """Give 1/Z, normalised by the air's impedance, for frequencies in Hz and the air at the ground."""
        hertz = np.maximum(np.asarray(frequency, float), _LOWEST_FREQUENCY)
        if self.model == "rigid":
            return np.zeros(hertz.shape, complex)
        if self.impedance:
            return np.full(hertz.shape, 1 / complex(*self.impedance))
        if self.porosity_rate is not None:
            viscous = (1 + 1j) * np.sqrt(self.resistivity / (np.pi * GAMMA * density * hertz))
            return 1 / (viscous + 1j * sound_speed * self.porosity_rate / (8 * np.pi * GAMMA * hertz))
        impedance, index = self._bulk(hertz, density)
        if self.thickness is None:
            return 1 / impedance
        return np.tanh(-2j * np.pi * hertz / sound_speed * index * self.thickness) / impedance

    def doubts(self, frequency: Floats, density: float, sound_speed: float) -> list[str]:
        """Warn where the ground gives out energy, as a thin layer of an empirical material can."""
        if self.thickness is None:
            return []
        admittance = self.admittance(frequency, density, sound_speed)
        active = frequency[(frequency > 0) & (admittance.real < -_ACTIVE)]
        if not active.size:
            return []
        return [
            f"A {self.model} layer {self.thickness:g} m thick gives out energy up to {active.max():.3g} Hz, "
            "as no real ground does, so levels there are too high at long range. Use the slit-pore ground."
        ]

    def _bulk(self, frequency: Floats, density: float) -> tuple[Complexes, Complexes]:
        """Give the material's characteristic impedance and wavenumber, both over the air's."""
        if self.porosity is not None:
            tortuosity = self.tortuosity or 1 / self.porosity
            shear = np.sqrt(6 * np.pi * density * frequency * tortuosity / (self.porosity * self.resistivity))
            inertia = tortuosity / _slit(shear)
            compliance = GAMMA - (GAMMA - 1) * _slit(shear * np.sqrt(PRANDTL))
            index = np.sqrt(inertia * compliance)
            return index / (compliance * self.porosity), index
        x = 1000 * frequency / self.resistivity
        if self.model == "miki":
            return 1 + (5.50 + 8.43j) * x**-0.632, 1 + (7.81 + 11.41j) * x**-0.618
        return 1 + 9.08 * x**-0.75 + 11.9j * x**-0.73, 1 + 10.8 * x**-0.70 + 10.3j * x**-0.59


def _slit(shear: Floats) -> Complexes:
    """Give 1 − tanh(x)/x at x = shear √−i, by its series where the difference would cancel."""
    x = shear * np.sqrt(-1j)
    return np.where(shear < 1e-2, x**2 / 3 - 2 * x**4 / 15 + 17 * x**6 / 315, 1 - np.tanh(x) / x)


def spherical_reflection(cosine: ArrayLike, admittance: ArrayLike, phase: ArrayLike) -> Complexes:
    """Give the spherical-wave reflection coefficient Q (Kayser & Dragna, Eqs. 3, 4 and 7).

    ``cosine`` is that of the angle of incidence and ``phase`` is kR, or ωτ, along the reflected path.
    """
    from scipy.special import wofz

    total = np.asarray(cosine) + np.asarray(admittance)
    distance = (1 + 1j) / 2 * np.sqrt(phase) * total
    # R + (1 − R)F with the division by `total` cancelled, so that it holds at grazing on a rigid ground.
    return 1 + (1j - 1) * np.sqrt(np.pi * np.asarray(phase)) * np.asarray(admittance) * wofz(distance)
