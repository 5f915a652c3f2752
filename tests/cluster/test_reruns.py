"""What a rerun does, and what it leaves."""

import shutil
import warnings
from dataclasses import replace
from functools import partial
from importlib import import_module

import pytest
import xarray as xr
from cluster import batches
from cluster.batches import assert_same, edit, hashes, outcomes
from small import GROUND

import propdata
from propdata._api import campaigns
from propdata._workflow import provenance
from propdata._workflow.loading import load
from propdata._workflow.selection import select


def test_a_rerun_does_only_what_changed(campaign, out, made, monkeypatch):
    def redone(**options):
        made.clear()
        propdata.run(campaign, out=out, **options)
        assert outcomes(out) == dict.fromkeys("abc", "done")
        return "".join(sorted(made))

    assert redone() == "abc"
    before = hashes(out)
    for path in [*campaign.parent.glob("*.csv"), *out.glob("*.nc")]:
        path.write_bytes(path.read_bytes())
    assert redone() == ""
    assert hashes(out) == before

    track = campaign.parent / "track-1.csv"
    track.write_text(track.read_text().replace(",15,", ",16,"))
    (out / "c.nc").unlink()
    assert redone() == "bc"
    edit(campaign, lambda table: table["events"][0].update(start=22.0))
    assert redone() == "a"
    assert redone(events=["b"], force=True) == "b"
    monkeypatch.setattr(provenance, "program", lambda: "another version")
    assert redone() == "abc"


def test_a_campaign_that_moves_with_its_results_is_still_up_to_date(small_campaign, tmp_path, made):
    (first := tmp_path / "first").mkdir()
    propdata.run(batches.campaign(small_campaign, first, ["a"]), out=first / "out")
    second = shutil.copytree(first, tmp_path / "second", copy_function=shutil.copy)
    propdata.run(second / "campaign.toml", out=second / "out")
    assert made == ["a"]


def test_events_are_chosen_by_name_or_pattern(small_campaign, tmp_path):
    config = load(batches.campaign(small_campaign, tmp_path, ["day 1", "day 2", "run [1]", "run 1"]))
    for patterns, names in [(["day*"], ["day 1", "day 2"]), (["run [1]", "*2"], ["day 2", "run [1]"])]:
        assert [event.name for event in select(config, patterns)] == names
    with pytest.raises(propdata.InputError, match="No event matches 'day 3'"):
        select(config, ["day 1", "day 3"])


def test_an_older_result_is_kept_but_does_not_pass_for_current(campaign, out, made, said):
    propdata.run(campaign, out=out)
    before = hashes(out)
    (campaign.parent / "track-0.csv").write_text("nonsense")
    edit(campaign, lambda table: table["events"].pop())
    with pytest.raises(propdata.EventsFailed, match=r"(?s)event 'a'.*from an earlier run.*1 of 2 events"):
        propdata.run(campaign, out=out)
    assert outcomes(out) == {"a": "failed", "b": "done"}
    assert "track-0.csv" in (out / "report.html").read_text()
    assert any("Left from an earlier run" in message and "c.nc" in message for message in said)
    assert all(hashes(out)[name] == before[name] for name in ("a.nc", "b.nc", "c.nc"))
    assert list(propdata.open_results(out)["event"]) == ["b"]
    said.clear()
    for name in "abc":
        propdata.open_results(out / f"{name}.nc")
    assert [message.split(" is from")[0][-4:] for message in said] == ["a.nc", "c.nc"]

    (campaign.parent / "track-1.csv").unlink()
    with pytest.raises(propdata.EventsFailed):
        propdata.run(campaign, out=out)
    assert outcomes(out) == {"a": "failed", "b": "failed"}
    assert "track-1.csv" in (out / "report.html").read_text()
    with pytest.raises(propdata.InputError, match="no current result"):
        propdata.open_results(out)


def test_a_run_in_which_all_fails_leaves_no_folder(campaign, out):
    for track in campaign.parent.glob("*.csv"):
        track.unlink()
    with pytest.raises(propdata.EventsFailed):
        propdata.run(campaign, out=out / "deeper")
    assert not out.exists()


def test_other_files_are_never_replaced(campaign, out, made):
    out.mkdir()
    (out / "a.nc").write_text("my notes")
    propdata.ingest(campaign.parent / "track-1.csv", out=out / "b.nc")
    before = hashes(out)
    with pytest.raises(propdata.EventsFailed, match=r"a\.nc exists, and propdata did not write it"):
        propdata.run(campaign, out=out)
    assert outcomes(out) == {"a": "failed", "b": "failed", "c": "done"}
    assert before.items() <= hashes(out).items()
    (out / "summary.csv").write_text("my table")
    with pytest.raises(propdata.InputError, match=r"summary\.csv exists"):
        propdata.run(campaign, out=out)


def test_an_input_that_changes_during_the_run_gives_no_result(campaign, out, monkeypatch):
    track = campaign.parent / "track-0.csv"
    monkeypatch.setattr(campaigns, "event_page", lambda result: str(track.write_text("later")))
    with pytest.raises(propdata.EventsFailed, match=r"track-0\.csv changed while"):
        propdata.run(campaign, out=out, events=["a"])
    assert not (out / "a.nc").exists()


def cut(monkeypatch, name, count, broken=()):
    """Make a model costly and cut it into parts, some of which fail. List those that are solved."""
    module, solved = import_module(f"propdata._models.{name}"), []
    model = module.MODEL

    def solve(request, part):
        if part.count != count:  # The alignment also asks the rays.
            return model.solve(request, part)
        if part.index in broken:
            raise MemoryError
        solved.append(part.index)
        return model.solve(request, part)

    monkeypatch.setattr(module, "MODEL", replace(model, solve=solve, parts=lambda *_: count, costly=True))
    return solved


@pytest.mark.parametrize("name", ["rays", pytest.param("ffp", marks=pytest.mark.slow)])
def test_a_costly_model_resumes_from_its_parts(small_campaign, tmp_path, out, made, monkeypatch, name):
    campaign = batches.campaign(
        small_campaign,
        tmp_path,
        ["a"],
        models={"use": [name]},
        spectrogram={"length": 1024, "overlap": 0.0, "points": 1024, "max_frequency": 130.0},
    )
    with monkeypatch.context() as patch:
        cut(patch, name, 1)
        propdata.run(campaign, out=tmp_path / "whole")
    broken = {2}
    solved = cut(monkeypatch, name, 4, broken)
    with pytest.raises(propdata.EventsFailed, match="Out of memory"):
        propdata.run(campaign, out=out)
    assert sorted(solved) == [0, 1, 3]

    min(out.glob(".propdata/parts/a/*")).write_text("damaged")
    broken.clear()
    solved.clear()
    propdata.run(campaign, out=out)
    assert len(solved) == 2 and 2 in solved
    assert_same(out, tmp_path / "whole")
    assert not list(out.glob(".propdata/parts/*"))


@pytest.mark.parametrize("name", ["heuristic", pytest.param("pe", marks=pytest.mark.slow)])
def test_a_prediction_resumes_too(out, monkeypatch, name):
    scenario = {
        "atmosphere": {"temperature": 288.0, "wind": {"model": "uniform", "speed": 0, "from_direction": 0}},
        "ground": GROUND,
        "source": {"position": [0, 0, 2]},
        "microphones": [{"name": "far", "position": [60, 0, 1]}],
        "prediction": {"frequencies": [50, 80, 125]},
    }
    predict = partial(propdata.predict, scenario, models=[name])
    with warnings.catch_warnings(action="ignore", category=propdata.PropdataWarning):
        whole, broken = predict(), {0}
        solved = cut(monkeypatch, name, 2, broken)
        with pytest.raises(propdata.PropdataError, match="Out of memory"):
            predict(out=out / "far.nc")
        broken.clear()
        resumed = predict(out=out / "far.nc")
    assert solved == [1, 0] and [path.name for path in out.iterdir()] == ["far.nc"]
    xr.testing.assert_identical(resumed.assign_attrs(history=""), whole.assign_attrs(history=""))


def test_parts_of_other_settings_are_not_used(campaign, out, made, monkeypatch):
    solved = cut(monkeypatch, "heuristic", 2, {1})
    for _ in range(2):
        edit(campaign, lambda table: table["ground"].update(porosity=table["ground"]["porosity"] + 0.1))
        with pytest.raises(propdata.EventsFailed):
            propdata.run(campaign, out=out, events=["a"])
    assert solved == [0, 0]
