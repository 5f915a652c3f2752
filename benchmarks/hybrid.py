"""The hybrid model's errors, and the time of a whole event with a third of its frames in shadow.

    python benchmarks/hybrid.py [rule] [edge] [event]

All scenes are synthetic.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

sys.path.extend(str(Path(__file__).parents[1] / folder) for folder in ("tests", "tests/hybrid"))

from airs import EDDIES, GRASS, HARD, rms, survey, west_wind
from small import SETTINGS, SOURCE, ask, write_table, write_toml

import propdata
from propdata._scene.scene import Scene, Trajectory
from propdata._schema.hybrid import Mechanism
from propdata._schema.propagation import Status

SECONDS, LIMIT = 60, 30


def rule() -> None:
    """Hold hybrid and rays against ffp on random scenes, leaving out the cells 20 dB under the free field."""
    print("| accuracy | mechanism | cells | rms | 95 % | worst | rms of `rays` |\n|" + "---|" * 7)
    for accuracy in (0.5, 0.1):
        cells = survey(300, np.geomspace(20, 8000, 27), accuracy=accuracy)
        error, rays = cells["hybrid"] - cells["ffp"], cells["rays"] - cells["ffp"]
        loud = cells["ffp"] > -20
        groups = {each.name.lower(): loud & (cells["mechanism"] == each) for each in list(Mechanism)[:3]}
        groups["all three"] = loud
        if accuracy == 0.5:
            groups["wave, under -20 dB"] = ~loud & (cells["mechanism"] == Mechanism.WAVE)
            groups["continued, over -60 dB"] = (cells["ffp"] > -60) & (
                cells["mechanism"] == Mechanism.CONTINUED
            )
        for name, which in groups.items():
            size, others = abs(error[which]), rays[which & np.isfinite(rays)]
            figures = rms(size), np.percentile(size, 95), size.max(), rms(others) if others.size else np.nan
            print(f"| {accuracy} | {name} | {size.size} | {' | '.join(f'{x:.2f}' for x in figures)} |")


def edge() -> None:
    """Hold hybrid against ensembles of the parabolic equation, along lines of microphones in turbulence."""
    cases = {
        "upwind, source at 2 m, grass": (GRASS, 2, 1.2, -np.geomspace(20, 400, 10)),
        "upwind, source at 30 m, hard ground": (HARD, 30, 1.2, -np.geomspace(150, 800, 10)),
        "the same, microphone on the ground": (HARD, 30, 0, -np.geomspace(150, 800, 10)),
        "downwind, source at 4 m, grass": (GRASS, 4, 1.2, np.geomspace(50, 800, 10)),
    }
    print("| case | mean | rms | worst |\n|" + "---|" * 4)
    for name, (ground, source, height, places) in cases.items():
        microphones = {f"{east:.0f} m": (east, 0, height) for east in places}
        scene = Scene(west_wind(6), ground, Trajectory.fixed((0, 0, source)), microphones, EDDIES)
        frequencies = [125, 250, 500, 1000, 2000]
        error = (
            ask("hybrid", scene, frequencies) - ask("pe", scene, frequencies, realisations=64)
        ).gain.values
        print(f"| {name} | {error.mean():.1f} | {rms(error):.1f} | {abs(error).max():.1f} |", flush=True)


def campaign(folder: Path) -> Path:
    """Write a take-off into a wind of 7 m/s, recorded at 48 kHz."""
    air, clock = west_wind(7), np.arange(0, 110, 0.5)
    write_table(
        folder / "profile.csv",
        height_m=air.height,
        sound_speed_m_s=air.sound_speed,
        wind_east_m_s=air.wind_east,
        wind_north_m_s=air.wind_north,
        density_kg_m3=1.2,
        relative_humidity_percent=60,
    )
    height = 3 + 8 * np.logaddexp(0, (160 + 5 * (clock - 50)) / 8)
    write_table(folder / "track.csv", time_s=clock, east_m=62 * (50 - clock), north_m=25, height_m=height)
    settings = {key: value for key, value in SETTINGS.items() if key != "spectrogram"}
    flight = {"source": SOURCE | {"track": "track.csv"}, "prediction": {"times": [22, 22 + SECONDS]}}
    propdata.synthesize(
        write_toml(folder / "a.toml", settings | flight), out=folder / "a.flac", background=40
    )
    events = [{"name": "take-off", "track": "track.csv", "recording": "a.flac"}]
    return write_toml(folder / "campaign.toml", settings | {"events": events})


def event() -> None:
    """Time the whole command, after a run that compiles."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [sys.executable, "-m", "propdata", "run", str(campaign(folder)), "--out"]
        for index, model in enumerate(("hybrid", "rays", "hybrid")):
            began, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run(
                [*command, folder / str(index), "--models", model], check=True, capture_output=True
            )
            spent = time.perf_counter() - began
            busy = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
            if index:
                print(f"propdata run --models {model}: {spent:.1f} s, with {busy:.1f} s of processor time")
        with xr.open_dataset(folder / "2" / "take-off.nc") as result:
            print(
                f"{result.time.size} frames × {result.frequency.size} bins, "
                f"{float((result.status == Status.SHADOW).mean()):.0%} in shadow, "
                f"{int(result.transfer_function.isnull().sum())} cells missing; the limit is {LIMIT} s"
            )


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ("rule", "edge", "event"):
        {"rule": rule, "edge": edge, "event": event}[chosen]()
        print()
