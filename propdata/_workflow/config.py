"""The one schema of campaign and scenario files."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from .. import _models
from .._compare.settings import Comparison, Method
from .._errors import choices
from .._physics.ground import Ground
from .._physics.turbulence import Turbulence
from .._readers.assemble import Calibration
from .._readers.options import DataFile
from .._scene.site import Site
from .._scene.track_settings import TrackSettings
from .._scene.weather_settings import Weather, in_our_time
from .._schema.settings import Floats, Settings, failure_of
from .._signal.spectrogram import Analyser
from .cluster import Cluster
from .source import Position, Source

DEFAULT_MODELS = ("heuristic", "rays")
_LONGEST_AXIS = 10**7


def _printable(name: str) -> str:
    if not name.strip() or len(name) > 100 or any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise ValueError(f"{name[:40]!r} is no name. Use 1 to 100 characters, with no line breaks or tabs")
    return unicodedata.normalize("NFC", name)


def _one_or_more(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def repeated(names: Iterable[str]) -> str | None:
    """Give the first name that repeats an earlier one."""
    seen = set()
    for name in names:
        # Some file systems do not tell letter case apart.
        key = unicodedata.normalize("NFC", name).casefold()
        if key in seen:
            return name
        seen.add(key)
    return None


def _axis(value: Any) -> Any:
    """Expand ``{ start, stop, step }``, with both ends included."""
    if isinstance(value, np.ndarray | range):
        return [float(item) for item in value]
    if not isinstance(value, dict):
        return _one_or_more(value)
    numbers = all(
        type(v) is not bool and isinstance(v, int | float) and abs(v) < 1e15 for v in value.values()
    )
    if value.keys() != {"start", "stop", "step"} or not numbers:
        raise ValueError(f"{value} is no range. Write a list, or {{ start = 0, stop = 60, step = 0.5 }}")
    steps = (value["stop"] - value["start"]) / value["step"] if value["step"] > 0 else -1
    if not 0 <= steps < _LONGEST_AXIS:
        raise ValueError(f"{value} must rise, in fewer than {_LONGEST_AXIS} steps. Change step or stop")
    return (value["start"] + value["step"] * np.arange(int(steps + 1e-9) + 1.0)).tolist()


Name = Annotated[str, AfterValidator(_printable)]
Files = Annotated[tuple[DataFile, ...], BeforeValidator(_one_or_more), Field(min_length=1)]
Axis = Annotated[tuple[float, ...], BeforeValidator(_axis), Field(min_length=1)]


class Microphone(Calibration):
    """One ``[[microphones]]`` table. ``gain`` is in dB, and is added to what the calibration gives."""

    name: Name
    position: Position
    gain: float = Field(0.0, ge=-100, le=100)


class Event(Settings):
    """One ``[[events]]`` table. ``start`` is a date, or seconds on the track's clock."""

    name: Name
    track: TrackSettings
    recording: Files
    window: tuple[float, float] | None = None
    start: datetime | float | None = None
    alignment: Method | None = None
    background: Files | None = None
    atmosphere: Weather | None = None
    turbulence: Turbulence | None = None

    @field_validator("start", mode="before")
    @classmethod
    def _instant(cls, value: Any) -> Any:
        with suppress(ValueError):
            value = datetime.fromisoformat(value) if isinstance(value, str) and ":" in value else value
        if isinstance(value, bool) or not isinstance(value, datetime | int | float | None):
            raise ValueError(
                f"{value} is no instant. Write 2025-09-16T17:17:47Z, or seconds on the track's clock"
            )
        if isinstance(value, datetime):
            return in_our_time(value)
        if not abs(value or 0) < 1e12:
            raise ValueError(f"{value} is out of range. Correct it")
        return value

    @field_validator("window")
    @classmethod
    def _span(cls, window: tuple[float, float] | None) -> tuple[float, float] | None:
        if window and not 0 <= window[0] < window[1]:
            raise ValueError(f"{list(window)} is no span. Write [start, stop] in s into the recording")
        return window


class Prediction(Settings):
    """The ``[prediction]`` table: frequencies in Hz, and reception times in s on the track's clock."""

    frequencies: Axis | None = None
    times: Axis | None = None

    @field_validator("frequencies")
    @classmethod
    def _audible(cls, values: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if values and not 0 <= min(values) <= max(values) <= 2e5:
            raise ValueError(
                f"{min(values):g} to {max(values):g} Hz is out of range. Keep from 0 to 200000 Hz"
            )
        return values


def rising(values: Iterable[float]) -> Floats:
    """Sort an axis and drop its repeats."""
    return np.unique(np.array(list(values), float))


class Models(Settings):
    """The ``[models]`` table: which to use, and a table of options for each that has any."""

    model_config = ConfigDict(extra="allow")

    use: Annotated[tuple[str, ...], BeforeValidator(_one_or_more), Field(min_length=1)] = DEFAULT_MODELS
    two_dimensional: bool = False

    @field_validator("use")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in _models.NAMES:
                raise ValueError(f"there is no model {name!r}. {choices(name, _models.NAMES)}")
        return tuple(dict.fromkeys(names))

    @model_validator(mode="wrap")
    @classmethod
    def _options(cls, table: Any, handler: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        """Validate the tables whose classes are known only from their keys, keeping every error's place."""
        if not isinstance(table, dict):
            return handler({"use": table} if isinstance(table, list | tuple | str) else table)
        checked, errors = dict(table), list[Any]()
        for name in (name for name in table if name not in cls.model_fields):
            if name not in _models.NAMES:
                fault = ValueError(f"unknown key. {choices(str(name), [*cls.model_fields, *_models.NAMES])}")
                errors.append({"type": "value_error", "loc": (name,), "input": name, "ctx": {"error": fault}})
                continue
            try:
                checked[name] = _models.get(name).options.model_validate(table[name], context=info.context)
            except ValidationError as failure:
                errors += [{**each, "loc": (name, *each["loc"])} for each in failure.errors()]
        try:
            models = handler(checked)
        except ValidationError as failure:
            errors += failure.errors()
        if errors:
            raise failure_of(cls, errors)
        return models

    def options(self, name: str) -> Settings:
        """Give a model's options."""
        options: Settings = (self.model_extra or {}).get(name) or _models.get(name).options()
        return options


class Config(Settings):
    """A campaign, a scenario or both."""

    title: str | None = None
    synthetic: bool = False
    site: Site = Site()
    atmosphere: Weather = Weather()
    ground: Ground
    turbulence: Turbulence | None = None
    microphones: tuple[Microphone, ...] = Field(min_length=1)
    events: tuple[Event, ...] = ()
    source: Source = Source()
    prediction: Prediction = Prediction()
    spectrogram: Analyser = Analyser()
    comparison: Comparison = Comparison()
    models: Models = Models()
    cluster: Cluster | None = None

    @field_validator("microphones", "events")
    @classmethod
    def _named_apart(
        cls, tables: tuple[Microphone | Event, ...], info: ValidationInfo
    ) -> tuple[Microphone | Event, ...]:
        if name := repeated(table.name for table in tables):
            raise ValueError(f"two {info.field_name} are named {name!r}. Give each its own name")
        return tables

    def only(self, event: Event) -> Self:
        """Give the settings that bear on one event, with its own atmosphere and turbulence in place."""
        own = {
            "atmosphere": event.atmosphere or self.atmosphere,
            "turbulence": event.turbulence or self.turbulence,
        }
        bare = event.model_copy(update={"atmosphere": None, "turbulence": None})
        return self.model_copy(update=own | {"events": (bare,), "cluster": None, "prediction": Prediction()})
