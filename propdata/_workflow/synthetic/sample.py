"""The sample campaign: three synthetic take-offs like Kayser & Dragna's, in the formats of the field.

The sound is made in the true air along the true path. The instruments' files hold both with noise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._physics import air
from ..._physics.ground import Ground
from ..._physics.turbulence import Turbulence
from ..._scene import curves
from ..._scene.scene import Atmosphere, Scene, Trajectory
from ..._schema.settings import Floats
from ..audio import write_sound
from ..source import Source, Tone
from ..writer import MAKER, check_target, write_text
from .sound import record

_NOTE = f"Synthetic data. {MAKER} synthesize"
_LATITUDE, _LONGITUDE, _ELEVATION = 45.0, 5.0, 150.0
_DAY = np.datetime64("2025-09-16T00:00:00", "ms")
_RUNWAY = np.radians(200.0)
_ROUGHNESS, _HUMIDITY, _PRESSURE = 0.02, 50.0, 99600.0
_GATES = np.array([300, 250, 200, 160, 120, 90, 60, 38, 20, 10])
_FULL_SCALE, _RATE, _DURATION, _BACKGROUND = 5.0, 48000, 40.0, 42.0
_GROUND = Ground(model="slit-pore", flow_resistivity=1057000.0, porosity=0.13)
_TURBULENCE = Turbulence(friction_velocity=0.3, heat_flux=20.0)
_MICROPHONES = {"ground": (0.0, 0.0, 0.0), "pole": (0.0, 0.0, 1.2)}
_AIRCRAFT = Source(
    level=120.0,
    tones=(Tone(frequency=110.0, level=108.0), Tone(frequency=220.0, level=104.0)),
    directivity=((0, -3), (60, -2), (130, 2), (180, -1)),
)


@dataclass(frozen=True)
class _Flight:
    """A take-off that passes abeam at ``passing`` s into the day, and the wind at 10 m in which it flies.

    The recording starts ``lead`` s before that; the start that the campaign file states is ``slip`` s late.
    """

    name: str
    track: str
    passing: float
    height: float
    climb: float
    aside: float
    wind: float
    direction: float
    veer: float
    shear: float
    lead: float
    slip: float

    def wind_at(self, height: Floats) -> Floats:
        law = np.log1p(height / _ROUGHNESS) / np.log1p(10 / _ROUGHNESS)
        aloft = np.tanh(height / 250)
        return curves.components(self.wind * law + self.shear * aloft, self.direction + self.veer * aloft)

    def position(self, time: Floats) -> Floats:
        """Give the position at times from the passing: speeding up a little, and lifting off smoothly."""
        along, aside = 62 * time + 0.08 * time**2, self.aside + 6 * np.sin(time / 11)
        height = 3 + 8 * np.logaddexp(0, (self.height + self.climb * time) / 8)
        east = along * np.sin(_RUNWAY) + aside * np.cos(_RUNWAY)
        return np.column_stack([east, along * np.cos(_RUNWAY) - aside * np.sin(_RUNWAY), height])


FLIGHTS = (
    _Flight("synthetic-crosswind", "csv", 62220, 230, 4.5, 25, 1.8, 290, 10, 0.3, 19, 4.0),
    _Flight("synthetic-shear", "gpx", 65040, 330, 3.0, -30, 3.0, 170, 35, 6.0, 18, -7.0),
    _Flight("synthetic-shadow", "csv", 70140, 120, 6.5, 10, 7.0, 200, 8, 1.5, 22, 11.0),
)


def _air_at(height: Floats) -> tuple[Floats, Floats, Floats]:
    temperature, humidity = 297.0 - 0.0065 * height, np.full(height.size, _HUMIDITY)
    return temperature, curves.hydrostatic(height, temperature, humidity, _PRESSURE), humidity


def _stamp(seconds: float) -> str:
    return f"{_DAY + np.timedelta64(round(1000 * seconds), 'ms')}Z"


def _lidar(random: np.random.Generator) -> str:
    kinds = "Wind Direction (deg)", "Horizontal Wind Speed (m/s)"
    lines = [
        f"CSV Converter: v1,{_NOTE},Time sync: UTC +0 hrs,Time stamps indicate the beginning of the "
        f"averaging period,Measurement heights: {' '.join(f'{gate}m' for gate in _GATES)}",
        ",".join(
            ["Reference", "Time and Date", *(f"{kind} at {gate}m" for gate in _GATES for kind in kinds)]
        ),
    ]
    # Each flight's wind holds for ten minutes either side of it.
    moments = [flight.passing + side for flight in FLIGHTS for side in (-600, 600)]
    winds = np.array([flight.wind_at(_GATES.astype(float)) @ [1, 1j] for flight in FLIGHTS for _ in range(2)])
    for index, start in enumerate(range(17 * 3600, 20 * 3600, 600)):
        wind = np.array([np.interp(start + 300, moments, gate) for gate in winds.T])
        wind += random.normal(0, 0.03, (_GATES.size, 2)) @ [1, 1j]
        cells = np.column_stack([curves.from_direction(wind.real, wind.imag), np.abs(wind)])
        cells[0] = 9999 if index % 5 == 4 else cells[0]
        stamp = _stamp(start)[:19].replace("T", " ")
        lines.append(",".join([str(index), stamp, *(f"{cell:.3f}" for cell in cells.ravel())]))
    return "\n".join(lines) + "\n"


def _drone(random: np.random.Generator) -> str:
    height = np.arange(0.0, 1000.0, 30.0)
    temperature, pressure, humidity = _air_at(height)
    celsius = temperature - 273.15 + random.normal(0, 0.02, height.size)
    rows = zip(65700 + height / 5, _ELEVATION + height, celsius, humidity, pressure / 100, strict=True)
    header = f"# {_NOTE}\nTime,Altitude MSL (m),Temperature (°C),Relative Humidity (%),Pressure (hPa)\n"
    return header + "".join(f"{_stamp(t)},{z:.1f},{c:.2f},{h:.1f},{p:.2f}\n" for t, z, c, h, p in rows)


def _track(flight: _Flight, random: np.random.Generator) -> str:
    from pyproj import Proj

    time = np.arange(-50.0, 45.0, 0.5)
    east, north, height = (flight.position(time) + random.normal(0, (0.4, 0.4, 0.6), (time.size, 3))).T
    longitude, latitude = Proj(proj="aeqd", lat_0=_LATITUDE, lon_0=_LONGITUDE, ellps="WGS84")(
        east, north, inverse=True
    )
    rows = zip(map(_stamp, flight.passing + time), latitude, longitude, _ELEVATION + height, strict=True)
    if flight.track == "csv":
        header = f"# {_NOTE}\ntime,latitude,longitude,altitude MSL (m)\n"
        return header + "".join(f"{t},{y:.7f},{x:.7f},{z:.1f}\n" for t, y, x, z in rows)
    points = "".join(
        f'<trkpt lat="{y:.7f}" lon="{x:.7f}"><ele>{z:.1f}</ele><time>{t}</time></trkpt>\n'
        for t, y, x, z in rows
    )
    root = f'<gpx version="1.1" creator="{_NOTE}" xmlns="http://www.topografix.com/GPX/1/1">'
    return f'<?xml version="1.0"?>\n{root}<trk><trkseg>\n{points}</trkseg></trk></gpx>\n'


def _sound(flight: _Flight, seed: int) -> Floats:
    from scipy.interpolate import CubicSpline

    height = curves.grid(3000.0)
    state = _air_at(height)
    east, north = flight.wind_at(height).T
    atmosphere = Atmosphere(height, air.sound_speed(*state), east, north, air.density(*state), *state)
    knots = np.arange(-60.0, 45.0, 0.5)
    cubics = np.ascontiguousarray(CubicSpline(knots, flight.position(knots)).c[::-1].swapaxes(0, 1))
    scene = Scene(atmosphere, _GROUND, Trajectory(knots, cubics), _MICROPHONES, _TURBULENCE)
    return record(scene, _AIRCRAFT, -flight.lead, _DURATION, _RATE, background=_BACKGROUND, seed=seed)


def _campaign() -> str:
    microphones = "".join(
        f'\n[[microphones]]\nname = "{name}"\nposition = {list(position)}\nfull_scale = {_FULL_SCALE}\n'
        for name, position in _MICROPHONES.items()
    )
    events = "".join(
        f'\n[[events]]\nname = "{each.name}"\ntrack = '
        f'{{ path = "{each.name}.{each.track}", datum = "sea_level" }}\n'
        f'recording = "{each.name}.flac"\nstart = {_stamp(each.passing - each.lead + each.slip)}'
        f"  # a hint; truly {_stamp(each.passing - each.lead)}\n"
        for each in FLIGHTS
    )
    return f"""# {_NOTE}: no aircraft flew, and no instrument measured this.
title = "Synthetic sample campaign"
synthetic = true

[site]
latitude = {_LATITUDE}
longitude = {_LONGITUDE}
elevation = {_ELEVATION}

[atmosphere]
wind = "synthetic-lidar.csv"
sounding = "synthetic-drone.csv"
roughness_length = {_ROUGHNESS}

[ground]
model = "{_GROUND.model}"
flow_resistivity = {_GROUND.flow_resistivity}
porosity = {_GROUND.porosity}

[turbulence]
friction_velocity = {_TURBULENCE.friction_velocity}
heat_flux = {_TURBULENCE.heat_flux}
{microphones}{events}"""


def _scenario() -> str:
    return f"""# {_NOTE}: a source at rest, heard downwind and upwind over grass.
title = "Synthetic sample scenario"
synthetic = true

[atmosphere]
wind = {{ model = "logarithmic", speed = 4.0, from_direction = 270.0 }}
temperature = {{ model = "linear", value = 293.0, gradient = -0.0065 }}
relative_humidity = 60.0
pressure = 101000.0

[ground]
model = "delany-bazley"
flow_resistivity = 200000.0

[source]
position = [0.0, 0.0, 20.0]

[prediction]
frequencies = {{ start = 50, stop = 1000, step = 25 }}

[[microphones]]
name = "downwind"
position = [300.0, 0.0, 1.2]

[[microphones]]
name = "upwind"
position = [-300.0, 0.0, 1.2]
"""


def write_sample(folder: Path, progress: Callable[[float, float], None] | None = None) -> Path:
    """Write the sample campaign, and give its campaign file."""
    random = np.random.default_rng(2025)
    texts = {"synthetic-lidar.csv": _lidar(random), "synthetic-drone.csv": _drone(random)}
    texts |= {f"{flight.name}.{flight.track}": _track(flight, random) for flight in FLIGHTS}
    texts |= {"scenario.toml": _scenario(), "campaign.toml": _campaign()}
    sounds = [folder / f"{flight.name}.flac" for flight in FLIGHTS]
    for path in [*sounds, *(folder / name for name in texts)]:
        check_target(path)
    for path in (folder / name for name in texts if name.endswith(".toml")):
        if path.exists() and path.read_bytes() != texts[path.name].encode():
            raise InputError(f"{path} differs from the sample's, so it is kept. Choose another folder.")
    for index, (flight, path) in enumerate(zip(FLIGHTS, sounds, strict=True)):
        write_sound(
            path, _sound(flight, index), _RATE, f"Synthetic: {flight.name}", [_FULL_SCALE] * 2, bits=16
        )
        if progress:
            progress(index + 1, len(FLIGHTS))
    for name, text in texts.items():
        write_text(folder / name, text)
    return folder / "campaign.toml"
