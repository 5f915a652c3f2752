"""What a run and the other commands leave on disk."""

import csv
import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from small import RATE, settings_of

import propdata
from propdata._workflow.writer import file_stem

SAMPLE = Path(__file__).parents[2] / "sample_data"
REFERENCE = Path(__file__).parents[1] / "reference"
pytestmark = pytest.mark.filterwarnings("ignore::propdata.PropdataWarning")


def test_a_result_says_what_it_was_made_from(small_campaign, small_results):
    result = xr.load_dataset(small_results / "north.nc")
    assert result.attrs["propdata_format"] == 1
    assert result.attrs["propdata_version"].startswith(propdata.__version__)
    assert "synthetic" in result.attrs["title"]
    names = "north.csv", "north.flac", "profile.csv"
    hashes = {name: hashlib.sha256((small_campaign.parent / name).read_bytes()).hexdigest() for name in names}
    assert json.loads(result.attrs["input_sha256"]) == hashes
    settings = json.loads(result.attrs["configuration"])
    assert settings["ground"]["flow_resistivity"] == 1057000
    assert [event["recording"][0]["path"] for event in settings["events"]] == ["north.flac"]


def test_a_result_opens_with_plain_times_and_names(small_results):
    with xr.open_dataset(small_results / "north.nc") as result:
        np.testing.assert_allclose(result.time[:2], np.array([512, 1024]) / RATE)
        assert result.transfer_function.dims == ("model", "microphone", "time", "frequency")
        assert result.transfer_function.sel(model="rays", microphone="pole").min() < -20
        assert np.isnat(result.recording_start)


def test_a_run_gives_the_transfer_function_of_the_same_scenario(small_campaign, small_results):
    result = xr.load_dataset(small_results / "north.nc").isel(
        time=slice(None, None, 16), frequency=slice(1, None, 20)
    )
    asked = {"times": (result.track_time + result.time).values, "frequencies": result.frequency.values}
    predicted = propdata.predict(settings_of(small_campaign.with_name("north.toml"), prediction=asked))
    np.testing.assert_allclose(result.transfer_function, predicted.transfer_function, atol=0.006)
    np.testing.assert_allclose(result.reference_gain, predicted.gain[:, 0], atol=0.006)
    np.testing.assert_allclose(result.emission_time + result.track_time, predicted.emission_time, atol=1e-6)


def test_the_two_dimensional_option_drops_the_sideways_offset(small_campaign):
    scenario = settings_of(
        small_campaign.with_name("north.toml"),
        prediction={"times": {"start": 25, "stop": 35, "step": 0.05}, "frequencies": 500},
    )
    full, flat = (propdata.predict(scenario | {"models": {"two_dimensional": on}}) for on in (False, True))
    assert full.elevation_angle.max() == pytest.approx(np.degrees(np.arctan2(85, 15)), abs=0.2)
    assert flat.elevation_angle.max() > 89
    assert not flat.wind_east.round(9).any()


def test_names_stay_text_in_paths_and_tables(small_campaign, tmp_path):
    campaign = settings_of(small_campaign)
    campaign["events"] = [campaign["events"][0] | {"name": '=cmd|"/../../x<b>'}]
    campaign["microphones"][1]["name"] = "@pôle"
    propdata.run(campaign, out=tmp_path / "out", models=["heuristic"])
    (path,) = tmp_path.rglob("*.nc")
    assert path.parent == tmp_path / "out"
    assert xr.load_dataset(path).microphone.values.tolist() == ["ground", "@pôle"]
    (row,) = csv.DictReader((tmp_path / "out" / "summary.csv").read_text(encoding="utf-8").splitlines())
    assert (row["event"], row["microphone"]) == ("'=cmd|\"/../../x<b>", "'@pôle")
    assert "x<b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_different_names_make_different_safe_files():
    names = [
        "a/b",
        "a%2Fb",
        "a\\b",
        "..",
        ".hidden",
        "NUL",
        "-rf",
        "é" * 100,
        "é" * 99 + "e",
        "a:b",
        "flight 1",
    ]
    stems = [file_stem(name) for name in names]
    assert len(set(stems)) == len(names) and stems[-1] == "flight 1"
    assert not any(set(stem) & set("/\\:") or stem[0] in ".-" or len(stem.encode()) > 200 for stem in stems)


def test_a_file_that_is_not_ours_is_never_replaced(tmp_path):
    theirs = tmp_path / "theirs.nc"
    xr.Dataset({"x": ("y", [1])}).to_netcdf(theirs)
    before = theirs.read_bytes()
    with pytest.raises(propdata.InputError, match="did not write it"):
        propdata.predict(REFERENCE / "still-air" / "scenario.toml", out=theirs)
    assert theirs.read_bytes() == before


def test_the_help_loads_no_heavy_library():
    code = "import sys, propdata._cli.commands; print(*sorted(sys.modules))"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "xarray", "pydantic", "numba", "matplotlib"} & set(loaded)


@pytest.mark.slow
def test_every_kind_of_file_follows_the_cf_conventions(small_campaign, small_results, tmp_path):
    scenario = settings_of(
        small_campaign.with_name("north.toml"), prediction={"times": [29.0, 30.0], "frequencies": [100, 200]}
    )
    everything = ["heuristic", "rays", "ffp", "ffp3d", "pe", "hybrid", "engineering"]
    propdata.predict(scenario, models=everything, out=tmp_path / "moving.nc")
    propdata.predict(REFERENCE / "still-air" / "scenario.toml", out=tmp_path / "fixed.nc")
    propdata.eigenrays(scenario, out=tmp_path / "rays.nc")
    propdata.analyse(small_campaign.with_name("north.flac"), out=tmp_path / "analysis.nc")
    propdata.fit(small_campaign, vary=["gain", "flow_resistivity"], events=["north"], out=tmp_path / "fit.nc")
    propdata.virtual_microphone(small_campaign, event="north", model="rays", out=tmp_path / "virtual.nc")
    propdata.source_spectrum(
        xr.load_dataset(small_results / "north.nc"), model="rays", out=tmp_path / "source.nc"
    )
    propdata.sweep(scenario, vary={"ground.porosity": [0.1, 0.2]}, out=tmp_path / "sweep.nc")
    propdata.run(SAMPLE / "campaign.toml", events=["*shear"], out=tmp_path)
    for name in ("synthetic-lidar.csv", "synthetic-drone.csv", "synthetic-shear.gpx", "synthetic-shear.flac"):
        propdata.ingest(SAMPLE / name, out=tmp_path / f"{name}.nc")
    checker = [Path(sys.executable).with_name("compliance-checker"), "--test", "cf:1.11"]
    done = subprocess.run(
        [*checker, small_results / "north.nc", *tmp_path.glob("*.nc")], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_the_demo_finds_the_true_starts_and_prefers_the_rays(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "propdata", "demo"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert all("grazes the ground" in line for line in done.stderr.splitlines())
    made = tmp_path / "propdata-demo"
    assert (made / "data" / "campaign.toml").read_text() == (SAMPLE / "campaign.toml").read_text()
    assert "ynthetic" in (made / "report.html").read_text(encoding="utf-8")[:20000]
    for name, start in (("crosswind", "17:16:41"), ("shear", "18:03:42"), ("shadow", "19:28:38")):
        result = xr.open_dataset(made / f"synthetic-{name}.nc").sel(microphone="pole")
        assert abs(result.recording_start - np.datetime64(f"2025-09-16T{start}")) < np.timedelta64(30, "ms")
        assert (
            name == "crosswind"
            or result.rms_error.sel(model="rays") < result.rms_error.sel(model="heuristic") - 0.3
        )
        assert bool((result.status.sel(model="rays") == 3).mean() > 0.2) == (name == "shadow")
        result.close()


def test_the_record_tells_datasets_apart():
    def recorded(speed):
        profile = xr.Dataset({"sound_speed": ("height", [340.0, speed])}, {"height": [0.0, 100.0]})
        scenario = {
            "atmosphere": {"profile": profile},
            "ground": {"model": "rigid"},
            "source": {"position": [0, 0, 10]},
            "microphones": [{"name": "only", "position": [50, 0, 1]}],
        }
        return propdata.predict(scenario, models=["heuristic"]).attrs["configuration"]

    assert recorded(341.0) == recorded(341.0) != recorded(341.001)
