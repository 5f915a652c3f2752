"""What goes wrong between a microphone and a file must not pass for a model's error."""

import numpy as np
import pytest
import soundfile
import xarray as xr
from small import RATE, STARTS, settings_of

import propdata

pytestmark = pytest.mark.filterwarnings("ignore::propdata.PropdataWarning")


@pytest.fixture
def samples(small_campaign):
    return soundfile.read(small_campaign.with_name("north.flac"))[0]


@pytest.fixture
def clean(small_results):
    result = xr.load_dataset(small_results / "north.nc")
    assert not any(words in result.attrs.get("warnings", "") for words in ("calibration", "silence", "step"))
    return result.sel(model="rays", microphone="pole")


@pytest.fixture
def run(small_campaign, tmp_path):
    """Run the first event with these samples, as a file for each channel."""

    def run(*channels, **keys):
        campaign, files = settings_of(small_campaign), [tmp_path / "ground.wav", tmp_path / "pole.wav"]
        for path, channel in zip(files, channels, strict=True):
            soundfile.write(path, channel, RATE, "FLOAT")
        campaign["events"] = [campaign["events"][0] | {"recording": [files[0], {"path": files[1], **keys}]}]
        propdata.run(campaign, out=tmp_path / "out", models=["rays"])
        return xr.load_dataset(tmp_path / "out" / "north.nc").sel(model="rays", microphone="pole")

    return run


@pytest.mark.parametrize(("factor", "words"), [(0.1, "too high"), (10, "too low")])
def test_unequal_gains_leave_the_alignment_alone_and_are_told_of(run, samples, clean, factor, words):
    result = run(samples[:, 0], factor * samples[:, 1])
    assert result.track_time == pytest.approx(clean.track_time.item(), abs=1e-3)
    assert result.alignment_confidence == pytest.approx(clean.alignment_confidence.item(), abs=1e-3)
    assert f"{words} on average. Check the calibration" in result.attrs["warnings"]


def test_a_dropout_is_told_of_and_not_scored(run, samples, clean):
    samples[5 * RATE : 8 * RATE, 1] = 0
    result = run(*samples.T)
    assert "'pole' holds digital silence, as a dropout leaves, for 3 s" in result.attrs["warnings"]
    assert result.rms_error == pytest.approx(clean.rms_error.item(), abs=0.2)
    assert result.coverage < clean.coverage - 0.15
    assert np.median(result.background_level - clean.background_level) == pytest.approx(0, abs=1)
    assert result.track_time == pytest.approx(STARTS["north"], abs=0.05)


def test_recorders_out_of_step_are_told_of_with_the_offset_that_mends_them(run, samples, clean):
    channels = samples[:, 0], samples[int(0.8 * RATE) :, 1]
    assert "0.80 s earlier than 'ground'" in (doubts := run(*channels).attrs["warnings"])
    assert "start_offset 0.80 s later" in doubts
    mended = run(*channels, start_offset=0.8)
    assert "out of step" not in mended.attrs.get("warnings", "")
    assert mended.rms_error == pytest.approx(clean.rms_error.item(), abs=0.1)


def test_unrelated_channels_are_not_called_out_of_step(run, samples):
    noise = np.random.default_rng(0).normal(0, samples.std(), len(samples))
    assert "out of step" not in run(samples[:, 0], noise).attrs["warnings"]


@pytest.mark.slow
def test_a_fit_finds_a_gain_that_is_far_off(small_campaign):
    campaign = settings_of(small_campaign)
    campaign["microphones"][1]["full_scale"] *= 20
    fitted = propdata.fit(campaign, vary=["gain"])
    assert fitted.microphone_gain.sel(microphone="pole") == pytest.approx(-26.02, abs=0.15)
    assert "did not settle" not in fitted.attrs.get("warnings", "")
