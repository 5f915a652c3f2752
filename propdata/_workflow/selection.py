"""Events chosen by name or by shell pattern."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from .._errors import InputError, choices
from .config import Config, Event

_MOST_NAMED = 50


def select(config: Config, patterns: str | Sequence[str] | None) -> list[Event]:
    """Give the events that match any of some names or shell patterns; all of them for None."""
    if not config.events:
        raise InputError(
            "The campaign has no events. Add an [[events]] table, or use `predict` for a scenario."
        )
    if patterns is None:
        return list(config.events)
    names, chosen = [event.name for event in config.events], set[str]()
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        matches = [pattern] if pattern in names else [name for name in names if fnmatchcase(name, pattern)]
        if not matches:
            raise InputError(f"No event matches {pattern!r}. {choices(pattern, names[:_MOST_NAMED])}")
        chosen.update(matches)
    return [event for event in config.events if event.name in chosen]


def one_event(config: Config, pattern: str | None) -> Config:
    """Give the settings of the one event that matches, as `Config.only` does."""
    events = select(config, pattern)
    if len(events) > 1:
        names = ", ".join(event.name for event in events[:_MOST_NAMED])
        raise InputError(f"This takes one event, and there are {len(events)}. Name one of: {names}.")
    return config.only(events[0])
