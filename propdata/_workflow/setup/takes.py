"""Recordings gathered into takes: the files that were made at one time, a channel for each microphone."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath

from ..._errors import InputError
from ..._readers.recordings.channels import Layout
from ..._schema.settings import Floats
from . import listening
from .names import Words, namesakes, stamp_in, words
from .survey import Item, since_1970

_CHANNEL = {"ch", "chan", "channel", "tr", "trk", "mic", "micro", "microphone", "input"}
# In the order of the microphones: that on the ground makes the best reference.
_PLACES = (
    "ground",
    "gnd",
    "plate",
    "flush",
    "low",
    "left",
    "l",
    "right",
    "r",
    "high",
    "pole",
    "mast",
    "tripod",
)
_UNSET = 946_857_600.0  # s: a clock that shows a time before 3 January 2000 was never set


@dataclass(eq=False)
class Take:
    """The files of one recording. ``labels`` are the words that tell them apart, and ``words`` the rest."""

    files: list[Item]
    words: Words
    labels: Words = ()

    @property
    def name(self) -> str:
        """What its files' names have in common."""
        paths = [PurePosixPath(item.name) for item in self.files]
        stem = paths[0].stem
        if self.labels:
            label = r"[\W_]*0*".join(map(re.escape, self.labels[0].split()))
            stem = re.sub(rf"(?i)(?:^|[\W_]+|(?<=\d)(?=\D)){label}(?![^\W_])(?!.*{label})", "", stem)
        return stem.strip(" -_.") or paths[0].parent.name or paths[0].stem

    @property
    def channels(self) -> int:
        return sum(len(item.channels) for item in self.files)

    @property
    def duration(self) -> float:
        return min(item.duration for item in self.files)

    @cached_property
    def header(self) -> float | None:
        """The start in the first file's header, in s since 1970; on its own clock if it has no zone."""
        stream = self.files[0].channels[0][0]
        try:
            start = Layout([], {stream: 0.0}, stream.rate, 0.0, 0).start()
        except InputError:
            return None
        return None if start is None or since_1970(start) < _UNSET else float(since_1970(start))

    @property
    def stamp(self) -> float | None:
        """The date and time in the first file's name, likewise."""
        return stamp_in(self.files[0].name)

    @property
    def clock(self) -> float | None:
        """The start by the header, or else by the name."""
        return self.header or self.stamp

    @cached_property
    def loud(self) -> Floats:
        """The seconds at which something loud went by, the loudest first."""
        return listening.loud_moments(self.files[0].channels[0])


def _together(takes: list[Take]) -> bool:
    """Tell whether lengths and clocks allow that files were made at one time."""
    lengths, clocks = [take.duration for take in takes], [take.clock for take in takes if take.clock]
    apart = max(clocks, default=0) - min(clocks, default=0)
    return min(lengths) > 0.5 * max(lengths) and apart < 0.5 * min(lengths)


def _order(label: str) -> tuple[int, int, str]:
    word = label.split()[-1]
    return _PLACES.index(word) if word in _PLACES else len(_PLACES), int(word) if word.isdigit() else 0, word


def _by_label(takes: list[Take], tracks: list[Words], named: bool) -> list[Take]:
    """Join files whose names differ in one word.

    If ``named``, that word is a channel's number or a microphone's place. Otherwise the files are equally
    long, and the rest of the name is a track's, or the same words recur from take to take.
    """
    groups: dict[tuple[int, Words], dict[str, Take]] = {}
    for take in takes:
        for at, word in enumerate(take.words if len(take.files) == 1 else ()):
            first = at - (at > 0 and word.isdigit() and take.words[at - 1] in _CHANNEL)
            if not named or first < at or word in _PLACES:
                rest = (*take.words[:first], *take.words[at + 1 :])
                groups.setdefault((first, rest), {})[" ".join(take.words[first : at + 1])] = take
    recurring = Counter(frozenset(group) for group in groups.values())
    left, joined = list(takes), []
    # A channel is more often named last than first.
    for (_, rest), group in sorted(groups.items(), reverse=True, key=lambda pair: pair[0][0]):
        members = list(group.values())
        if len(members) < 2 or not all(take in left for take in members) or not _together(members):
            continue
        numbered = all(label[-1].isdigit() for label in group)
        if not numbered and len(set(namesakes([take.words for take in members], tracks))) > 1:
            continue
        if not named:
            equal = max(take.duration for take in members) - min(take.duration for take in members) < 0.01
            wordy = recurring[frozenset(group)] > 1 and not numbered
            if not (equal and (wordy or (len(tracks) > 1 and rest in tracks))):
                continue
        labels = tuple(sorted(group, key=_order))
        joined.append(Take([group[label].files[0] for label in labels], rest, labels))
        left = [take for take in left if take not in members]
    return left + joined


def _by_clock(takes: list[Take], tracks: list[Words]) -> list[Take]:
    """Join single channels whose headers put them at one time."""
    found = [take for take in takes if take.header is None or take.channels > 1]
    groups: list[list[Take]] = []
    for take in sorted((take for take in takes if take not in found), key=lambda take: take.header or 0):
        trial = [*groups[-1], take] if groups else []
        if trial and _together(trial) and len(set(namesakes([each.words for each in trial], tracks))) == 1:
            groups[-1] = trial
        else:
            groups.append([take])
    for group in groups:
        group.sort(key=lambda take: take.words)
        found.append(Take([take.files[0] for take in group], group[0].words))
    return found


def gather(recordings: list[Item], tracks: list[Words]) -> list[Take]:
    """Give the takes, in the order of their names. ``tracks`` are the words of the tracks' names."""
    takes = [Take([item], words(item.name)) for item in recordings]
    single, several = [t for t in takes if t.channels == 1], [t for t in takes if t.channels > 1]
    single = _by_label(_by_label(single, tracks, named=True), tracks, named=False)
    return sorted(_by_clock(single + several, tracks), key=lambda take: take.files[0].name)
