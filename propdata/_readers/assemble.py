"""The calibrated sound pressure at each microphone, from one file or from a file for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from .._errors import InputError
from .._physics.air import REFERENCE_PRESSURE
from .._schema import label, warn
from .._schema.settings import Floats, Settings
from . import limits
from .keys import report_idle_keys
from .options import DataFile
from .recordings.calibrator import tone_rms
from .recordings.channels import Channel, Layout, format_of, lay_out
from .recordings.stream import Stream, pascals_in
from .source import Source

UNCALIBRATED = "uncalibrated"
_MOST_MISSING = 0.01
_FAINT = 0.01


class Calibration(Settings):
    """How a channel's values become pascals. With neither key, the file's own header or unit serves.

    ``full_scale`` is the pressure in Pa at digital full scale, or at a value of 1 (such as 1 V) in formats
    that store physical values. ``calibrator`` is a recording, at the same gain, of a tone of
    ``calibrator_level`` dB.
    """

    full_scale: float | None = Field(None, gt=0, le=1e9)
    calibrator: DataFile | None = None
    calibrator_level: float = Field(94.0, ge=60, le=170)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.full_scale is not None and self.calibrator is not None:
            raise ValueError("both `full_scale` and `calibrator` are given. Keep one.")
        return self


@dataclass(frozen=True)
class Header:
    """What `assemble` will give. With no zone, ``start`` is the recorder's clock as it stands."""

    sample_rate: float
    samples: int
    channels: int
    start: np.datetime64 | None

    @property
    def duration(self) -> float:
        return self.samples / self.sample_rate


def _sources(files: Sequence[DataFile], timezone: str | None) -> list[Source]:
    return [Source(DataFile.model_validate(file), "recording", timezone) for file in files]


def describe(
    files: Sequence[DataFile], window: tuple[float, float] | None = None, *, timezone: str | None = None
) -> Header:
    """Describe a recording without reading its samples, where its format allows.

    ``timezone`` is that of a clock that states none; it affects only ``start``.
    """
    layout = lay_out(_sources(files, timezone), window)
    return Header(layout.rate, layout.samples, len(layout.channels), layout.start())


def _pascals(name: str, channel: Channel, own: int | None, calibration: Calibration) -> tuple[float, str]:
    """Give the pressure of one unit of a channel's scale, and where that figure comes from."""
    source = channel[0].source
    stated = pascals_in(source.unit("pressure") or "") or channel[0].pascals
    if calibration.calibrator is not None:
        tone = Source(calibration.calibrator, "recording")
        value = REFERENCE_PRESSURE * 10 ** (calibration.calibrator_level / 20) / tone_rms(tone, own)
        source.warnings += tone.warnings
        origin = f"{calibration.calibrator_level:g} dB in {tone.name}"
    elif calibration.full_scale is not None:
        value, origin = calibration.full_scale, "full_scale"
    elif stated:
        return stated, f"{stated:.6g} Pa at full scale, from the file"
    else:
        source.warn(
            "it is uncalibrated: a value of 1 was taken as 1 Pa, so its levels are relative. "
            "Give `full_scale` or `calibrator`."
        )
        return 1.0, UNCALIBRATED
    if stated and abs(gap := 20 * np.log10(value / stated)) > 0.3:
        source.warn(f"the calibration of {name!r} ({origin}) was used, {gap:+.1f} dB from the file's own.")
    return value, f"{value:.6g} Pa at full scale, from {origin}"


def _inspect(stream: Stream, name: str, samples: Floats) -> None:
    """Warn of a silent or clipped channel, and put zeros, in place, where a few samples are missing."""
    source = stream.source
    if count := np.count_nonzero(missing := ~(np.abs(samples) < 1e30)):
        told = f"channel {name!r} has {count} samples that are not numbers"
        if count > _MOST_MISSING * samples.size:
            raise source.error(f"{told}. Choose a `window` or `channels` without them.")
        source.warn(f"{told}; they were set to zero.")
        samples[missing] = 0
    low, high = samples.min(), samples.max()
    if high - low <= (2.0**-22 if stream.ceiling else 0):
        source.warn(f"channel {name!r} is silent.")
        return
    if stream.ceiling and max(high, -low) >= stream.ceiling:
        clipped = int(np.count_nonzero(np.abs(samples) >= stream.ceiling))
    else:
        # An amplifier that clips below full scale leaves runs of one extreme value, reached steeply.
        top = (samples == high) | (samples == low)
        runs = np.flatnonzero(top[1:-2] & top[2:-1] & top[3:] & ~top[:-3])
        steep = np.abs(samples[runs + 1] - samples[runs]) > 0.02 * (high - low)
        clipped = int(top.sum()) if steep.sum() >= 3 and high - low > 0.01 else 0
    if clipped >= 3:
        source.warn(f"channel {name!r} is clipped in {clipped} samples, so its loudest part is distorted.")


def _samples(layout: Layout, names: list[str]) -> Floats:
    if (total := sum(layout.samples * s.rate / layout.rate for s, _ in layout.channels)) > limits.SAMPLES:
        raise layout.channels[0][0].source.error(
            f"{total:.3g} samples are more than the {limits.SAMPLES:.0e} that are read at once. "
            "Set a `window`, or choose `channels`."
        )
    pressure = np.empty((len(names), layout.samples))
    for stream in layout.lags:
        rows = [row for row, channel in enumerate(layout.channels) if channel[0] is stream]
        block, place = layout.read(stream, [layout.channels[row][1] for row in rows])
        for row, samples in zip(rows, block, strict=True):
            _inspect(stream, names[row], samples)
            if place or stream.rate != layout.rate:
                from .recordings.resample import interpolate

                samples = interpolate(samples, place, stream.rate / layout.rate, layout.samples)
            pressure[row] = samples[: layout.samples]
    return pressure


def _own_channel(layout: Layout, row: int) -> int:
    """Give the place of a microphone's channel in its file, or its own place if each has a file."""
    source = layout.channels[row][0].source
    siblings = [at for at, (stream, _) in enumerate(layout.channels) if stream.source is source]
    if source.file.channels:
        return source.file.channels[siblings.index(row)] - 1
    return siblings.index(row) if len(siblings) > 1 else row


def assemble(
    files: Sequence[DataFile],
    calibrations: Mapping[str, Calibration] | None = None,
    window: tuple[float, float] | None = None,
    *,
    timezone: str | None = None,
) -> xr.Dataset:
    """Give ``pressure(channel, time)`` in Pa, with ``time`` in seconds from the first sample.

    The files' channels, in order, take the names of ``calibrations``, or numbers without it. ``window`` is
    in seconds into the first file, and only that part is read. Channels are cut to the span that they share
    and brought to the lowest of their rates.
    """
    sources = _sources(files, timezone)
    layout = lay_out(sources, window)
    count, called = len(layout.channels), ", ".join(source.name for source in sources)
    if calibrations is None:
        calibrations = {str(number + 1): Calibration() for number in range(count)}
    if count != len(calibrations):
        raise InputError(
            f"{called}: {count} channel(s) for {len(calibrations)} microphone(s) "
            f"({', '.join(calibrations)}). "
            "Give a channel for each microphone, in their order; pick them with `channels`, as in "
            '{ path = "...", channels = [1, 2] }.'
        )
    names = list(calibrations)
    scales = [
        _pascals(name, layout.channels[row], _own_channel(layout, row), calibrations[name])
        for row, name in enumerate(names)
    ]
    pressure = _samples(layout, names)
    pressure *= np.array([value for value, _ in scales])[:, None]
    spreads = np.array([channel[:: 1 + layout.samples // 200_000].std() for channel in pressure])
    for row in np.flatnonzero((spreads > 0) & (spreads < _FAINT * spreads.max())):
        layout.channels[row][0].source.warn(
            f"channel {names[row]!r} is {20 * np.log10(spreads.max() / spreads[row]):.0f} dB below the "
            "loudest, so it may be silent but for noise. Check its cable and its calibration."
        )
    formats = [str(format_of(source)) for source in sources]
    for source, format in zip(sources, formats, strict=True):
        report_idle_keys(source, "recording", format)
    origins = [origin for _, origin in scales]
    by_channel = "; ".join(f"{name}: {origin}" for name, origin in zip(names, origins, strict=True))
    data = xr.Dataset(
        {"pressure": (("channel", "time"), pressure)},
        {"channel": names, "time": np.arange(layout.samples) / layout.rate},
        {
            "kind": "recording",
            "format": ", ".join(dict.fromkeys(formats)),
            "source": called,
            "sample_rate": layout.rate,
            "calibration": origins[0] if len(set(origins)) == 1 else by_channel,
        },
    )
    if (start := layout.start()) is not None:
        data.attrs["start"] = f"{np.datetime_as_string(start, 'us')}Z"
    return warn(label(data), *(message for source in sources for message in source.warnings))
