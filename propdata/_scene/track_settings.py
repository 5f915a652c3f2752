"""The forms that a ``track`` key takes."""

from collections.abc import Mapping
from typing import Annotated, Any

import xarray as xr
from pydantic import Field, InstanceOf, PlainValidator, ValidationInfo

from .._readers.options import DataFile, Datum
from .._schema.settings import Settings
from .sources import validate

FASTEST = 330.0  # m/s: the speed of sound at the freezing point
Length = Annotated[float, Field(ge=-1e6, le=1e6)]


class Corrections(Settings):
    """What is done to a log. Offsets are in m, and are added.

    ``smoothing`` is the period in s of the motion that is halved: 0 follows every fix.
    """

    altitude_offset: Length | None = None
    position_offset: tuple[Length, Length, Length] = (0.0, 0.0, 0.0)
    smoothing: float | None = Field(None, ge=0, le=600)


class TrackFile(DataFile, Corrections):
    """A log in a file."""


class TrackDataset(Corrections):
    """A log that is handed in from Python."""

    dataset: InstanceOf[xr.Dataset]
    datum: Datum | None = None


class NominalTrack(Settings):
    """A straight flight at constant speed, closest to the origin at time 0.

    ``height`` is that abeam of the origin, which the flight passes ``lateral_offset`` m to the right of.
    ``heading`` is clockwise from true north, and both angles are in degrees.
    """

    height: float = Field(ge=0, le=1e6)
    speed: float = Field(gt=0, lt=FASTEST)
    heading: float = Field(90.0, ge=-360, le=360)
    lateral_offset: Length = 0.0
    climb_angle: float = Field(0.0, gt=-90, lt=90)


def _track(value: Any, info: ValidationInfo) -> TrackFile | TrackDataset | NominalTrack:
    if isinstance(value, TrackFile | TrackDataset | NominalTrack):
        return value
    if isinstance(value, xr.Dataset):
        return TrackDataset(dataset=value)
    if isinstance(value, DataFile):
        return TrackFile(**value.model_dump(exclude_unset=True))
    if isinstance(value, Mapping) and "path" not in value:
        if "dataset" in value:
            return validate(TrackDataset, value, info)
        if value.keys() & NominalTrack.model_fields.keys():
            return validate(NominalTrack, value, info)
    return validate(TrackFile, value, info)


TrackSettings = Annotated[TrackFile | TrackDataset | NominalTrack, PlainValidator(_track)]
