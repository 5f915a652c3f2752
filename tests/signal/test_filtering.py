"""The time-varying filter against a synthetic reflection that is made sample by sample."""

import numpy as np
import pytest

from propdata._errors import InputError
from propdata._signal.bands import band_power
from propdata._signal.filtering import apply_gain
from propdata._signal.spectrogram import Analyser

RATE = 48000
TIME = np.arange(6 * RATE) / RATE
NOISE = np.random.default_rng(2).normal(size=TIME.size)


def grid(analyser=None):
    analyser = analyser or Analyser()
    return analyser.times(TIME.size, RATE), analyser.frequencies(RATE)


def comb(delay, frequencies, reflection):
    return 20 * np.log10(np.abs(1 + reflection * np.exp(2j * np.pi * np.outer(delay, frequencies))))


def level(sound):
    return 10 * np.log10(np.mean(sound[RATE // 2 : -RATE // 2] ** 2))


def overhead(time, longest):
    return longest / np.hypot(1, (time - 3) / 2)


@pytest.mark.parametrize(
    ("longest", "analyser", "bound"),
    [(0.007, Analyser(), 0.25), (0.025, Analyser(overlap=0.75), 0.3), (0.007, Analyser(points=2048), 0.3)],
)
def test_bands_of_noise_under_a_moving_comb(longest, analyser, bound):
    fine = np.fft.irfft(np.fft.rfft(NOISE), 16 * NOISE.size) * 16
    echo = np.interp((TIME - overhead(TIME, longest)) * 16 * RATE, np.arange(fine.size), fine)
    times, frequencies = grid(analyser)
    made, share = apply_gain(
        NOISE, RATE, times, frequencies, comb(overhead(times, longest), frequencies, 0.9)
    )
    ratio = band_power(made, RATE).sum(0) / band_power((NOISE + 0.9 * echo).astype("f4"), RATE).sum(0)
    assert np.abs(10 * np.log10(ratio)).max() < bound
    assert share == 0


@pytest.mark.parametrize("frequency", [70.3125, 73.24, 75.0, 220.0, 512.3])
def test_a_low_tone_at_the_bottom_of_a_dip(frequency):
    delay = (np.floor(0.007 * frequency) + 0.5) / frequency
    times, frequencies = grid()
    sound = np.sin(2 * np.pi * frequency * TIME)
    made, _ = apply_gain(sound, RATE, times, frequencies, comb(np.full(times.size, delay), frequencies, 0.95))
    assert level(made) - level(sound) == pytest.approx(20 * np.log10(0.05), abs=0.2)


def test_a_tone_crossed_by_dips_keeps_its_waveform_and_gains_no_buzz():
    times, frequencies = grid()
    sound = np.sin(2 * np.pi * 250 * TIME)
    truth = sound + 0.9 * np.sin(2 * np.pi * 250 * (TIME - overhead(TIME, 0.007)))
    made, _ = apply_gain(sound, RATE, times, frequencies, comb(overhead(times, 0.007), frequencies, 0.9))
    assert level(made - truth) < level(truth) - 35
    power = np.abs(np.fft.rfft(made * np.hanning(made.size))) ** 2
    assert power[np.abs(np.fft.rfftfreq(made.size, 1 / RATE) - 250) > 20].sum() < 1e-4 * power.sum()


@pytest.mark.parametrize("steady", [False, True])
def test_a_flat_gain_scales_every_sample(steady):
    times, frequencies = grid()
    times = times[:1] if steady else times
    made, share = apply_gain(NOISE, RATE, times, frequencies, np.full((times.size, frequencies.size), -20.0))
    np.testing.assert_allclose(made, NOISE / 10, atol=1e-5)
    assert share == 0


@pytest.mark.parametrize("cut", [False, True])
def test_sound_passes_unchanged_where_there_is_no_gain(cut):
    times, frequencies = grid()
    gain = np.where(times[:, None] > 4.5, np.nan, np.full(frequencies.size, -20.0))
    kept = times <= (4.5 if cut else np.inf)
    made, share = apply_gain(NOISE, RATE, times[kept], frequencies, gain[kept])
    np.testing.assert_allclose(made[TIME > 4.7], NOISE[TIME > 4.7], atol=1e-5)
    assert share == pytest.approx(0.25, abs=0.02)


def test_the_share_above_the_top_frequency_is_a_weighted():
    times, frequencies = grid(Analyser(max_frequency=500))
    low, high = (np.sin(2 * np.pi * frequency * TIME) for frequency in (100, 1000))
    _, share = apply_gain(
        10 ** (19.145 / 20) * low + high, RATE, times, frequencies, comb(times, frequencies, 0)
    )
    assert share == pytest.approx(0.5, abs=0.01)


def test_a_gain_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match="one channel"):
        apply_gain(NOISE, RATE, *grid(), np.zeros((3, 3)))
