"""How a data file is named, with the keys that settle what its content leaves open."""

import datetime
import os
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from .._errors import choices
from .._schema.settings import InputPath, Settings
from . import limits
from .units import scale_of, spellings
from .vocabulary import QUANTITIES
from .zones import ZoneName

Kind = Literal["wind", "sounding", "track", "profile", "recording", "spectrum"]
Datum = Literal["sea_level", "ellipsoid", "barometric", "ground"]
DateOrder = Literal["day-first", "month-first", "year-first"]
Stamp = Literal["start", "middle", "end"]
Format = Literal[
    "table", "netcdf", "zx300", "windcube", "halo", "imet", "vaisala", "gpx", "kml", "nmea",
    "flightradar24", "opensky", "g1000", "airdata", "audio", "mat", "tdms", "uff",
]  # fmt: skip


class DataFile(Settings):
    """An input file. A bare path will do wherever the content speaks for itself.

    Attributes
    ----------
    format, encoding
        Override what is found from the content.
    sheet
        The worksheet that holds the table.
    decimal
        The decimal mark, where "1,234" could be either.
    columns, units
        The header and the unit of a variable, by the variable's name. In a wide table, "{height}" stands
        for the number in each header.
    timezone
        The zone of stamps that state none: "Europe/Paris" or "UTC+1". It outranks a file's header.
    date_order, date
        How to read 01/02/2025, and the first day of a log that gives only the time of day.
    datum
        What the altitude is measured from.
    averaging_period, stamp
        The length in s of a wind average, and the instant in it that the file's time marks.
    sample_rate
        In Hz, for a recording that stores none.
    channels
        The channels to take, in order, counted from 1.
    start_offset
        The seconds by which this recording starts after the event's first file; it outranks the headers.
    """

    path: InputPath
    format: Format | None = None
    encoding: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    timezone: ZoneName | None = None
    date_order: DateOrder | None = None
    date: datetime.date | None = Field(None, ge=datetime.date(1970, 1, 1), lt=datetime.date(2200, 1, 1))
    datum: Datum | None = None
    averaging_period: float | None = Field(None, ge=0, le=86400)
    stamp: Stamp | None = None
    sample_rate: float | None = Field(None, ge=1, le=limits.SAMPLE_RATE)
    channels: tuple[Annotated[int, Field(ge=1)], ...] | None = Field(None, min_length=1)
    start_offset: float | None = Field(None, ge=-1e6, le=1e6)

    @model_validator(mode="before")
    @classmethod
    def _from_a_bare_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | os.PathLike) else given

    @field_validator("channels", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return (given,) if isinstance(given, int) else given

    @field_validator("columns", "units")
    @classmethod
    def _known_variables(cls, given: dict[str, str]) -> dict[str, str]:
        for name in given.keys() - QUANTITIES.keys():
            raise ValueError(f"{name!r} is not a variable that files hold. {choices(name, QUANTITIES)}")
        return given

    @field_validator("units")
    @classmethod
    def _known_units(cls, given: dict[str, str]) -> dict[str, str]:
        for name, unit in given.items():
            if scale_of(QUANTITIES[name], unit) is None:
                raise ValueError(
                    f"{unit!r} is not a unit of {name}. {choices(unit, spellings(QUANTITIES[name]))}"
                )
        return given
