"""WAV, Broadcast Wave, RF64, FLAC and what else libsndfile reads."""

import datetime
import io
import re
import struct
from typing import Any

import numpy as np

from ..._physics.air import REFERENCE_PRESSURE
from ..._schema.settings import Floats
from ..dates import span
from ..source import Source
from ..zones import offset_in
from .stream import Stream, sample_rate

_MAGIC = re.compile(
    rb"(RIFF|RIFX|RF64|BW64)....WAVE|FORM....AIF|riff\.\x91|fLaC|caff\0|OggS\0|ID3[\0-\4]", re.S
)
_BLOCK = 1 << 18
_LOSSLESS = ("PCM", "FLOAT", "DOUBLE", "ALAC")
_FULL_SCALE = re.compile(r"0\s*dBFS\s*=\s*(\d{1,3}(?:[.,]\d+)?)\s*dB(?! ?\(?[uvm]\b)", re.I)
_FULL_SCALE_IN_NAME = re.compile(r"FS(\d{1,3}(?:\.\d+)?)dB\(PK\)")


def matches(start: bytes) -> bool:
    return _MAGIC.match(start) is not None


class _File(io.FileIO):
    """A file in which BW64 reads as RF64. The two have one layout, but libsndfile knows only the second."""

    def readinto(self, buffer: Any, /) -> int:
        at_start, count = self.tell() == 0, super().readinto(buffer)
        if at_start and bytes(buffer[:4]) == b"BW64":
            buffer[:4] = b"RF64"
        return count or 0


def _broadcast_chunk(source: Source) -> bytes:
    """Give a WAV file's bext chunk, if it has one, and warn if its samples are cut short."""
    size, found, long_data = source.file.path.stat().st_size, b"", None
    with source.file.path.open("rb") as file:
        if file.read(12)[:4] not in (b"RIFF", b"RF64", b"BW64"):
            return b""
        for _ in range(1000):
            if len(head := file.read(8)) < 8:
                break
            name, length = struct.unpack("<4sI", head)
            at = file.tell()
            if name == b"bext":
                found = file.read(min(length, 346))
            elif name == b"ds64":
                long_data = int.from_bytes(file.read(16)[8:], "little")
            elif name == b"data":
                length = long_data if length == 0xFFFFFFFF and long_data else length
                if at + length > size:
                    source.warn("the file is shorter than its header says; it was read as far as it goes.")
                    break
            file.seek(at + length + length % 2)
    return found


def _start(source: Source, chunk: bytes, rate: float) -> np.datetime64 | None:
    """Read the origination date and time, and the count of samples since midnight (EBU Tech 3285)."""
    written = re.fullmatch(rb"(\d{4})\D(\d\d)\D(\d\d)(?:(\d\d)\D(\d\d)\D(\d\d)|\D{8})", chunk[320:338])
    if not written or len(chunk) < 346:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in written.groups())
    try:
        midnight = np.datetime64(datetime.date(year, month, day), "ns") if 1970 < year < 2200 else None
    except ValueError:
        midnight = None
    if midnight is None:
        return None
    clock = hour * 3600 + minute * 60 + second
    counted = int.from_bytes(chunk[338:346], "little") / rate
    gap = (counted - clock + 43200) % 86400 - 43200
    if not 0 < counted < 2 * 86400:
        return midnight + span(clock) if written[4] else None
    if clock == 0 and abs(gap) > 600:
        return midnight + span(counted)
    # The count is exact to a sample, but an editor or a free-running time code starts it anywhere.
    trusted = abs(gap) <= 600
    if abs(gap) > 2:
        used = "time code" if trusted else "clock"
        source.warn(f"its time code and its clock differ by {abs(gap):.0f} s; the {used} gave the start.")
    return midnight + span(clock + (gap if trusted else 0))


def open_streams(source: Source) -> list[Stream]:
    import soundfile

    path = source.file.path
    with source.parsing("audio"), _File(path) as raw:
        info = soundfile.info(raw)
    if not info.subtype.startswith(_LOSSLESS):
        source.warn(f"its coding ({info.subtype_info}) is lossy, so its spectrum is not exact.")
    chunk = _broadcast_chunk(source)
    description = chunk[:256].decode("latin-1")
    # NTi meters state the peak level at full scale, in the header and in the file's name.
    level = _FULL_SCALE.search(description) or _FULL_SCALE_IN_NAME.search(source.name)
    zone = re.search(r"Time Zone:\s*(UTC[-+\d:]*)", description, re.I)

    def read(first: int, stop: int, channels: list[int]) -> Floats:
        samples = np.empty((len(channels), stop - first))
        with source.parsing("audio"), _File(path) as raw, soundfile.SoundFile(raw) as file:
            file.seek(first)
            for at in range(0, stop - first, _BLOCK):
                count = min(_BLOCK, stop - first - at)
                block = file.read(count, always_2d=True)
                if len(block) < count:
                    raise source.error("it ends before its header says. Copy it again, or set a `window`.")
                samples[:, at : at + count] = block.T[channels]
        return samples

    bits = re.search(r"PCM_[SU]?(\d+)", info.subtype)
    return [
        Stream(
            source,
            sample_rate(source, info.samplerate),
            info.frames,
            info.channels,
            read,
            pascals=REFERENCE_PRESSURE * 10 ** (float(level[1].replace(",", ".")) / 20) if level else None,
            start=_start(source, chunk, info.samplerate),
            zone=offset_in(zone[1]) if zone else None,
            ceiling=1 - 2.0 ** (1 - min(int(bits[1]), 16)) if bits else None,
        )
    ]
