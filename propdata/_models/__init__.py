"""The propagation models. Each is a module or a folder here that defines ``MODEL``."""

from importlib import import_module
from typing import Any

from .._errors import InputError, choices
from .interface import Model

NAMES = "heuristic", "rays", "ffp", "ffp3d", "pe", "hybrid", "engineering"


def get(name: str) -> Model[Any]:
    """Import a model by name."""
    if name not in NAMES:
        raise InputError(f"There is no model {name!r}. {choices(name, NAMES)}")
    model: Model[Any] = import_module(f"{__name__}.{name}").MODEL
    return model
