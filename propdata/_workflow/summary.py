"""An event in a few numbers, and the campaign's table of them."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from .._scene.curves import from_direction
from .._schema import meaning, warnings_of
from .._schema.settings import Floats

# The variables of a result that make a row, for one model at one microphone.
MEASURES = (
    "rms_error",
    "bias",
    "dip_error",
    "delay_error",
    "coverage",
    "model_coverage",
    "leq",
    "lamax",
    "estimated_lamax",
    "sound_exposure_level",
    "estimated_sound_exposure_level",
    "epnl",
    "estimated_epnl",
    "epnl_outcome",
    "estimated_epnl_outcome",
)
FACTS = (
    "recording_start",
    "alignment_method",
    "alignment_confidence",
    "closest_approach",
    "wind_speed_10m",
    "wind_speed_100m",
    "wind_from_direction_100m",
    "wind_age",
    "sounding_age",
    "synthetic",
)
COLUMNS = ("event", "outcome", "model", "microphone", *MEASURES, *FACTS, "message")


@dataclass(frozen=True)
class Summary:
    """An event as plain values. ``error`` says why it failed, if it did; it then has nothing else.

    ``facts`` has the keys `FACTS`. Each row has ``model``, ``microphone``, the keys `MEASURES`, and
    ``rms_error_by_elevation``, a list. A missing number is None.
    """

    event: str
    error: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _value(data: xr.Dataset, name: str) -> Any:
    if name not in data:
        return None
    if "flag_meanings" in data[name].attrs:
        return meaning(data[name])
    values = data[name].to_numpy()
    return np.where(np.isfinite(values), values.astype(object), None).tolist()  # type: ignore[call-overload]


def wind_at(result: xr.Dataset, height: float) -> Floats:
    """Give an event's wind at a height, towards the east and the north."""
    wind = result[["wind_east", "wind_north"]].dropna("height")
    return np.array([np.interp(height, wind["height"], values) for values in wind.data_vars.values()])


def summarise(result: xr.Dataset) -> Summary:
    """Give a row for each model at each microphone, leaving out the reference unless it is alone."""
    low, high = wind_at(result, 10), wind_at(result, 100)
    direction = float(from_direction(*high))
    offsets = [
        result[f"source_{axis}"] - result[f"microphone_{axis}"][0] for axis in ("east", "north", "height")
    ]
    start = result["recording_start"].to_numpy()
    facts = {name: _value(result, name) for name in ("alignment_confidence", "wind_age", "sounding_age")} | {
        "recording_start": None if np.isnat(start) else f"{np.datetime_as_string(start, 'ms')}Z",
        "alignment_method": result.attrs["alignment_method"],
        "closest_approach": float(np.nanmin(np.linalg.norm(offsets, axis=0))),
        "wind_speed_10m": float(np.hypot(*low)),
        "wind_speed_100m": float(np.hypot(*high)),
        "wind_from_direction_100m": None if np.isnan(direction) else direction,
        "synthetic": bool(result.attrs["synthetic"]),
    }
    names = (*MEASURES, "rms_error_by_elevation")
    small, microphones = result[[name for name in names if name in result]], result["microphone"].to_numpy()
    rows = [
        {"model": str(model), "microphone": str(microphone)} | {name: _value(own, name) for name in names}
        for microphone in (microphones[1:] if microphones.size > 1 else microphones)
        for model in result["model"].to_numpy()
        for own in [small.sel(model=model, microphone=microphone)]
    ]
    return Summary(result.attrs["event"], "", facts, rows, warnings_of(result))


def _by_message(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """Gather the events of (event, message) pairs under each message."""
    grouped: dict[str, list[str]] = {}
    for event, message in pairs:
        grouped.setdefault(message, []).append(event)
    return grouped


def failures(summaries: Sequence[Summary]) -> dict[str, list[str]]:
    """Give each reason for a failure, with its events."""
    return _by_message((each.event, each.error) for each in summaries if each.error)


def doubts(summaries: Sequence[Summary]) -> dict[str, list[str]]:
    """Give each warning, with its events."""
    return _by_message((each.event, text) for each in summaries for text in each.warnings)


def records(summaries: Sequence[Summary]) -> list[dict[str, Any]]:
    """Give the rows of the campaign's table, with the keys `COLUMNS`."""
    return [
        {name: whole.get(name) for name in COLUMNS}
        for each in summaries
        for row in each.rows or [{}]
        for whole in [
            each.facts
            | row
            | {
                "event": each.event,
                "outcome": "failed" if each.error else "done",
                "message": each.error or " | ".join(each.warnings),
            }
        ]
    ]


def cell(value: Any) -> str:
    """Spell a value for a CSV file. Text that a spreadsheet would run as a formula gets a leading quote."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value).lower()


def as_csv(summaries: Sequence[Summary]) -> str:
    """Give the text of summary.csv."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows(map(cell, row.values()) for row in records(summaries))
    return text.getvalue()
