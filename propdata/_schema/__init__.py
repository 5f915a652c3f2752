"""Every variable's name, unit and encoding, declared once; and what travels with a dataset."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

import xarray as xr

from .variable import Variable


@cache
def variables() -> dict[str, Variable]:
    """Gather the ``VARIABLES`` tables of this package's modules."""
    found: dict[str, Variable] = {}
    for module in iter_modules(__path__):
        table = getattr(import_module(f"{__name__}.{module.name}"), "VARIABLES", {})
        if twice := found.keys() & table.keys():
            raise RuntimeError(f"declared twice: {sorted(twice)}")
        found |= table
    return found


def label(data: xr.Dataset) -> xr.Dataset:
    """Give each variable its declared attributes, in place. Attributes that it already has stay."""
    for name, variable in data.variables.items():
        variable.attrs = variables()[str(name)].attributes(variable.dtype) | variable.attrs
    return data


def warnings_of(data: xr.Dataset) -> list[str]:
    """List the warnings that a dataset carries, in its attribute ``warnings``, one to a line."""
    return str(data.attrs.get("warnings", "")).splitlines()


def warn(data: xr.Dataset, *messages: str) -> xr.Dataset:
    """Add warnings to a dataset, in place. They travel with it into results, reports and the terminal."""
    lines = dict.fromkeys([*warnings_of(data), *(" ".join(message.split()) for message in messages)])
    if lines:
        data.attrs["warnings"] = "\n".join(lines)
    return data


def with_notes(data: xr.Dataset, notes: xr.Dataset) -> xr.Dataset:
    """Add one dataset's variables, attributes and warnings to another."""
    merged = data.assign(notes.data_vars.variables).assign_coords(
        {k: v for k, v in notes.coords.variables.items() if k not in data.coords}
    )
    merged.attrs = {key: value for key, value in (notes.attrs | data.attrs).items() if key != "warnings"}
    return warn(merged, *warnings_of(data), *warnings_of(notes))


def meaning(flag: xr.DataArray) -> str | None:
    """Give the word for one value of a flag, or None for −1, which stands where there is none."""
    return flag.attrs["flag_meanings"].split()[int(flag)] if flag >= 0 else None
