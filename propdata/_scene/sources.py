"""Inputs that may be files or users' datasets, and one reading of each file for a whole process."""

from functools import lru_cache
from threading import Lock
from typing import Annotated, Any, TypeVar

import xarray as xr
from pydantic import PlainValidator, ValidationInfo

from .. import _readers
from .._readers.options import DataFile
from .._schema.settings import Settings

Table = TypeVar("Table", bound=Settings)
_READING = Lock()


def validate(table: type[Table], value: Any, info: ValidationInfo) -> Table:
    """Validate one of the forms that a key may take, so that a fault is told of that form alone."""
    return table.model_validate(value, context=info.context)


def one_source(value: Any, info: ValidationInfo) -> DataFile | xr.Dataset:
    """Validate a path, a table with a path, or a dataset."""
    return value if isinstance(value, xr.Dataset) else validate(DataFile, value, info)


def many_sources(value: Any, info: ValidationInfo) -> tuple[DataFile | xr.Dataset, ...]:
    """Validate one source or a list of them."""
    items = value if isinstance(value, list | tuple) else [value]
    if not items:
        raise ValueError("the list is empty. Name a file, or remove the key")
    return tuple(one_source(item, info) for item in items)


Source = Annotated[DataFile | xr.Dataset, PlainValidator(one_source)]
Sources = Annotated[tuple[DataFile | xr.Dataset, ...], PlainValidator(many_sources)]


def name_of(source: DataFile | xr.Dataset, kind: str) -> str:
    """Name a source in a message."""
    return f"the {kind} dataset" if isinstance(source, xr.Dataset) else source.path.name


def load(source: DataFile | xr.Dataset, kind: Any, timezone: str | None) -> xr.Dataset:
    """Read a source. The answer may be shared between events, so it must not be changed."""
    if isinstance(source, xr.Dataset):
        return _readers.adopt(source, kind)
    try:
        status = source.path.stat()
    except OSError:
        return _readers.read(source, kind=kind, timezone=timezone)  # which words the fault
    options = source.model_dump_json(include=set(DataFile.model_fields), exclude_unset=True)
    with _READING:
        return _read(options, kind, timezone, (source.path.resolve(), status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=128)
def _read(options: str, kind: Any, timezone: str | None, version: tuple[object, ...]) -> xr.Dataset:
    return _readers.read(DataFile.model_validate_json(options), kind=kind, timezone=timezone).load()
