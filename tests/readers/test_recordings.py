"""Recordings: their formats, their calibration, and how several files are joined."""

import warnings

import h5py
import nptdms
import numpy as np
import pytest
import pyuff
import scipy.io
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from readers.lookalikes import broadcast_wave, tone

from propdata._errors import InputError
from propdata._readers import DataFile, limits, read
from propdata._readers.assemble import Calibration, assemble, describe

UNIT = Calibration(full_scale=1)
PAIR = {"ground": UNIT, "pole": UNIT}
RATE = 8000


def audio(format, subtype="PCM_24"):
    return lambda path, samples, rate: soundfile.write(path, samples.T, rate, subtype, format=format)


def mat5(path, samples, rate):
    scipy.io.savemat(path, {"run": {"p": samples.T, "Fs": rate, "note": "x" * 500}}, appendmat=False)


def mat73(path, samples, rate):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["p"], file["t"] = samples, np.arange(samples.shape[1])[None] / rate
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def tdms(path, samples, rate, offsets=(0.0, 0.0, 0.0)):
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear", "unit_string": "Pa"}
    scale |= {
        "NI_Scale[0]_Linear_Slope": 0.25,
        "NI_Scale[0]_Linear_Y_Intercept": 1.0,
        "wf_increment": 1 / rate,
    }
    scale["wf_start_time"] = np.datetime64("2025-03-04T12:00:00.000000")
    with nptdms.TdmsWriter(path) as writer:
        for part in np.array_split(4 * (samples - 1), 3, axis=1):
            channels = (
                nptdms.ChannelObject("g", f"c{n}", values, scale | {"wf_start_offset": offsets[n]})
                for n, values in enumerate(part)
            )
            writer.write_segment(list(channels))


def uff(binary):
    def write(path, samples, rate):
        common = {"type": 58, "binary": binary, "func_type": 1, "rsp_dir": 0, "ref_node": 0, "ref_dir": 0}
        common |= {"abscissa_spacing": 1, "abscissa_spec_data_type": 17, "ordinate_spec_data_type": 21}
        common |= {"orddenom_spec_data_type": 0, "ordinate_axis_units_lab": "Pa"}
        common["x"] = np.arange(samples.shape[1]) / rate
        records = [common | {"data": values, "rsp_node": n} for n, values in enumerate(samples)]
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):  # pyuff leaves a file open
            file = pyuff.UFF(str(path))
            (file.write_datasets if hasattr(file, "write_datasets") else file.write_sets)(records, "add")

    return write


WRITERS = {
    "wav": audio("WAV"),
    "float wav": audio("WAVEX", "FLOAT"),
    "rf64": audio("RF64"),
    "flac": audio("FLAC"),
    "mat 5": mat5,
    "mat 7.3": mat73,
    "tdms": tdms,
    "uff text": uff(0),
    "uff binary": uff(1),
}


@pytest.mark.parametrize("format", WRITERS)
@settings(derandomize=True, deadline=None, max_examples=6, database=None)
@given(
    channels=st.integers(1, 3),
    rate=st.sampled_from([8000, 44100, 51200, 96000]),
    first=st.integers(0, 90),
    count=st.integers(2, 110),
)
def test_any_window_comes_back(tmp_path_factory, format, channels, rate, first, count):
    path = tmp_path_factory.mktemp("sound") / "a.bin"
    samples = np.random.default_rng(first).uniform(-0.9, 0.9, (channels, 200))
    WRITERS[format](path, samples, rate)
    assert_allclose(read(path).pressure, samples, atol=2e-7)
    files, window = [DataFile(path=path, channels=channels)], (first / rate, (first + count) / rate)
    header = describe(files, window)
    assert (header.sample_rate, header.samples, header.channels) == (rate, count, 1)
    data = assemble(files, {"pole": Calibration(full_scale=4)}, window)
    assert_allclose(data.pressure.sel(channel="pole"), 4 * samples[-1, first : first + count], atol=1e-6)


@pytest.mark.parametrize("format", WRITERS)
def test_a_file_cut_short_does_not_pass_unnoticed(tmp_path, format):
    path = tmp_path / "a.bin"
    WRITERS[format](path, np.random.default_rng(0).uniform(-0.9, 0.9, (1, 9000)), RATE)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    try:
        said = read(path).warnings
    except InputError as error:
        said = str(error)
    assert "as far as it goes" in said or "again" in said


def wave(path, *channels, rate=RATE):
    soundfile.write(path, np.transpose(channels), rate, "FLOAT")
    return DataFile(path=path)


def level(pressure):
    return 10 * np.log10(np.mean(np.square(pressure), axis=-1) / 20e-6**2)


def test_a_meter_states_its_peak_level_and_its_zone(tmp_path):
    text = "0dBFS = 120.0 dBSPL\r\nTime Zone: UTC+01:00"
    path = broadcast_wave(
        tmp_path / "a.wav", tone(1000, RATE, 1), RATE, since_midnight=43200.25, description=text
    )
    data = read(path, timezone="Asia/Tokyo")
    assert level(data.pressure.values) == pytest.approx(120 - 6.02 - 3.01, abs=0.01)
    assert data.start == "2025-03-04T11:00:00.250000Z" and "warnings" not in data.attrs
    assert "-26.0 dB from the file's own" in assemble([path], {"a": UNIT}).warnings


@pytest.mark.parametrize(
    ("clock", "since_midnight", "start"),
    [
        ("2025-03-0412:00:00", 3600, "2025-03-04T12:00:00"),  # an editor's time line
        ("2025:03:0412-00-00", 0, "2025-03-04T12:00:00"),
        ("2025-03-0500:00:00", 86399.5, "2025-03-04T23:59:59.5"),
        ("2025-03-0400:00:00", 50000, "2025-03-04T13:53:20"),
    ],
)
def test_the_start_of_a_broadcast_wave(tmp_path, clock, since_midnight, start):
    path = broadcast_wave(
        tmp_path / "a.wav", tone(440, RATE, 1), RATE, clock=clock, since_midnight=since_midnight
    )
    header = describe([path], (0.5, 1))
    assert header.start - np.timedelta64(500, "ms") == np.datetime64(start)
    assert describe([path], timezone="UTC+2").start + np.timedelta64(2, "h") == np.datetime64(start)


def test_an_uncalibrated_file_says_so(tmp_path):
    data = read(wave(tmp_path / "a.wav", tone(440, RATE, 0.1)))
    assert data.calibration == "uncalibrated" and "uncalibrated" in data.warnings


def test_a_mat_file_without_a_rate(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"left": np.ones(99), "right": np.arange(99.0)})
    with pytest.raises(InputError, match=r"left, right.*columns = "):
        read(tmp_path / "a.mat")
    keys = {"path": tmp_path / "a.mat", "columns": {"pressure": "right"}, "units": {"pressure": "Pa"}}
    with pytest.raises(InputError, match="sample_rate"):
        read(DataFile(**keys))
    data = read(DataFile(**keys, sample_rate=100))
    assert_array_equal(data.pressure[0], np.arange(99))
    assert "warnings" not in data.attrs


def test_each_microphone_takes_its_own_calibrator_channel(tmp_path):
    # The calibrator goes from one microphone to the next, with handling noise, hum and crosstalk.
    noise = np.random.default_rng(2).normal(0, 0.2, RATE)
    first = np.r_[noise, tone(1003, RATE, 2, 0.4), tone(1003, RATE, 4, 0.0005)]
    second = np.r_[tone(1003, RATE, 3, 0.0005), noise, tone(1003, RATE, 3, 0.1)] + tone(50, RATE, 7, 0.01)
    calibration = Calibration(calibrator=wave(tmp_path / "cal.wav", first, second), calibrator_level=114)
    sound = wave(tmp_path / "a.wav", tone(500, RATE, 1, 0.04), tone(500, RATE, 1, 0.1))
    data = assemble([sound], {"ground": calibration, "pole": calibration})
    assert_allclose(level(data.pressure.values), [94, 114], atol=0.01)
    swapped = assemble(
        [DataFile(path=sound.path, channels=[2, 1])], {"pole": calibration, "ground": calibration}
    )
    assert_allclose(level(swapped.pressure.values), [114, 94], atol=0.01)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.random.default_rng(3).normal(0, 0.1, RATE * 2), "no tone"),
        (tone(1000, RATE, 2) * np.geomspace(0.1, 1, RATE * 2), "no tone"),
        (np.zeros(10), "no tone"),
        (np.clip(tone(997, RATE, 2, 1.2), -1, 1), "clipped"),
    ],
)
def test_a_bad_calibrator_recording(tmp_path, samples, message):
    soundfile.write(tmp_path / "cal.wav", samples, RATE)
    with pytest.raises(InputError, match=rf"cal\.wav.*{message}"):
        assemble(
            [wave(tmp_path / "a.wav", tone(500, RATE, 1))],
            {"a": Calibration(calibrator=tmp_path / "cal.wav")},
        )


@pytest.mark.parametrize("window", [None, (0.5, 0.75)])
@pytest.mark.parametrize("frequency", [137, 3500])
def test_files_of_other_rates_and_starts_line_up(tmp_path, window, frequency):
    delay = 2757 / 11025
    later = tone(frequency, 11025, 1, delay=delay) + tone(4500, 11025, 1, 0.3)  # which must not alias
    files = [
        broadcast_wave(tmp_path / "a.wav", tone(frequency, RATE, 1), RATE),
        broadcast_wave(tmp_path / "b.wav", later, 11025, since_midnight=43200 + delay),
    ]
    header, data = describe(files, window), assemble(files, PAIR, window)
    assert (header.sample_rate, header.samples) == (data.sample_rate, data.sizes["time"])
    assert header.samples == (2000 if window else 5999)
    inner = data.pressure.values if window else data.pressure.values[:, 70:]
    assert_allclose(inner[1], inner[0], atol=2e-5)
    assert "trusts both clocks" in data.warnings and "resampled" in data.warnings


def test_an_offset_outranks_the_headers(tmp_path):
    first = broadcast_wave(tmp_path / "a.wav", tone(137, RATE, 1), RATE)
    second = broadcast_wave(
        tmp_path / "b.wav", tone(137, RATE, 1, delay=-0.1), RATE, clock="2001-01-0112:00:00"
    )
    with pytest.raises(InputError, match=r"share no time.*offset"):
        describe([first, second])
    ground, pole = assemble([first, DataFile(path=second, start_offset=-0.1)], PAIR).pressure
    assert_allclose(pole, ground, atol=1e-6)


def test_tdms_channels_that_start_apart(tmp_path):
    samples = np.array([tone(900, RATE, 0.2, delay=delay) for delay in (2.0, 2.00004)])
    tdms(tmp_path / "a.tdms", samples, RATE, (2.0, 2.00004))
    data = read(tmp_path / "a.tdms")
    assert_allclose(*data.pressure.values[:, 70:-70], atol=2e-5)
    assert data.start == "2025-03-04T12:00:02.000125Z"


def test_what_is_wrong_with_a_channel(tmp_path):
    sound, path = tone(137, RATE, 1), tmp_path / "a.wav"
    assert "warnings" not in assemble([wave(path, sound, sound)], PAIR).attrs
    assert "'pole' is silent" in assemble([wave(path, sound, 0 * sound)], PAIR).warnings
    assert "'pole' is 60 dB below" in assemble([wave(path, sound, sound / 1000)], PAIR).warnings
    assert "'ground' is clipped" in assemble([wave(path, sound.clip(-0.3, 0.3), sound)], PAIR).warnings
    soundfile.write(path, np.transpose([sound, np.clip(2.1 * sound, -1, 1)]), RATE)
    assert "'pole' is clipped" in assemble([path], PAIR).warnings
    holed = np.where(np.arange(RATE) < 5, np.nan, sound)
    assert "5 samples that are not numbers" in assemble([wave(path, sound, holed)], PAIR).warnings
    with pytest.raises(InputError, match="not numbers"):
        assemble([path], PAIR, (0, 0.01))


def test_wrong_counts_and_windows(tmp_path, monkeypatch):
    file = wave(tmp_path / "a.wav", tone(137, RATE, 1))
    with pytest.raises(InputError, match=r"1 channel.* for 2 microphone"):
        assemble([file], PAIR)
    with pytest.raises(InputError, match="asks for 2"):
        describe([DataFile(path=file.path, channels=2)])
    with pytest.raises(InputError, match="runs from 0 to 1 s"):
        describe([file], (0.5, 1.5))
    monkeypatch.setattr(limits, "SAMPLES", 1000)
    with pytest.raises(InputError, match="Set a `window`"):
        read(file)
    assert assemble([file], {"a": UNIT}, (0.5, 0.6)).sizes["time"] == 800
