"""What users stored with a release opens whole in every later one. The files here never change."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import propdata
from propdata._report.pages import event_page
from propdata._workflow.loading import load

HERE = Path(__file__).parent
RESULT = HERE / "version-1" / "version-1.nc"
pytestmark = pytest.mark.filterwarnings("ignore::propdata.PropdataWarning")


def test_a_result_of_version_1_opens_whole():
    result = propdata.open_results(RESULT)
    xr.testing.assert_equal(result, xr.load_dataset(RESULT))
    assert len(result.data_vars) == 81
    assert result.time.dtype == float
    assert np.datetime_as_string(result.recording_start.values, "ms") == "2025-09-16T18:03:49.972"
    assert result.transfer_function.sel(model="rays", microphone="pole")[100, 10] == pytest.approx(-0.65)


@pytest.mark.filterwarnings("error::propdata.PropdataWarning")
def test_a_folder_of_version_1_opens_whole_by_its_records():
    stacked, result = propdata.open_results(RESULT.parent), xr.load_dataset(RESULT)
    xr.testing.assert_equal(stacked.sel(event="version-1", drop=True).compute(), result)


def test_a_result_of_version_1_serves_the_calls_and_figures():
    result = propdata.open_results(RESULT)
    assert propdata.estimate_level(result, model="rays", microphone="pole").notnull().all()
    assert propdata.source_spectrum(result, model="rays").source_level.notnull().any()
    page = event_page(result)
    assert page.count("<img") > 8 and "could not be drawn" not in page


def test_the_settings_of_version_1_still_load():
    stored = json.loads(xr.load_dataset(RESULT).attrs["configuration"])
    for owner, key in [
        (stored["atmosphere"], "wind"),
        (stored["atmosphere"], "sounding"),
        (stored["events"][0], "recording"),
    ]:
        owner[key][0]["path"] = HERE / owner[key][0]["path"]
    stored["events"][0]["track"]["path"] = HERE / stored["events"][0]["track"]["path"]
    from_result, from_file = load(stored), load(HERE / "version-1.toml")
    assert from_result.spectrogram == from_file.spectrogram and from_result.ground == from_file.ground
    assert from_result.events[0].start == from_file.events[0].start


def test_a_later_format_is_refused(tmp_path):
    xr.Dataset(attrs={"propdata_format": 99}).to_netcdf(tmp_path / "later.nc")
    with pytest.raises(propdata.InputError, match="Upgrade propdata"):
        propdata.open_results(tmp_path / "later.nc")
