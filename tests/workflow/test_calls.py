"""The public calls, as a user may misuse them."""

import shutil
import warnings
from pathlib import Path

import pytest
import xarray as xr
from small import settings_of

import propdata
from propdata import InputError, plot

SAMPLE = Path(__file__).parents[2] / "sample_data"
pytestmark = pytest.mark.filterwarnings("ignore::propdata.PropdataWarning")

ESTIMATES = {
    "estimate_level": lambda result: propdata.estimate_level(result, model="rays", microphone="pole"),
    "source_spectrum": lambda result: propdata.source_spectrum(result, model="rays").source_level,
    "residuals": lambda result: xr.DataArray(plot.residuals(result).axes[0].images[0].get_array()),
}
CUTS = {
    "no reference": (lambda result: result.sel(microphone=["pole"]), "no longer its reference, 'ground'"),
    "reordered": (lambda result: result.isel(microphone=[1, 0]), "reference"),
    "thinned": (lambda result: result.isel(frequency=slice(None, None, 4)), "thinned"),
    "one model": (lambda result: result.sel(model="rays"), "already selected"),
}


@pytest.fixture(scope="module")
def result(small_results):
    return xr.load_dataset(small_results / "north.nc")


@pytest.mark.parametrize("call", ESTIMATES)
@pytest.mark.parametrize("cut", CUTS)
def test_a_result_cut_so_that_it_would_mislead_is_refused(result, call, cut):
    change, words = CUTS[cut]
    with pytest.raises(InputError, match=words):
        ESTIMATES[call](change(result))


@pytest.mark.parametrize("call", ESTIMATES)
def test_the_order_of_dimensions_changes_nothing(result, call):
    xr.testing.assert_equal(ESTIMATES[call](result.transpose()), ESTIMATES[call](result))


def test_a_band_gives_the_same_estimate_inside_it(result):
    whole, part = map(ESTIMATES["estimate_level"], (result, result.sel(frequency=slice(200, 2000))))
    xr.testing.assert_allclose(*(each.sel(frequency=slice(400, 1800)) for each in (whole, part)))


def test_a_prediction_keeps_its_reference_when_that_is_dropped(small_campaign):
    scenario = settings_of(small_campaign.with_name("north.toml"), prediction={"frequencies": [100, 200]})
    figure = plot.transfer_functions(propdata.predict(scenario, models=["rays"]).sel(microphone=["pole"]))
    assert figure.axes[0].get_title("left") == "rays: pole re ground"


def test_a_virtual_microphone_is_drawn_as_no_measurement(small_campaign):
    virtual = propdata.virtual_microphone(small_campaign, event="n*", height=4, model="heuristic")
    assert plot.spectrograms(virtual).axes[0].get_title("left") == "virtual, at 4 m"
    assert plot.levels(virtual).legends[0].get_texts()[0].get_text() == "estimated"


def test_an_output_never_replaces_an_input(small_campaign, small_results, tmp_path):
    scenario = Path(shutil.copy(SAMPLE / "scenario.toml", tmp_path))
    event = Path(shutil.copy(small_results / "north.nc", tmp_path))
    sound, wind = tmp_path / "sound.nc", tmp_path / "wind.nc"
    propdata.ingest(small_campaign.with_name("north.flac"), out=sound)
    propdata.ingest(SAMPLE / "synthetic-lidar.csv", out=wind)
    (tmp_path / "link.nc").symlink_to(sound)
    windy = settings_of(small_campaign.with_name("north.toml"), atmosphere={"wind": wind})
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for call in (
        lambda: propdata.predict(scenario, out=scenario),
        lambda: propdata.predict(windy, out=wind),
        lambda: propdata.eigenrays(windy, out=wind),
        lambda: propdata.sweep(windy, vary={"ground.porosity": [0.1, 0.2]}, out=wind),
        lambda: propdata.level_map(scenario, east=[10], north=[10], out=scenario),
        lambda: propdata.ingest(wind, out=wind),
        lambda: propdata.analyse(tmp_path / "link.nc", out=sound),
        lambda: propdata.source_spectrum(propdata.open_results(event), model="rays", out=event),
    ):
        with pytest.raises(InputError, match="is an input"):
            call()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_sample_is_not_written_over_an_edited_one(tmp_path):
    text = (SAMPLE / "campaign.toml").read_text().replace("porosity = 0.13", "porosity = 0.2")
    (tmp_path / "campaign.toml").write_text(text)
    with pytest.raises(InputError, match="so it is kept"):
        propdata.synthesize(out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_a_warning_points_at_the_users_line(small_results, tmp_path):
    shutil.copy(small_results / "north.nc", tmp_path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        propdata.open_results(tmp_path)
        propdata.ingest(SAMPLE / "synthetic-shear.flac")
    assert [each.filename for each in caught] == [__file__] * 2
