"""Real processes that are killed, interrupted or short of disk halfway through writing a result."""

import os
import signal

import psutil
import pytest
from cluster.batches import DRIVER, assert_same, drive, edit, ended, hashes, outcomes, started, wait_for

import propdata
from propdata._workflow.folder import Folder

pytestmark = pytest.mark.slow
PLACES = pytest.mark.parametrize("place", [(), ("--workers", 1)], ids=["threads", "workers"])


@pytest.fixture
def earlier(campaign, out, made):
    """The hashes of a good earlier run and of a user's file beside it. The settings have changed since."""
    propdata.run(campaign, out=out)
    (out / "notes.txt").write_text("mine")
    edit(campaign, lambda table: table["ground"].update(porosity=0.2))
    return hashes(out)


def mishap(kind, out):
    return {"MISHAP": kind, "EVENT": "b", "FLAG": out.parent / "flag"}


def assert_unharmed(out, earlier, *names):
    now = hashes(out)
    assert now.keys() == earlier.keys()
    assert all(now[name] == earlier[name] for name in ("notes.txt", *names))
    for path in out.glob("*.nc"):
        assert propdata.open_results(path)["level"].notnull().all()


def assert_mended_by_a_rerun(campaign, out):
    propdata.run(campaign, out=out)
    propdata.run(campaign, out=out.parent / "clean")
    assert_same(out, out.parent / "clean")
    assert not list(out.rglob("*partial"))


def test_a_killed_worker_costs_nothing(campaign, out, earlier):
    status, text = drive("run", campaign, "--out", out, "--workers", 2, **mishap("die once", out))
    assert status == 0, text
    assert (out.parent / "flag").exists() and not list(out.rglob("*partial"))
    propdata.run(campaign, out=out.parent / "clean")
    assert_same(out, out.parent / "clean")


def test_an_event_that_kills_every_worker_costs_only_itself(campaign, out, earlier):
    retries = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": 1}
    status, text = drive("run", campaign, "--out", out, "--workers", 2, **mishap("die", out), **retries)
    assert status == 1 and "event 'b': Its workers kept dying" in text
    assert outcomes(out) == {"a": "done", "b": "failed", "c": "done"}
    assert_unharmed(out, earlier, "b.nc")


@PLACES
def test_a_killed_client_leaves_whole_files_and_no_workers(campaign, out, earlier, place):
    with started(DRIVER, "run", campaign, "--out", out, *place, **mishap("pause", out)) as client:
        wait_for((out.parent / "flag").exists)
        client.kill()
        ended(client)
    assert_unharmed(out, earlier, "b.nc", "summary.csv", "report.html")
    assert "b" not in Folder(out, out).current()
    assert_mended_by_a_rerun(campaign, out)


@PLACES
def test_ctrl_c_stops_cleanly(campaign, out, earlier, made, place):
    flag = out.parent / "flag"
    with started(DRIVER, "run", campaign, "--out", out, *place, **mishap("pause", out)) as client:
        wait_for(flag.exists)
        os.killpg(client.pid, signal.SIGINT)
        if not place:  # Threads finish what they are doing; workers are not waited for.
            flag.unlink()
        status, text = ended(client)
    assert (status, text.strip()) == (130, "stopped: what had finished is kept.")
    assert_unharmed(out, earlier, "summary.csv", "report.html")
    current = list(propdata.open_results(out)["event"].to_numpy())
    assert ("b" in current) == (not place)
    made.clear()
    propdata.run(campaign, out=out)
    assert sorted(made + current) == ["a", "b", "c"]


@pytest.mark.parametrize("room", [200_000, 700])
def test_a_full_disk_destroys_nothing(campaign, out, earlier, room):
    status, text = drive("run", campaign, "--out", out, LARGEST_FILE=room)
    assert status == 1 and "Check that the disk has room" in text and "Traceback" not in text
    assert_unharmed(out, earlier, "a.nc", "b.nc", "c.nc")
    assert not list(out.rglob("*partial"))
    if room > 1000:
        assert outcomes(out) == dict.fromkeys("abc", "failed")


FILLING = """
import gc, pathlib, resource, sys
import netCDF4, xarray
from propdata import PropdataError
from propdata._workflow.writer import write_dataset

data = xarray.load_dataset(sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
gc.disable()
try:
    write_dataset(data, pathlib.Path(sys.argv[2]), pack=True)
except PropdataError:
    print("open", sum(each.isopen() for each in gc.get_objects() if isinstance(each, netCDF4.Dataset)))
gc.collect()
"""


def test_a_write_that_fails_leaves_nothing_for_the_collector_to_close(small_results, tmp_path):
    with started("-c", FILLING, small_results / "north.nc", tmp_path / "full.nc") as process:
        assert ended(process) == (0, "open 0\n")


def test_a_second_run_is_kept_out_and_only_loopback_listens(campaign, out, earlier):
    flag = out.parent / "flag"
    with started(DRIVER, "run", campaign, "--out", out, "--workers", 2, **mishap("pause", out)) as client:
        wait_for(flag.exists)
        with pytest.raises(propdata.PropdataError, match="Another run is writing"):
            propdata.run(campaign, out=out)
        parent = psutil.Process(client.pid)
        sockets = [s for each in (parent, *parent.children(recursive=True)) for s in each.net_connections()]
        addresses = [socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN]
        assert len(addresses) >= 3 and set(addresses) == {"127.0.0.1"}
        flag.unlink()
        status, text = ended(client)
    assert status == 0, text
    propdata.run(campaign, out=out.parent / "clean")
    assert_same(out, out.parent / "clean")
