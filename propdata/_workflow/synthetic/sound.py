"""A flyover made sample by sample: each ray is the source's sound on a moving delay line, then filtered.

Only the rays' geometry is shared with the models. Their interference is never computed; it arises from adding
the waveforms, and turbulence is a random jitter of the reflected rays' delay.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.interpolate import CubicSpline
from scipy.ndimage import find_objects, gaussian_filter1d, label, map_coordinates, spline_filter1d

from ..._models.rays.listing import eigenrays
from ..._models.straight import angle_to_velocity
from ..._models.summation.answer import straight_decay
from ..._physics.air import REFERENCE_PRESSURE, absorption
from ..._physics.ground import Complexes, spherical_reflection
from ..._scene.scene import Scene
from ..._schema.settings import Floats
from ..emission import broadband, directivity, spectrum_table
from ..source import Source

_STEP = 0.04  # s between the instants at which the rays are traced
_LEAD = 8  # steps traced before and after the recording, so that it starts and ends in full sound
_RINGING = 0.12  # s, either side, that a filter may take
_OVERSAMPLING = 8
_EDDY_TIME = 0.04  # s: the width of the average that makes the jitter
_GREATEST_FOCUS = 4.0  # a ray's amplitude over 1/length, which is unbounded at a caustic
_FILTER_POINTS = 240
_BACKGROUND_CORNER = 100.0  # Hz: the background is white below this and pink above


@dataclass(frozen=True)
class _Noise:
    """White noise of 1 Pa²/Hz that can be read at any time."""

    start: float
    rate: float
    spline: Floats

    @classmethod
    def draw(cls, random: np.random.Generator, start: float, stop: float, top: float) -> "_Noise":
        rate = _OVERSAMPLING * top
        size = next_fast_len(int((stop - start + 2) * rate), real=True)
        bins = int(size * top / rate)
        spectrum = random.normal(size=(bins, 2)).view(complex)[:, 0] * np.sqrt(size * rate / 4)
        return cls(start - 1, rate, spline_filter1d(irfft(spectrum, size), mode="grid-wrap"))

    def at(self, times: Floats) -> Floats:
        values: Floats = map_coordinates(self.spline, [(times - self.start) * self.rate], prefilter=False)
        return values


def _response(scene: Scene, source: Source, ray: xr.Dataset, angle: Floats, frequency: Floats) -> Complexes:
    """Give what one ray does to a tone, but for its delay, at received frequencies (step, any)."""

    def column(name: str) -> Floats:
        return ray[name].to_numpy()[:, None]

    length = column("path_length")
    size = np.minimum(column("amplitude"), _GREATEST_FOCUS / length) * np.sqrt(directivity(source, angle))
    response = (
        size * column("ray_doppler_factor") ** scene.convective_exponent * (-1j) ** int(ray["caustics"])
    )
    if bounces := int(ray["bounces"]):
        phase = 2 * np.pi * frequency * column("travel_time")
        cosine = np.sin(np.radians(column("grazing_angle")))
        response = response * spherical_reflection(cosine, scene.admittance(frequency), phase) ** bounces
    if scene.absorption:
        air = scene.atmosphere.at(ray["path_height"].to_numpy().T[1::2, :, None])
        loss = absorption(frequency, air.air_temperature, air.air_pressure, air.relative_humidity)
        response = response * 10 ** (-loss.mean(axis=0) * length / 20)
    whole: Complexes = np.broadcast_to(response, frequency.shape)
    return whole


def _filtered(doubled: Floats, responses: Complexes, grid: Floats, hop: int, rate: float) -> Floats:
    """Filter sound at twice the rate by a response that changes with every step, and halve the rate."""
    pad = int(_RINGING * rate)
    size = next_fast_len(2 * (hop + pad), real=True)
    bins = rfftfreq(size, 1 / rate)
    window, roll_off = np.hanning(4 * hop + 1)[:-1], np.clip((0.5 - bins / rate) / 0.02, 0, 1)
    padded, out = np.pad(doubled, 2 * hop), np.zeros((len(responses) - 1) * hop + size)
    for step, response in enumerate(responses):
        piece = np.pad(padded[2 * hop * step :][: 4 * hop] * window, (2 * pad, 0))
        # The transform's sign of time is the opposite of exp(−iωt).
        spectrum = rfft(piece, 2 * size)[: bins.size] * np.conj(np.interp(bins, grid, response)) * roll_off
        out[step * hop :][:size] += irfft(spectrum, size) / 2
    return out[hop + pad :][: doubled.size // 2]


def _one_ray(
    scene: Scene,
    source: Source,
    ray: xr.Dataset,
    jitter: Floats,
    noise: Callable[[Floats], Floats],
    hop: int,
    rate: float,
) -> Floats:
    """Give the sound of one unbroken run of a ray, from its first step to its last."""
    times, doppler = ray["time"].to_numpy(), ray["ray_doppler_factor"].to_numpy()[:, None]
    emitted = times - ray["travel_time"].to_numpy()
    up, round_ = (np.radians(ray[f"departure_{name}"].to_numpy()) for name in ("elevation", "azimuth"))
    heading = np.column_stack([np.sin(round_) * np.cos(up), np.cos(round_) * np.cos(up), np.sin(up)])
    angle = angle_to_velocity(heading, scene.trajectory.state(emitted)[1])[:, None]
    clock = times[0] + np.arange(2 * hop * (times.size - 1)) / (2 * rate)
    source_clock = CubicSpline(times, emitted + jitter * doppler[:, 0])(clock)

    grid = np.geomspace(5, rate / 2, _FILTER_POINTS)
    received = np.broadcast_to(grid, (times.size, grid.size))
    shape = np.sqrt(np.nan_to_num(broadband(source, spectrum_table(source), received / doppler, angle)))
    sound = _filtered(
        noise(source_clock), shape * _response(scene, source, ray, angle, received), grid, hop, rate
    )
    for tone in source.tones:
        heard = tone.frequency * doppler
        response = _response(scene, source, ray, angle, heard) * (heard < 0.48 * rate)
        wave = np.interp(clock[::2], times, response[:, 0]) * np.exp(
            -2j * np.pi * tone.frequency * source_clock[::2]
        )
        sound += np.sqrt(2) * 10 ** (tone.level / 20) * wave.real
    # A ray that begins or ends fades over two steps.
    fade = np.minimum(np.minimum(clock[::2] - times[0], times[-1] - clock[::2]) / (2 * _STEP), 1)
    faded: Floats = REFERENCE_PRESSURE * sound * np.sin(np.pi / 2 * fade) ** 2
    return faded


def _background(random: np.random.Generator, level: float, samples: int, rate: float) -> Floats:
    size = next_fast_len(samples, real=True)
    shape = 1 / np.sqrt(np.maximum(rfftfreq(size, 1 / rate), _BACKGROUND_CORNER))
    noise: Floats = irfft(rfft(random.normal(size=size)) * shape, size)[:samples]
    return noise * REFERENCE_PRESSURE * 10 ** (level / 20) / noise.std()


def record(
    scene: Scene,
    source: Source,
    start: float,
    duration: float,
    rate: float,
    *,
    background: float | None,
    seed: int,
) -> Floats:
    """Give each microphone's pressure in Pa from a time on the track's clock. A shadow is silent.

    ``background`` is the level in dB of each microphone's own noise.
    """
    random, hop, samples = np.random.default_rng(seed), round(_STEP * rate), round(duration * rate)
    times = start + np.arange(-_LEAD, samples // hop + _LEAD + 1) * hop / rate
    rays = eigenrays(scene, times, points=17)
    emitted = (rays["time"] - rays["travel_time"]).transpose("microphone", "time", "ray").to_numpy()
    pressure = np.zeros((len(scene.microphones), times.size * hop))
    if np.isfinite(emitted).any():
        top = rate / 2 / max(min(float(rays["ray_doppler_factor"].min()), 1), 0.6)
        noise = _Noise.draw(random, np.nanmin(emitted), np.nanmax(emitted), top)
        for index, position in enumerate(scene.positions):
            first = np.fmax.reduce(emitted[index], axis=1)
            # Gaussian jitter of this size leaves the coherence exp(−wf²).
            spread = np.sqrt(2 * np.nan_to_num(straight_decay(scene, position, first, first))) / (2 * np.pi)
            for branch in range(rays.sizes["ray"]):
                ray = rays.isel(microphone=index, ray=branch)
                eddies = gaussian_filter1d(random.normal(size=times.size), _EDDY_TIME / _STEP, mode="wrap")
                jitter = spread * eddies / eddies.std() * (int(ray["bounces"]) > 0)
                for (run,) in find_objects(label(np.isfinite(emitted[index, :, branch]))[0]):
                    if run.stop - run.start > 1:
                        sound = _one_ray(scene, source, ray.isel(time=run), jitter[run], noise.at, hop, rate)
                        pressure[index, run.start * hop :][: sound.size] += sound
    pressure = pressure[:, _LEAD * hop :][:, :samples]
    if background is not None:
        pressure += [_background(random, background, samples, rate) for _ in pressure]
    return pressure
