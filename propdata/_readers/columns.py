"""Which column holds which variable, and so what kind of data a table holds."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from .._errors import choices
from .options import Kind
from .source import Source, quoted
from .units import scale_of, squash
from .vocabulary import ALTITUDES, WIND, Meaning, meaning_of
from .zones import offset_in

_HEIGHT = "{height}"
_VERTICAL = ("altitude", *ALTITUDES.values(), "height")
_AIR = ("air_temperature", "air_pressure", "relative_humidity", "dew_point", "mixing_ratio")
_PLACE = ("time", "date", "latitude", "longitude", "position")
USED: dict[Kind, tuple[str, ...]] = {
    "wind": ("time", "date", "height", "altitude", *WIND),
    "sounding": (*_PLACE, *_VERTICAL, *_AIR, *WIND),
    "track": (*_PLACE, *_VERTICAL, "east", "north"),
    "profile": ("height", "sound_speed", "air_density", *_AIR, *WIND),
    "spectrum": ("frequency", "source_level", "emission_angle"),
    "recording": (),
}

Chosen = dict[tuple[str, float | None], tuple[int, Meaning]]


def meaning_with_unit(name: str, unit: str) -> Meaning | None:
    """Understand a header whose unit stands apart, in a row of units or an attribute."""
    alone = meaning_of(name)
    if not name or squash(unit) in ("", "unitless", "none") or (alone and alone.unit):
        return alone
    both = meaning_of(f"{name} ({unit})")
    if alone and alone.variable in ("time", "date") and (both is None or both.rank >= 200):
        return replace(alone, unit=unit) if offset_in(unit) else alone
    return both or (alone and replace(alone, unit=unit))


def _named(source: Source, variable: str, header: str, names: Sequence[str]) -> int:
    for same in (str.strip, squash, lambda name: squash(name.split("(")[0].split("[")[0])):
        for index, name in enumerate(names):
            if same(name) == same(header):
                return index
    raise source.error(f"there is no column {header!r} for {variable}. {choices(header, names[:60])}")


def _stated_unit(name: str, unit: str, variable: str) -> Meaning:
    """Find what a header that only the user understands says of its unit."""
    words = name.replace("[", "(").replace("]", ")").replace("_", " ")
    if "(" in words and not unit:
        unit = words[words.rindex("(") + 1 :].strip(") ")
    if unit:
        return meaning_with_unit(variable, unit) or Meaning(variable, unit)
    tails = (" ".join(words.split()[start:]) for start in range(1, len(words.split())))
    found = (meaning_of(f"{variable} {tail}") for tail in tails)
    return next((meaning for meaning in found if meaning), Meaning(variable))


def _height_factor(source: Source) -> float:
    return (scale_of("length", source.unit("height") or "m") or (1.0, 0.0))[0]


def _in_metres(source: Source, meaning: Meaning) -> Meaning:
    """Convert the gate of a header such as "WS_40", which states no unit."""
    if meaning.gate is None or not meaning.bare_gate:
        return meaning
    return replace(meaning, gate=meaning.gate * _height_factor(source))


def _by_pattern(
    source: Source, variable: str, pattern: str, names: Sequence[str], units: Sequence[str]
) -> dict[int, Meaning]:
    """Find the gates of a wide table from a header such as "Spd{height}mN"."""
    before, _, after = pattern.strip().partition(_HEIGHT)
    header = re.compile(rf"{re.escape(before)}(\d{{1,5}}(?:\.\d+)?){re.escape(after)}", re.I)
    factor = _height_factor(source)
    found = {
        index: replace(_stated_unit(name, units[index], variable), rank=-1000, gate=float(match[1]) * factor)
        for index, name in enumerate(names)
        if (match := header.fullmatch(name))
    }
    if not found:
        raise source.error(f"no column matches {pattern!r} for {variable}. {choices(pattern, names[:60])}")
    return found


def candidates(
    source: Source, names: Sequence[str], units: Sequence[str], known: Mapping[int, Meaning | None]
) -> list[tuple[int, Meaning]]:
    """List the understood columns, best first. The `columns` key outranks ``known``, which outranks names."""
    found = {i: meaning_with_unit(name, units[i]) for i, name in enumerate(names)} | dict(known)
    found = {index: meaning and _in_metres(source, meaning) for index, meaning in found.items()}
    for variable, header in source.file.columns.items():
        if _HEIGHT in header:
            found = {i: m for i, m in found.items() if not (m and m.variable == variable)}
            found |= _by_pattern(source, variable, header, names, units)
            continue
        index = _named(source, variable, header, names)
        own = found[index]
        related = own and (own.variable == variable or {own.variable, variable} <= set(_VERTICAL))
        meaning = own if own and related else _stated_unit(names[index], units[index], variable)
        found = {i: m for i, m in found.items() if not (m and m.variable == variable)}
        if variable == "altitude":
            # The named column is the altitude, whatever else the file has; it keeps a datum that it states.
            found = {i: m for i, m in found.items() if not (m and m.variable in _VERTICAL)}
            if meaning.variable in ALTITUDES.values() or meaning.datum_stated:
                variable = meaning.variable
        found[index] = replace(meaning, variable=variable, rank=-1000, vague=False, datum_stated=True)
    return sorted(((i, m) for i, m in found.items() if m), key=lambda pair: (pair[1].rank, pair[0]))


def kind_of(source: Source, meanings: Collection[Meaning], *, gridded: bool = False) -> Kind:
    """Tell the kind of a table from its variables. ``gridded`` says that heights repeat at each time."""
    if source.kind:
        return source.kind
    has = {meaning.variable for meaning in meanings}
    timed, placed = bool(has & {"time", "date"}), bool(has & {"latitude", "position"})
    if {"frequency", "source_level"} <= has:
        return "spectrum"
    if timed and has & set(WIND) and (gridded or any(meaning.gate is not None for meaning in meanings)):
        return "wind"
    if "height" in has and not timed and has & {"sound_speed", "air_temperature"} and not placed:
        return "profile"
    if "air_temperature" in has and (not placed or not timed or len(has & set(_AIR)) > 1):
        return "sounding"
    if placed or {"east", "north"} <= has:
        return "track"
    if has & set(WIND):
        return "wind"
    raise source.error(
        f"its known columns ({', '.join(sorted(has)) or 'none'}) do not make a wind profile, a sounding, a "
        'track or a spectrum. Name the others, as in columns = { air_temperature = "..." }.'
    )


def _doubt_elevation(source: Source, chosen: Chosen, names: Sequence[str]) -> None:
    """Warn of an "elevation" beside a height, since it may then be the ground's."""
    if ("altitude", None) not in chosen or ("height", None) not in chosen or source.file.datum:
        return
    if squash(name := names[chosen["altitude", None][0]]).startswith("ele"):
        source.warn(
            f'{quoted(name)} was taken as the altitude. Set datum = "ground" to use '
            f"{quoted(names[chosen['height', None][0]])} instead."
        )


def above_ground(chosen: Chosen) -> bool:
    """Tell whether there is a height whose header says that it counts from the ground."""
    return ("height", None) in chosen and chosen["height", None][1].datum_stated


def _share_altitude_unit(source: Source, chosen: Chosen) -> None:
    """Let the unit of `altitude` stand for the vertical columns of a file that calls none just that."""
    if "altitude" not in source.units or ("altitude", None) in chosen:
        return
    named = [name for name in ALTITUDES.values() if (name, None) in chosen]
    if names := named or ["height"] * (("height", None) in chosen):
        source.units = dict.fromkeys(names, source.units.pop("altitude")) | source.units


def choose(source: Source, kind: Kind, found: list[tuple[int, Meaning]], names: Sequence[str]) -> Chosen:
    """Take the best column for each variable and gate that this kind of data uses."""
    chosen: Chosen = {}
    wide = kind == "wind" and any(meaning.gate is not None for _, meaning in found)
    for index, meaning in found:
        if meaning.variable not in USED[kind] or (meaning.vague and kind not in ("wind", "profile")):
            continue
        if meaning.variable not in ("time", "date") and wide != (meaning.gate is not None):
            continue
        first, best = chosen.setdefault((meaning.variable, meaning.gate), (index, meaning))
        if first != index and best.rank > -50 and not meaning.vague and meaning.variable != "time":
            source.warn(
                f"{quoted(names[first])} was taken as {meaning.variable}, not {quoted(names[index])}. "
                "Set `columns` to choose."
            )
    _doubt_elevation(source, chosen, names)
    _share_altitude_unit(source, chosen)
    if "height" not in source.file.units and any(meaning.bare_gate for _, meaning in chosen.values()):
        source.assumed_units["height"] = "m"
    for pair in (WIND[:2], WIND[2:]):
        first_gates, second_gates = ({gate for name, gate in chosen if name == one} for one in pair)
        if kind != "profile" and (lone := first_gates ^ second_gates) and (wide or pair == WIND[:2]):
            where = "".join(f", at {gate:g} m" for gate in sorted(filter(None, lone)))
            source.warn(f"it has only one of {' and '.join(pair)}{where}, which makes no wind.")
    return chosen
