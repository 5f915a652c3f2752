"""What can be fitted, and how a set of values changes an event's scene."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._errors import InputError, choices
from ..._scene.scene import Scene
from ..._schema.settings import Floats
from ..levels import LOWEST_WITH_COMB


@dataclass(frozen=True)
class Kind:
    """A quantity is fitted as its ``power``, in which the sound is nearly linear.

    ``least`` and ``most`` bound the quantity. ``spread``, of that power, is a prior so wide that it only
    holds what the data leave free, and ``step`` is the difference that gives derivatives.
    """

    least: float
    most: float
    spread: float
    step: float
    power: float = 1.0


KINDS = {
    "microphone_height": Kind(0.01, 100, 1.0, 1e-4),
    "gain": Kind(-40, 40, 10.0, 1e-2),
    "flow_resistivity": Kind(5e3, 1e10, 3e-3, 3e-6, -0.5),
    "porosity": Kind(0.005, 1, 0.4, 1e-3, 0.5),
    "thickness": Kind(1e-3, 10, 0.2, 1e-4),
    "porosity_rate": Kind(-500, 1000, 200.0, 0.1),
    "friction_velocity": Kind(0.02, 3, 0.5, 1e-3, 2.0),
    "clock_offset": Kind(-20, 20, 3.0, 2e-3),
    "track_sideways": Kind(-500, 500, 50.0, 0.05),
    "track_height": Kind(-500, 500, 50.0, 0.05),
}
GROUND = ("flow_resistivity", "porosity", "thickness", "porosity_rate")
BY_EVENT = ("clock_offset", "track_sideways", "track_height")
NAMES = (*list(KINDS)[:-2], "track_offset")


@dataclass(frozen=True)
class Parameter:
    """One unknown: of a microphone or an event, by its index, or of the whole campaign."""

    name: str
    guess: float
    owner: int | None = None

    @property
    def kind(self) -> Kind:
        """How it is fitted."""
        return KINDS[self.name]

    def scaled(self, value: float) -> float:
        """Give a value as it is fitted."""
        return float(np.clip(value, self.kind.least, self.kind.most) ** self.kind.power)

    def value(self, scaled: float) -> float:
        """Give the value back."""
        return float(scaled ** (1 / self.kind.power))

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest scaled value."""
        low, high = sorted(map(self.scaled, (self.kind.least, self.kind.most)))
        return low, high

    def bears_on(self, event: int) -> bool:
        """Say whether it changes an event."""
        return self.name not in BY_EVENT or self.owner == event


def check_names(names: Sequence[str]) -> None:
    """Refuse what cannot be fitted."""
    for name in names or [""]:
        if name not in NAMES:
            raise InputError(f"{name!r} cannot be fitted. {choices(name, NAMES)}")


def choose(names: Sequence[str], scene: Scene, gains: Floats, free_clocks: Sequence[bool]) -> list[Parameter]:
    """List the unknowns, starting from a scene and from the gains to fit: none, or all but the first.

    A clock that alignment set is always among them.
    """
    heights, found = scene.positions[:, 2], []
    if "microphone_height" in names:
        found += [
            Parameter("microphone_height", z, i) for i, z in enumerate(heights) if z >= LOWEST_WITH_COMB
        ]
        if not found:
            raise InputError(
                f"No microphone is {LOWEST_WITH_COMB} m or more high. Give the raised one a rough height."
            )
    found += [Parameter("gain", gain, index) for index, gain in enumerate(gains, start=1)]
    for name in (name for name in GROUND if name in names):
        if getattr(scene.ground, name) is None:
            raise InputError(
                f"The {scene.ground.model} ground has no {name} to start from. Choose a ground that has."
            )
        found.append(
            Parameter(name, scene.ground.resistivity if name == GROUND[0] else getattr(scene.ground, name))
        )
    if "friction_velocity" in names:
        if scene.turbulence is None or scene.turbulence.friction_velocity is None:
            raise InputError(
                "There is no turbulence to start from. Add a [turbulence] table with a rough "
                "friction_velocity."
            )
        found.append(Parameter("friction_velocity", scene.turbulence.friction_velocity))
    for event, free in enumerate(free_clocks):
        own = BY_EVENT[:1] * (free or "clock_offset" in names) + BY_EVENT[1:] * ("track_offset" in names)
        found += [Parameter(name, 0.0, event) for name in own]
    return found


@dataclass(frozen=True)
class Trial:
    """An event under trial values: its scene, its clock's offset in s, each microphone's gain in dB, and the
    track's offset as (east, north, height)."""

    scene: Scene
    clock: float
    gains: Floats
    offset: Floats

    @classmethod
    def unchanged(cls, scene: Scene) -> Self:
        """Take a scene as it stands."""
        return cls(scene, 0.0, np.zeros(len(scene.microphones)), np.zeros(3))


def trial(scene: Scene, right: Floats, event: int, parameters: Sequence[Parameter], scaled: Floats) -> Trial:
    """Apply scaled values to an event. ``right`` is the unit vector to the right of its flight."""
    positions, gains, values = scene.positions, np.zeros(len(scene.microphones)), {}
    for parameter, number in zip(parameters, scaled, strict=True):
        if parameter.name == "microphone_height":
            positions[parameter.owner, 2] = number
        elif parameter.name == "gain":
            gains[parameter.owner] = number
        elif parameter.bears_on(event):
            values[parameter.name] = parameter.value(number)
    ground: dict[str, object] = {name: values[name] for name in GROUND if name in values}
    if "flow_resistivity" in ground:
        ground["flow_resistivity_unit"] = None
    turbulence = scene.turbulence
    if turbulence is not None and "friction_velocity" in values:
        turbulence = turbulence.model_copy(update={"friction_velocity": values["friction_velocity"]})
    offset = values.get("track_sideways", 0.0) * right + [0, 0, values.get("track_height", 0.0)]
    changed = replace(
        scene,
        microphones={
            name: (x, y, z) for name, (x, y, z) in zip(scene.microphones, positions.tolist(), strict=True)
        },
        ground=scene.ground.model_copy(update=ground),
        turbulence=turbulence,
        trajectory=scene.trajectory.shifted(offset=offset),
    )
    return Trial(changed, values.get("clock_offset", 0.0), gains, offset)
