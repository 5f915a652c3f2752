"""The automatic grid of one march: its band of angles, its height, its spacings and its cost."""

from dataclasses import dataclass

import numpy as np

from ..._schema.settings import Floats
from .landscape import DOUBTFUL_SLOPE
from .rational import MOST_TERMS, REACH
from .routes import Route

_LEAST_ANGLE, _WIDE_ANGLE, _GREATEST_ANGLE = np.radians([8.0, 30.0, 82.0])
_STEPS_TO_NEAREST = 12  # to damp what the point source sends outside the band
_PHASE_ERROR = 0.05  # radians over the whole range, for the steepest wave of the band
# Seconds on one core of about 3 GHz; they serve only to refuse a request that is far too large.
_TERM_COST, _STEP_COST, _MARCH_COST = 5e-9, 1e-5, 6e-3


@dataclass(frozen=True)
class Grid:
    """Lengths are in m. ``wavenumber`` is that of ``sound_speed``, and ``band`` and ``pivot`` are over it.

    The air is true up to ``clear``, and levels off from there to ``top``, where the absorber starts.
    ``pivot`` is the horizontal wavenumber at which the wind's effect is exact.
    """

    sound_speed: float
    wavenumber: float
    band: tuple[float, float]
    pivot: float
    clear: float
    top: float
    spacing: float
    step: float

    @property
    def elements(self) -> int:
        """The number of elements below the absorber."""
        return round(self.top / self.spacing)

    def levelled(self, height: Floats) -> Floats:
        """Give the heights whose air is used. A kink in the profile would echo into a shadow."""
        depth = max(self.top - self.clear, 1e-9)
        part = np.clip((height - self.clear) / depth, 0, 1)
        return np.minimum(height, self.clear) + depth * (part - part**3 + part**4 / 2)

    def cost(self, length: float, realisations: int) -> float:
        """Estimate the seconds that this many marches take."""
        terms = min(MOST_TERMS, 4 + self.wavenumber * self.step * (self.band[1] - self.band[0]) / 2)
        step = (self.elements + 50) * (terms + 6 * (realisations > 0)) * _TERM_COST + _STEP_COST
        return _MARCH_COST + length / self.step * step * max(realisations, 1)


def choose(route: Route, frequency: float, turbulent: bool) -> Grid:
    """Choose the grid that holds every wave which can reach the route's targets."""
    transect, options = route.transect, route.transect.landscape.options
    scene, length, fine = transect.landscape.scene, transect.length, options.refinement
    speed = float(scene.atmosphere.sound_speed[0])
    k = 2 * np.pi * frequency / speed
    wavelength, (relief, slope, curvature) = 2 * np.pi / k, transect.relief

    fresnel = np.sqrt(wavelength * length)
    clear = route.highest + 2 * relief + fine * (fresnel + wavelength)
    # The Fresnel zones widen the angles that matter around those of the rays.
    widening = np.minimum(1.5 * np.sqrt(wavelength / route.ranges), 0.4)
    angle = np.max(route.angles + widening) + 2 * slope
    angle = max(angle, _LEAST_ANGLE if len(transect.sections) == 1 and not relief else _WIDE_ANGLE)
    if turbulent:
        # Scattered sound comes from above the rays that graze the ground.
        grazing = np.arccos(min(1.0, _indices(route, 0.0, speed)[0] / _indices(route, length / 10, speed)[1]))
        scattered = min(3 * (grazing + slope) + _LEAST_ANGLE, _WIDE_ANGLE)
        clear = max(clear, route.highest + fine * 0.4 * length * np.tan(scattered))
        angle = max(angle, scattered + route.angles.max() / 2)
    top = clear + fine * (fresnel + 2 * wavelength)
    if options.absorbing_layer:
        clear = top = options.absorbing_layer[1]

    least, most = _indices(route, (clear + top) / 2, speed)
    low = least * np.cos(min(angle * np.sqrt(fine), _GREATEST_ANGLE))
    # A surface wave is slower than any wave in the air.
    betas = np.array([ground.admittance(frequency, 1.2, speed) for *_, ground in transect.sections])
    surface = np.sqrt(1 - betas**2)
    lasting = surface.real[(betas.imag < 0) & (k * surface.imag * route.ranges.min() < 12)]
    high = max(most, most * lasting.max(initial=1.0)) + 0.02 * (most - low)

    vertical = np.sqrt(high**2 - low**2)
    # The elements' error in the square of the vertical wavenumber q is (q × spacing)⁴/240.
    drift = k * length * vertical**2 * (1.0 if relief else _unshared(route, np.arccos(least / most)))
    resolved = 0.6 if turbulent else min(0.5, (480 * _PHASE_ERROR / drift) ** 0.25)
    spacing = min(resolved / (k * vertical), wavelength / 2) / fine
    # Phase screens, bends and changes of the air each come once a step, and must not alias.
    varies = turbulent or len(transect.airs) > 1
    step = min(2 * (2.0 if relief else REACH) / (k * (high - low)), route.ranges.min() / _STEPS_TO_NEAREST)
    if varies:
        step = min(step, route.ranges.min() / 32)
    if relief:
        step = min(step, np.sqrt(0.1 / (k * max(curvature, 1e-12))), length / 100)
    if options.narrow:
        spacing = min(spacing, 0.6 / (k * fine))
        step = min(step, min(1.5, np.sqrt(96 * _PHASE_ERROR / (k * length * vertical**6))) / k)
    spacing = top / max(np.ceil(top / spacing), 24)
    pivot = (least + most) / 2 * route.cosine
    return Grid(speed, k, (float(low), float(high)), float(pivot), clear, top, spacing, step / fine)


def _unshared(route: Route, refraction: float) -> float:
    """Give the share of the error in phase that is not common to all paths, and so changes the level."""
    direct = np.arctan2(np.abs(route.height - route.heights), route.ranges)
    if np.any(direct <= 2 * refraction):
        return 1.0
    return float(np.clip(np.max(1 - (direct / route.angles) ** 6), 1e-3, 1))


def is_steep(route: Route) -> bool:
    """Whether the terrain on this route is too steep to be trusted."""
    return bool(np.degrees(route.transect.relief[1]) > DOUBTFUL_SLOPE)


def _indices(route: Route, height: float, speed: float) -> tuple[float, float]:
    """Give the least and the greatest effective index of refraction up to a height."""
    found: list[Floats] = []
    for air in route.transect.airs.values():
        effective = air.sound_speed + route.transect.wind(air)
        found += [effective[air.height < height], np.interp([height], air.height, effective)]
    speeds = np.concatenate(found)
    return speed / speeds.max(), speed / speeds.min()
