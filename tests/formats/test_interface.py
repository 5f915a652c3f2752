"""A program written against a release works with every later one.

interface.txt has a line for each call, argument, command, option, key, choice, variable and column that
was released. Lines are only ever added to it. `python tests/formats/test_interface.py` prints today's.
"""

import dataclasses
import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

import propdata
from propdata import _models
from propdata._cli.commands import app
from propdata._readers.options import DataFile
from propdata._schema import variables
from propdata._workflow.config import Config
from propdata._workflow.setup import draft
from propdata._workflow.summary import COLUMNS

RELEASED = set(Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines())
NEVER_STORED = {"quefrency", "reflection_strength"}


def calls(module):
    for name in module.__all__:
        thing, name = getattr(module, name), f"{module.__name__}.{name}"
        yield f"name {name}"
        if dataclasses.is_dataclass(thing):
            yield from (f"attribute {name}.{field.name}" for field in dataclasses.fields(thing))
        elif inspect.isclass(thing):
            yield from (f"class {name} is a {base.__name__}" for base in thing.__bases__)
        elif inspect.isfunction(thing):
            for place, each in enumerate(inspect.signature(thing).parameters.values(), start=1):
                position = f" in place {place}" * (each.kind is each.POSITIONAL_OR_KEYWORD)
                yield f"argument {name}({each.replace(annotation=each.empty)}){position}"


def commands():
    group = typer.main.get_command(app)
    for name, command in {"propdata": group, **group.commands}.items():
        yield from (f"command {name} {word}" for option in command.params for word in option.opts)


def forms(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from forms(inner)


def keys(table, path):
    shared = DataFile.model_fields if issubclass(table, DataFile) and path != "(file)." else ()
    for name, field in table.model_fields.items():
        if name in shared:
            continue
        key = path + (field.alias or name)
        yield f"key {key}"
        if isinstance(field.default, str | int | float):
            yield f"default {key} = {field.default!r}"
        for form in forms(field.annotation):
            if get_origin(form) is Literal:
                yield from (f"choice {key} = {choice!r}" for choice in get_args(form))
            elif inspect.isclass(form) and issubclass(form, BaseModel):
                # An event's own tables are the campaign's, and a track is the same wherever it stands.
                yield from keys(
                    form, f"{name}." if name in ("atmosphere", "turbulence", "track") else f"{key}."
                )


def stored():
    for name, variable in variables().items():
        if name not in NEVER_STORED:
            yield f"variable {name}" + f" in {variable.units}" * bool(variable.units)
            yield from (f"flag {name} {value} is {word}" for value, word in enumerate(variable.flags))
    yield from (f"column run {name}" for name in COLUMNS)
    yield from (f"column init {name}" for name in draft.COLUMNS)


def interface():
    lines = {*calls(propdata), *calls(propdata.plot), *commands(), *stored()}
    lines |= {*keys(Config, ""), *keys(DataFile, "(file).")}
    for name in _models.NAMES:
        lines |= {f"model {name}", *keys(_models.get(name).options, f"models.{name}.")}
    return lines


def test_nothing_that_was_released_is_gone_or_changed():
    assert sorted(RELEASED - interface()) == []


def test_nothing_becomes_public_unawares():
    assert sorted(interface() - RELEASED) == []


if __name__ == "__main__":
    print("\n".join(sorted(interface())))
