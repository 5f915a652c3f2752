"""The exceptions and the warning that propdata raises, and the wording that their messages share."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any


class PropdataError(Exception):
    """A failure that propdata can explain. The command line prints its message with no traceback."""


class InputError(PropdataError, ValueError):
    """A file or a setting cannot be used. The message names the file, the place, the value and a remedy."""


class EventsFailed(PropdataError):
    """Some of a campaign's events failed. ``summary`` is the table of all, the failures included."""

    def __init__(self, message: str, summary: Any = None) -> None:
        super().__init__(message)
        self.summary = summary


class PropdataWarning(UserWarning):
    """A result was made on an assumption, or from doubtful data. The result records the same text."""


def choices(word: str, valid: Iterable[str]) -> str:
    """Word the remedy for an unknown name: the nearest valid one, and all of them."""
    names = list(valid)
    nearest = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(names)}."


def some_of(names: Sequence[str], most: int) -> str:
    """List the first few names, and count the rest."""
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
