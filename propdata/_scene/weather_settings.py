"""The ``[atmosphere]`` table."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

import xarray as xr
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from .._readers.options import DataFile
from .._schema.settings import Settings
from .analytic import TemperatureFormula, WindFormula, in_kelvin
from .site import Pressure
from .sounding import Leg
from .sources import Source, Sources, many_sources, validate


def _wind(value: Any, info: ValidationInfo) -> WindFormula | tuple[DataFile | xr.Dataset, ...]:
    if isinstance(value, int | float):
        raise ValueError(
            f"{value} is not a whole wind. Name a file, or write "
            f'{{ model = "logarithmic", speed = {value}, from_direction = 270 }}'
        )
    stated = isinstance(value, dict) and "path" not in value and value.keys() & WindFormula.model_fields
    if stated or isinstance(value, WindFormula):
        return validate(WindFormula, value, info)
    return many_sources(value, info)


def _temperature(value: Any, info: ValidationInfo) -> TemperatureFormula:
    if isinstance(value, Mapping | TemperatureFormula):
        return validate(TemperatureFormula, value, info)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{value!r} is no temperature. Write a number in K; a file goes under sounding")
    return TemperatureFormula(model="uniform", value=in_kelvin(value))


def _with_clock(value: Any) -> Any:
    if type(value) is date or isinstance(value, int | float) or (isinstance(value, str) and ":" not in value):
        raise ValueError(f"{value} has no time of day. Write it like 2025-09-16T18:00:00Z")
    return value.astype("datetime64[us]").item() if hasattr(value, "astype") else value


def in_our_time(value: datetime) -> datetime:
    """Refuse a year that no measurement can have."""
    if not 1900 < value.year < 2200:
        raise ValueError(f"{value} is not between 1900 and 2200. Correct the year")
    return value


Wind = Annotated[WindFormula | tuple[DataFile | xr.Dataset, ...], PlainValidator(_wind)]
Temperature = Annotated[TemperatureFormula, PlainValidator(_temperature)]
Instant = Annotated[datetime, BeforeValidator(_with_clock), AfterValidator(in_our_time)]


class Weather(Settings):
    """The ``[atmosphere]`` table, in SI units with humidity in % and angles in degrees.

    A stated ``relative_humidity`` or ``pressure`` (at the ground) replaces the sounding's. ``time`` replaces
    the event's in choosing the records, and ``wind_time`` and ``sounding_time`` do so for one of them.
    ``wind_rotation`` turns the wind clockwise.
    """

    profile: Source | None = None
    wind: Wind | None = None
    sounding: Sources | None = None
    temperature: Temperature | None = None
    relative_humidity: float | None = Field(None, ge=0, le=100)
    pressure: Pressure | None = None
    roughness_length: float | None = Field(None, ge=1e-5, le=5)
    absorption: bool = True
    time: Instant | None = None
    wind_time: Instant | None = None
    sounding_time: Instant | None = None
    max_age: float | None = Field(None, gt=0)
    below_gates: Literal["logarithmic", "spline"] = "logarithmic"
    sounding_leg: Leg | None = None
    wind_scale: float = Field(1.0, ge=0, le=1000)
    wind_rotation: float = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        rivals = [("profile", key) for key in ("wind", "sounding", "temperature")]
        for first, second in (*rivals, ("sounding", "temperature")):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise ValueError(f"{first} and {second} would both set the same air. Remove one of them")
        similar = isinstance(self.wind, WindFormula) and self.wind.model == "monin-obukhov"
        if self.temperature and self.temperature.model == "monin-obukhov" and not similar:
            raise ValueError(
                "a monin-obukhov temperature takes its scales from the wind. Give a wind of that model"
            )
        return self
