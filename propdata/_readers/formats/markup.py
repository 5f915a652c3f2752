"""XML, streamed: no entities, bounded nesting, and names without their namespace."""

import re
from collections.abc import Callable
from xml.parsers import expat

import numpy as np

from .. import limits
from ..cells import numbers
from ..quantities import possible
from ..source import Array, Source
from ..text import check_size

# The path from the root, the element's attributes, its text and its first line.
Visitor = Callable[[list[str], dict[str, str], str, int], None]
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


def has_root(text: str, name: str) -> bool:
    """Tell whether a text is XML with this root element."""
    start = text[:20_000].lstrip()
    return start.startswith("<") and re.search(rf"<(\w+:)?{name}[\s>]", start, re.I) is not None


def walk(source: Source, visit: Visitor) -> list[str]:
    """Call ``visit`` as each element ends.

    A log that stops in mid-air is read as far as it goes; the answer is the elements that it left open.
    """
    check_size(source.file.path, len(source.text), limits.XML_BYTES)
    parser = expat.ParserCreate("utf-8")
    path: list[str] = []
    open_elements: list[tuple[dict[str, str], list[str], int]] = []
    text = source.text.lstrip()
    skipped = source.text[: len(source.text) - len(text)].count("\n")

    def start(name: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped
        if len(path) >= limits.XML_DEPTH:
            raise source.error(f"its elements nest deeper than the limit of {limits.XML_DEPTH}.", line)
        path.append(name.rpartition(":")[2].lower())
        open_elements.append((attributes, [], line))

    def end(_: str) -> None:
        attributes, pieces, line = open_elements.pop()
        visit(path, attributes, "".join(pieces).strip(), line)
        path.pop()

    def refuse(*_: object) -> None:
        raise source.error("it declares XML entities, which are not read. Export it again without them.")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda data: open_elements[-1][1].append(data)
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        if error.code not in _CUT_SHORT:
            reason = expat.ErrorString(error.code)
            raise source.error(
                f"the XML is broken ({reason}). Export it again.", error.lineno + skipped
            ) from None
        source.warn("the file is cut short; it was read as far as it goes.")
    return path


def measured(source: Source, variable: str, cells: list[str], lines: Array) -> Array:
    """Read numbers that a standard gives in degrees or metres."""
    values, units = numbers(source, cells, lines, variable, {"."}, compass=variable != "altitude")
    if units - {"m"}:
        raise source.error(f"its {variable} is written in {min(units - {'m'})!r}. Write plain numbers.")
    return possible(source, variable, np.asarray(values), lines)
