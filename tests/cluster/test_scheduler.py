"""A real `dask scheduler` with workers in processes of their own, on loopback."""

import json
import shutil
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask
import pytest
import xarray as xr
from cluster import batches
from cluster.batches import DRIVER, assert_same, drive, ended, hashes, outcomes, started, wait_for
from distributed import Client

import propdata
from propdata._workflow import workforce

pytestmark = pytest.mark.slow
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
QUIET = {"DASK_LOGGING__DISTRIBUTED": "error"}


@contextmanager
def scheduler(folder):
    """Give a scheduler's process and its address."""
    card = folder / "scheduler.json"
    with started("-m", "dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", card, **QUIET) as own:
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        yield own, json.loads(card.read_text())["address"]


def worker(address, folder, *more, **variables):
    options = "--nthreads", 1, "--no-nanny", "--local-directory", folder, *more
    return started("-P", "-m", "dask", "worker", address, *LOOPBACK, *options, **QUIET, **variables)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """A client of a scheduler with two workers."""
    folder = tmp_path_factory.mktemp("dask")
    with ExitStack() as stack:
        _, address = stack.enter_context(scheduler(folder))
        for _ in range(2):
            stack.enter_context(worker(address, folder))
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, batches.PATIENCE)
        yield client


def test_results_are_identical_and_no_arrays_travel(small_campaign, small_results, pair, out, monkeypatch):
    from distributed.comm import tcp

    sizes, pack, unpack = [], tcp.to_frames, tcp.from_frames

    def count(frames):
        sizes.extend(memoryview(frame).nbytes for frame in frames)
        return frames

    async def send(message, **options):
        return count(await pack(message, **options))

    monkeypatch.setattr(tcp, "to_frames", send)
    monkeypatch.setattr(tcp, "from_frames", lambda frames, **options: unpack(count(frames), **options))
    monkeypatch.setattr("soundfile.SoundFile", None)  # The client opens no recording.
    propdata.run(small_campaign, out=out, scheduler=pair.scheduler.address)
    assert 0 < sum(sizes) < 200_000 < (out / "north.nc").stat().st_size / 10
    assert set(pair.run(lambda dask_worker: dask_worker.state.transfer_incoming_count_total).values()) == {0}
    assert_same(out, small_results)


def test_a_costly_model_is_shared_among_workers(small_campaign, tmp_path, pair, out, made):
    campaign = batches.campaign(
        small_campaign,
        tmp_path,
        ["a", "b"],
        models={"use": ["heuristic", "ffp"]},
        spectrogram={"length": 1024, "overlap": 0.0, "points": 1024, "max_frequency": 130.0},
    )
    (tmp_path / "track-1.csv").write_text("nonsense")
    status, text = drive("run", campaign, "--out", out, "--scheduler", pair.scheduler.address)
    assert status == 1 and outcomes(out) == {"a": "done", "b": "failed"}, text
    with pytest.raises(propdata.EventsFailed):
        propdata.run(campaign, out=tmp_path / "threads")
    assert_same(out, tmp_path / "threads")


@pytest.mark.filterwarnings("ignore::propdata.PropdataWarning")
def test_a_sweep_is_identical(small_campaign, pair):
    asked = {"vary": {"atmosphere.wind_scale": [0, 1], "ground.porosity": [0.1, 0.3]}, "event": "north"}
    here, there = (
        propdata.sweep(small_campaign, **asked, scheduler=address).assign_attrs(history="")
        for address in (None, pair.scheduler.address)
    )
    xr.testing.assert_identical(here, there)


def test_missing_workers_and_a_lost_scheduler_are_reported(campaign, out, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(workforce, "_FIRST_NOTICE", 0.5)
    with scheduler(tmp_path) as (process, address):
        with (
            dask.config.set({"distributed.scheduler.no-workers-timeout": "2s"}),
            pytest.raises(propdata.EventsFailed, match="'a', 'b', 'c': The cluster has had no workers"),
        ):
            propdata.run(campaign, out=out, scheduler=address)
        assert "waiting for workers" in caplog.text and not out.exists()

        with started(DRIVER, "run", campaign, "--out", out, "--scheduler", address) as client:
            assert "No workers for" in client.stdout.readline()
            process.kill()
            status, text = ended(client)
        assert status == 1 and "scheduler stopped answering" in text and "Traceback" not in text


def test_workers_of_another_version_do_nothing_and_all_may_die(campaign, out, tmp_path):
    other = shutil.copytree(Path(propdata.__file__).parent, tmp_path / "other" / "propdata")
    (other / "_version.py").write_text('VERSION = "0.0.1"\n')
    with scheduler(tmp_path) as (_, address):
        with (
            worker(address, tmp_path, PYTHONPATH=other.parent),
            pytest.raises(propdata.EventsFailed, match=r"has propdata 0\.0\.1\+.*Install the same"),
        ):
            propdata.run(campaign, out=out, scheduler=address)
        assert not out.exists()

        with worker(address, tmp_path, "--preload", DRIVER, MISHAP="die", EVENT="b", FLAG=tmp_path / "flag"):
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(1, batches.PATIENCE)
            limit = {"DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT": "2s"}
            status, text = drive("run", campaign, "--out", out, "--scheduler", address, **limit)
    assert status == 1 and "events 'b', 'c': The cluster has had no workers for 2 s" in text, text
    assert outcomes(out) == {"a": "done", "b": "failed", "c": "failed"}


def test_a_worker_that_outlives_its_run_writes_nothing(campaign, out, made, monkeypatch):
    from propdata._api import campaigns

    propdata.run(campaign, out=out, events=["a"])
    before = hashes(out)["a.nc"]
    # A later run starts by clearing the marks of earlier ones.
    monkeypatch.setattr(campaigns, "event_page", lambda _: str([p.unlink() for p in out.rglob("*partial")]))
    batches.edit(campaign, lambda table: table["ground"].update(porosity=0.2))
    with pytest.raises(propdata.EventsFailed, match="does not see this run's folder"):
        propdata.run(campaign, out=out, events=["a"])
    assert hashes(out)["a.nc"] == before


def test_a_cold_cache_is_filled_once(small_campaign, tmp_path):
    scenario, cache = small_campaign.with_name("north.toml"), tmp_path / "cache"
    status, text = drive(
        *("sweep", scenario, "--out", tmp_path / "out.nc", "--models", "heuristic", "--workers", 2),
        *("--vary", "ground.porosity=0.1,0.2,0.3,0.4"),
        NUMBA_CACHE_DIR=cache,
        NUMBA_DEBUG_CACHE=1,
        PYTHONUNBUFFERED=1,
    )
    saved = [line for line in text.splitlines() if "data saved to" in line]
    assert status == 0 and "data loaded from" in text
    assert saved and len(saved) == len(set(saved))
