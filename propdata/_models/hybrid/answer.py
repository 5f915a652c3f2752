"""One microphone's answer: rays, the wave solution where the rule asks for it, and scattering."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._schema.hybrid import Mechanism
from ..._schema.settings import Floats
from ..ffp.levels import LOWEST_FREQUENCY
from ..interface import Request
from ..rays.arrivals import find
from ..straight import angle_to_velocity
from ..summation.field import frequency_tables, sum_paths
from ..summation.paths import AbsorptionBasis
from .options import Options
from .rule import DECIBELS, FREQUENCIES, onto, outruns_waves, wave_share
from .shadow import Floor, depth, pairing
from .sight import look
from .spectrum import Solvers
from .waves import DEEPEST, Frames, Waves, nodes_of

_TOO_DEEP = (
    "some of the shadow lies more than about 50 dB under the free field. Theory continues it, down to "
    f"{DEEPEST:g} dB, but turbulence would fill a real one. Add [turbulence] to the file."
)
_MANY_MODES = (
    "the rays serve part of a duct of many modes, where single frequencies can be several decibels off. "
    "Lower models.hybrid.accuracy, or use ffp."
)


def _batches(chosen: NDArray[np.bool_]) -> list[Frames]:
    """Give the chosen frames a few at a time, so that no whole grid is held in double precision."""
    return np.array_split(np.flatnonzero(chosen), np.count_nonzero(chosen) // 32 + 1)


def listen(request: Request[Options], microphone: Floats) -> tuple[dict[str, Any], list[str]]:
    """Give the variables of one microphone, as (time[, frequency]), and any warnings."""
    scene, times, frequencies = request.scene, request.times, request.frequencies
    basis = AbsorptionBasis.of(scene)
    found = find(basis, microphone, times)
    gain = np.empty((times.size, frequencies.size), np.float32)
    warnings = sum_paths(found.paths, frequency_tables(basis, frequencies), scene.convective_exponent, gain)

    sight = look(basis, microphone, times, found)
    nodes, depths = nodes_of(sight), depth(sight)
    floor = Floor(scene, sight, depths, nodes, frequencies)
    effort = request.options.effort(moves=scene.trajectory.moves)
    absorption, shares = basis.absorption(frequencies), wave_share(sight, request.options.accuracy, effort)
    waves = Waves(Solvers.of(scene, effort), sight, frequencies, shares, pairing(depths), floor)
    spreading = 20 * np.log10(sight.direct["doppler_factor"] ** scene.convective_exponent / sight.distance)

    def free_field(frames: Frames) -> Floats:
        return spreading[frames, None] - sight.exposure[frames] @ absorption

    mechanism = np.full(gain.shape, Mechanism.RAYS, np.int8)
    for frames, spectrum in waves.along(nodes):
        share = onto(frequencies, FREQUENCIES, shares[frames])
        wave = DECIBELS * waves.level(frames, spectrum) + free_field(frames)
        gain[frames] = np.where(share < 1, gain[frames] + share * (wave - gain[frames]), wave)
        mechanism[frames] = np.select(
            [share == 0, spectrum.solved < 0.5, share < 1],
            [Mechanism.RAYS, Mechanism.CONTINUED, Mechanism.BLEND],
            Mechanism.WAVE,
        )
    for frames in _batches(floor.share > 0):
        scattered = 10 * np.log10(floor.power(frames) + 1e-300) + free_field(frames)
        mechanism[frames] = np.where(scattered > gain[frames], Mechanism.SCATTERING, mechanism[frames])
        gain[frames] = DECIBELS / 2 * np.logaddexp(2 / DECIBELS * gain[frames], 2 / DECIBELS * scattered)
    gain[~sight.known], mechanism[~sight.known] = np.nan, Mechanism.NO_TRACK

    direct, unknown = sight.direct, np.where(sight.known, 0.0, np.nan)
    velocity = scene.trajectory.state(direct["emission_time"])[1]
    variables = {
        "emission_time": direct["emission_time"] + unknown,
        "doppler_factor": direct["doppler_factor"] + unknown,
        "modelled_delay": found.paths.delay(),
        "emission_angle": angle_to_velocity(direct["departure"], velocity) + unknown,
        "status": found.variables["status"],
        "gain": gain,
        "mechanism": mechanism,
    }
    if request.details:
        variables["coherence"] = np.full_like(gain, np.nan)
        for frames in _batches(sight.known):
            variables["coherence"][frames] = waves.coherence(frames)
    continued = np.any(mechanism[:, frequencies >= LOWEST_FREQUENCY] == Mechanism.CONTINUED, axis=1)
    if scene.turbulence is None and np.any(continued & (sight.rays == 0)):
        warnings.append(_TOO_DEEP)
    if outruns_waves(sight, effort, frequencies[-1]):
        warnings.append(_MANY_MODES)
    return variables, [f"hybrid: {warning}" for warning in warnings]
