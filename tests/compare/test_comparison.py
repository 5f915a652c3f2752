"""The comparison against synthetic recordings, whose truth is known."""

import numpy as np
import pytest
import xarray as xr
from small import DURATION, RATE, SOURCE, STARTS, settings_of, write_toml

import propdata
from propdata._compare.alignment import best_match
from propdata._compare.scores import dips
from propdata._compare.smoothing import as_analysed, over_time
from propdata._signal.spectrogram import Analyser, spectrogram


@pytest.fixture(scope="module", params=STARTS)
def result(request, small_results):
    return xr.load_dataset(small_results / f"{request.param}.nc")


def recording(samples, rate):
    return xr.Dataset(
        {"pressure": (("channel", "time"), np.atleast_2d(samples))}, attrs={"sample_rate": rate}
    )


@pytest.mark.parametrize("window", ["hamming", "hann", "blackman", "boxcar"])
def test_the_spectrogram_is_scipys(window):
    from scipy.signal import spectrogram as theirs

    sound = np.random.default_rng(0).normal(size=20000)
    ours = spectrogram(recording(sound + 7, 48000), Analyser(window=window))
    frequencies, times, density = theirs(sound - sound.mean(), 48000, window, 2048, 1024, 8192, detrend=False)
    np.testing.assert_allclose(ours.time, times)
    np.testing.assert_allclose(ours.frequency, frequencies)
    np.testing.assert_allclose(ours.level[0], 10 * np.log10(density.T / 4e-10), atol=1e-3)


def test_a_one_pascal_tone_reads_94_decibels():
    tone = np.sqrt(2) * np.sin(2 * np.pi * 1500 * np.arange(48000) / 48000)
    found = spectrogram(recording(tone, 48000), Analyser())
    assert found.leq.item() == pytest.approx(93.979, abs=1e-3)
    bandwidth = 1.3628 * 48000 / 2048  # that of a Hamming window, for noise
    assert found.level.max() + 10 * np.log10(bandwidth) == pytest.approx(93.979, abs=0.01)


def test_a_model_is_smoothed_as_the_analyser_smooths():
    noise, lag, analyser = np.random.default_rng(1).normal(size=4_000_000), 90, Analyser(length=512)
    found = spectrogram(recording([noise[lag:], noise[lag:] + noise[:-lag]], 48000), analyser)
    mean = (10 ** (found.level / 10)).mean("time")
    comb = 10 * np.log10(2 + 2 * np.cos(2 * np.pi * found.frequency.values * lag / 48000) + 1e-9)
    np.testing.assert_allclose(
        10 * np.log10(mean[1] / mean[0]), 10 * np.log10(as_analysed(comb, analyser)), atol=0.3
    )


def test_an_average_in_time_keeps_a_quiet_frame_after_a_loud_one():
    powers = np.array([[1e12], [1], [1], [1], [1]], np.float32)
    np.testing.assert_allclose(over_time(powers, 3).ravel(), [5e11, 1e12 / 3, 1, 1, 1], rtol=1e-6)


def test_dips_are_found_between_the_bins():
    frequencies = np.arange(0, 1500, 5.86)
    comb = 10 * np.log10(2.2 + 2 * np.cos(2 * np.pi * frequencies / 333.3))
    np.testing.assert_allclose(dips(comb, frequencies, 8), 333.3 * (np.arange(4) + 0.5), atol=0.2)


def test_two_equal_matches_leave_no_confidence():
    starts = np.arange(0, 60, 0.1)
    peak = 0.8 * np.exp(-((starts - 20.03) ** 2))
    alone, twice = (
        best_match("pattern", [(starts, peak)]),
        best_match("pattern", [(starts, peak), (starts + 500, 0.99 * peak)]),
    )
    assert alone.start == pytest.approx(20.03, abs=1e-3)
    assert alone.confidence > 0.79 and twice.confidence < 0.01


def test_the_pattern_finds_the_start(result):
    assert result.track_time == pytest.approx(STARTS[result.attrs["event"]], abs=0.02)
    assert result.alignment_confidence > 0.4


def test_the_level_finds_the_start_of_a_source_with_no_directivity(small_campaign, tmp_path):
    scenario = settings_of(small_campaign.with_name("north.toml"))
    scenario["source"]["directivity"] = []
    sound = propdata.synthesize(scenario, out=tmp_path / "even.wav", sample_rate=RATE)
    campaign = settings_of(small_campaign, comparison={"alignment": "level"})
    campaign["events"] = [campaign["events"][0] | {"recording": sound}]
    with pytest.warns(propdata.PropdataWarning, match="loudest moment"):
        propdata.run(campaign, out=tmp_path, models=["heuristic"])
    assert xr.load_dataset(tmp_path / "north.nc").track_time == pytest.approx(STARTS["north"], abs=0.1)


def test_a_lone_raised_microphone_is_aligned_and_scored_by_its_delay(small_campaign, tmp_path):
    campaign = settings_of(small_campaign)
    event = campaign["events"][0]
    campaign |= {
        "microphones": campaign["microphones"][1:],
        "events": [event | {"recording": {"path": event["recording"], "channels": [2]}}],
    }
    propdata.run(campaign, out=tmp_path)
    found = xr.load_dataset(tmp_path / "north.nc").sel(microphone="pole")
    assert found.attrs["alignment_method"] == "delay"
    assert found.track_time == pytest.approx(STARTS["north"], abs=0.05)
    # Turbulence jitters the true delay by some tens of microseconds, which no model follows.
    assert found.delay_error.sel(model="rays") < min(1e-4, found.delay_error.sel(model="heuristic") / 3)


def test_the_true_model_wins_and_is_unbiased(result):
    pole = result.sel(microphone="pole")
    assert pole.rms_error.sel(model="rays") < pole.rms_error.sel(model="heuristic") - 0.2
    assert pole.dip_error.sel(model="rays") < pole.dip_error.sel(model="heuristic")
    assert abs(pole.bias.sel(model="rays")) < 0.3
    assert 0.5 < pole.coverage <= 1
    assert np.isnan(result.rms_error.sel(microphone="ground")).all()


def test_the_estimate_has_the_poles_own_metrics(result):
    pole = result.sel(microphone="pole", model="rays")
    for name in ("epnl", "lamax", "sound_exposure_level"):
        assert pole[f"estimated_{name}"] == pytest.approx(pole[name].item(), abs=0.2)
        assert result[name].sel(microphone="ground") > pole[name] + 2


def test_the_estimated_spectrogram_has_the_measured_power(result):
    estimate = propdata.estimate_level(result, model="rays", microphone="pole").sel(
        frequency=slice(100, 3000)
    )
    measured = result.level.sel(microphone="pole", frequency=slice(100, 3000)).where(estimate.notnull())
    ratio = (10 ** (estimate / 10)).sum() / (10 ** (measured / 10)).sum()
    assert 10 * np.log10(ratio) == pytest.approx(0, abs=0.1)
    assert xr.corr(estimate, measured) > xr.corr(result.level[0].drop_vars("microphone"), measured) + 0.05


def test_the_background_is_bounded_from_above(result):
    frequencies = result.frequency.sel(frequency=slice(100, 11000))
    true = 40 - 10 * np.log10(frequencies * (1 + np.log(RATE / 2 / 100)))
    excess = (result.background_level.sel(frequency=frequencies) - true).rolling(frequency=21).mean()
    assert excess.min() > -1.5
    assert abs(excess.sel(frequency=slice(9000, None))).max() < 1.5


def test_the_source_comes_back_from_the_recording(result):
    spectrum = propdata.source_spectrum(result, model="rays").source_level.sel(
        frequency=slice(200, 3000), emission_angle=slice(20, 160)
    )
    pink = SOURCE["level"] - 10 * np.log10(spectrum.frequency * np.log(1000))
    excess = 10 * np.log10((10 ** ((spectrum - pink) / 10)).mean("frequency"))
    np.testing.assert_allclose(
        excess, np.interp(spectrum.emission_angle, *np.transpose(SOURCE["directivity"])), atol=0.5
    )


def test_a_predicted_spectrogram_is_the_mean_of_the_synthetic_one(small_campaign, small_results):
    measured = xr.load_dataset(small_results / "north.nc").level.sel(
        microphone="ground", frequency=slice(100, 4000)
    )
    asked = {"times": STARTS["north"] + measured.time.values, "frequencies": measured.frequency.values}
    predicted = propdata.predict(
        settings_of(small_campaign.with_name("north.toml"), prediction=asked), models=["rays"]
    )
    ratio = 10 ** ((measured - predicted.predicted_level.sel(model="rays", microphone="ground").values) / 10)
    lit = ratio.sel(time=slice(0, DURATION - 4))
    np.testing.assert_allclose(
        10 * np.log10(lit.coarsen(time=90, boundary="trim").mean().mean("frequency")), 0, atol=0.15
    )


def test_a_tone_follows_its_doppler_shift_and_a_quadrupole_gains_more(tmp_path):
    scenario = {
        "atmosphere": {
            "profile": xr.Dataset(
                {"sound_speed": ("height", [340.0, 340.0], {"units": "m/s"})},
                {"height": ("height", [0.0, 500.0], {"units": "m"})},
            ),
            "absorption": False,
            "relative_humidity": 50,
            "pressure": 1e5,
        },
        "ground": {"model": "rigid"},
        "microphones": [{"name": "m", "position": [0, 0, 0]}],
        "prediction": {"times": [-20.0, 25.0], "frequencies": {"start": 0, "stop": 2000, "step": 2}},
    }
    source = {"track": {"height": 10, "speed": 68}, "tones": [{"frequency": 1000, "level": 120}]}
    levels = {
        kind: propdata.predict(
            scenario | {"source": source | {"type": kind}}, models=["heuristic"]
        ).predicted_level.squeeze()
        for kind in ("monopole", "quadrupole")
    }
    assert levels["monopole"].idxmax("frequency").values.tolist() == [1250, 834]
    doppler, distance = np.array([1 / 0.8, 1 / 1.2]), 68 * np.array([20 / 0.8, 25 / 1.2])
    np.testing.assert_allclose(
        levels["monopole"].max("frequency") + 10 * np.log10(2),
        120 + 20 * np.log10(2 * doppler**2 / distance),
        atol=0.01,
    )
    np.testing.assert_allclose(
        (levels["quadrupole"] - levels["monopole"]).max("frequency"), 20 * np.log10(doppler), atol=0.01
    )


def test_a_recovered_spectrum_serves_as_a_source(small_campaign, small_results, tmp_path):
    propdata.source_spectrum(
        xr.load_dataset(small_results / "north.nc"), model="rays", out=tmp_path / "source.nc"
    )
    scenario = settings_of(
        small_campaign.with_name("north.toml"),
        prediction={"times": [28.0, 30.0, 32.0], "frequencies": {"start": 300, "stop": 3000, "step": 10}},
    )
    true = propdata.predict(scenario, models=["rays"]).predicted_level
    scenario["source"] = {"track": scenario["source"]["track"], "spectrum": str(tmp_path / "source.nc")}
    again = propdata.predict(write_toml(tmp_path / "again.toml", scenario), models=["rays"]).predicted_level
    np.testing.assert_allclose(
        10 * np.log10((10 ** ((again - true) / 10)).mean("frequency", skipna=False)), 0, atol=0.5
    )


def test_a_model_with_no_answer_for_much_of_the_sound_estimates_no_metrics(small_campaign, tmp_path):
    campaign = settings_of(small_campaign, models={"use": ["ffp", "rays"], "ffp": {"max_frequency": 70}})
    with pytest.warns(propdata.PropdataWarning) as caught:
        table = propdata.run(campaign, out=tmp_path, events=["north"]).set_index("model")
    assert any("gives no estimate of the metrics" in str(each.message) for each in caught)
    assert table.estimated_epnl.isna().to_dict() == {"ffp": True, "rays": False}
    assert table.estimated_epnl_outcome["ffp"] == "gaps"
