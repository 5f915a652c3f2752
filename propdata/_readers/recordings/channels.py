"""The channels of one or several files, placed on one time axis."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._errors import InputError
from ..._schema.settings import Floats
from .. import limits
from ..dates import span, to_utc
from ..source import Source
from ..text import first_bytes
from ..zones import zone_named
from . import audio, mat, saved, tdms, uff
from .stream import Stream

FORMATS = {"audio": audio, "mat": mat, "tdms": tdms, "uff": uff}

Channel = tuple[Stream, int]


def format_of(source: Source) -> str | None:
    """Name the format of a recording; give None if the file is something else."""
    start = first_bytes(source.file.path, 4096)
    if source.file.format not in (None, "netcdf"):
        return source.file.format if source.file.format in FORMATS else None
    found = next((name for name, module in FORMATS.items() if module.matches(start)), None)
    return found or ("netcdf" if saved.is_recording(source, start) else None)


def channels_of(source: Source) -> list[Channel]:
    """Open a recording and give the channels that its `channels` key selects. No samples are read."""
    if (format := format_of(source)) is None:
        raise source.error("it is not a recording in a known format: WAV, RF64, FLAC, MAT, TDMS or UFF 58.")
    streams = FORMATS.get(format, saved).open_streams(source)
    if (count := sum(stream.channels for stream in streams)) > limits.CHANNELS:
        raise source.error(f"it has {count} channels; the limit is {limits.CHANNELS}.")
    channels = [(stream, index) for stream in streams for index in range(stream.channels)]
    if max(source.file.channels or [0]) > count:
        raise source.error(f"`channels` asks for {max(source.file.channels or [0])}, but it has {count}.")
    channels = [channels[number - 1] for number in source.file.channels or range(1, count + 1)]
    if not channels or not all(stream.samples for stream, _ in channels):
        raise source.error("it holds no samples, or a channel without any. Check it, or set `channels`.")
    return channels


def _zone(stream: Stream) -> datetime.tzinfo | None:
    name = stream.source.file.timezone
    return zone_named(name) if name else stream.zone


def _lag(stream: Stream, first: Stream) -> float | None:
    """Give the seconds from the start of ``first`` to that of ``stream``, if the headers tell."""
    if stream.start is None or first.start is None:
        return stream.delay - first.delay if stream.source is first.source else None
    lag = (stream.start - first.start) / np.timedelta64(1, "s") + stream.delay - first.delay
    # A clock of unknown zone is taken to show the same time as the other.
    for one, sign in ((stream, -1), (first, 1)) if _zone(stream) and _zone(first) else ():
        local = np.array(one.start, "datetime64[us]").item().replace(tzinfo=_zone(one))
        lag += sign * local.utcoffset().total_seconds()
    return float(lag)


def _lags(streams: list[Stream]) -> dict[Stream, float]:
    first, lags = streams[0], {}
    for stream in streams:
        source = stream.source
        leader = next(other for other in streams if other.source is source)
        if source is first.source:
            lag = 0.0
        elif source.file.start_offset is not None:
            lag = source.file.start_offset - (first.source.file.start_offset or 0.0)
        elif (stated := _lag(leader, first)) is None:
            lag = -(first.source.file.start_offset or 0.0)
            if (leader.rate, leader.samples) != (first.rate, first.samples):
                source.warn(f"it was taken to start with {first.source.name}. If not, set `start_offset`.")
        elif lag := stated:
            source.warn(
                f"it was placed {lag:+.4f} s from {first.source.name} by their headers, which trusts both "
                "clocks. Set `start_offset` if they were not synchronised."
            )
        lags[stream] = lag + (_lag(stream, leader) or 0.0)
    return lags


@dataclass(frozen=True)
class Layout:
    """The common time axis: ``samples`` at ``rate``, from ``begin`` seconds into the first file."""

    channels: list[Channel]
    lags: dict[Stream, float]
    rate: float
    begin: float
    samples: int

    def start(self) -> np.datetime64 | None:
        """Give the time of the first sample; on the recorder's own clock if its zone is not known."""
        dated = [stream for stream in self.lags if stream.start is not None]
        if not dated:
            return None
        stream = next((stream for stream in dated if _zone(stream)), dated[0])
        start, zone = np.array([stream.start], "datetime64[ns]"), _zone(stream)
        start = to_utc(stream.source, start, zone)
        after = stream.delay + self.begin - self.lags[stream]
        return start[0] + span(after)

    def read(self, stream: Stream, indices: list[int]) -> tuple[Floats, float]:
        """Read what is needed of a stream, and give the place in it of the first common sample."""
        from .resample import margin

        place, step = (self.begin - self.lags[stream]) * stream.rate, stream.rate / self.rate
        if step == 1 and abs(place - round(place)) < 1e-3:
            return stream.read(round(place), round(place) + self.samples, indices), 0.0
        first = max(math.floor(place) - margin(step), 0)
        stop = min(math.ceil(place + self.samples * step) + margin(step), stream.samples)
        return stream.read(first, stop, indices), place - first


def lay_out(sources: Sequence[Source], window: tuple[float, float] | None) -> Layout:
    """Find the span that all channels cover, at the lowest of their rates."""
    if not sources:
        raise InputError("A recording needs at least one file.")
    channels = [channel for source in sources for channel in channels_of(source)]
    streams = list(dict.fromkeys(stream for stream, _ in channels))
    lags, rate = _lags(streams), min(stream.rate for stream in streams)
    begin = max(lags.values())
    end = min(lag + stream.samples / stream.rate for stream, lag in lags.items())
    names = ", ".join(dict.fromkeys(source.name for source in sources))
    if end - begin < 0.999 / rate:
        raise InputError(
            f"{names}: the channels share no time, as their starts are {begin - min(lags.values()):g} s "
            "apart. Set `timezone` or `start_offset` for each file, or choose `channels`."
        )
    if window is None:
        if (longest := max(stream.samples / stream.rate for stream in streams)) > 1.01 * (end - begin):
            sources[0].warn(
                f"only the {end - begin:.2f} s of {longest:.2f} s that all channels cover are used."
            )
    elif not begin - 0.5 / rate <= window[0] <= window[1] - 1 / rate <= end - 0.5 / rate:
        raise InputError(
            f"{names}: the window from {window[0]:g} to {window[1]:g} s is not a span within the recording, "
            f"which runs from {begin:g} to {end:g} s. Correct `window`."
        )
    # Samples fall on those of the first channel that has the common rate, which so stays as recorded.
    origin = next(lags[stream] for stream in streams if stream.rate == rate)
    first, stop = math.ceil((begin - origin) * rate - 1e-4), math.floor((end - origin) * rate + 1e-4)
    if window is not None:
        first = max(first, round((window[0] - origin) * rate))
        stop = min(stop, round((window[1] - origin) * rate))
    for stream in streams:
        if stream.rate != rate:
            stream.source.warn(
                f"it was resampled from {stream.rate:g} to {rate:g} Hz, which holds up to {0.45 * rate:g} Hz."
            )
    return Layout(channels, lags, rate, origin + first / rate, max(stop - first, 0))
