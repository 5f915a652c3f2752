"""The HTML pages. The templates hold the words; this module gives them numbers and pictures."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any
from urllib.parse import quote

import numpy as np
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .._compare.scores import ELEVATIONS
from .._readers.assemble import UNCALIBRATED
from .._schema import meaning
from .._version import VERSION
from .._workflow.config import Config
from .._workflow.folder import Folder
from .._workflow.results import settings_of
from .._workflow.summary import Summary, doubts, failures, summarise
from .._workflow.writer import GENERATOR
from . import curves, geometry, maps
from .palette import style_of
from .pictures import Picture, picture
from .verdict import Case, cases_of, models_of, table, verdict
from .view import View

# A report holds its events' figures itself up to so many events and so many bytes.
MOST_EVENTS, _MOST_BYTES = 8, 30e6
_BODY = re.compile(r"<!--event-->(.*)<!--/event-->", re.DOTALL)
_METRICS = ("laeq", "lamax", "sound_exposure_level", "pnltm", "epnl")


def _number(value: float | None, digits: int = 1, *, sign: bool = False, scale: float = 1.0) -> str:
    if value is None or not np.isfinite(value):
        return "–"
    rounded = round(value * scale, digits) + 0.0
    return f"{rounded:{'+' if sign and rounded else ''}.{digits}f}".replace("-", "−")


def _outcome(word: str | None) -> str:
    return (word or "").replace("_", " ").replace(" db ", " dB ")


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "outcome": _outcome,
        "age": geometry.age,
        "colour": lambda model: style_of(model).colour,
    }
    environment.globals |= {"generator": Markup(GENERATOR), "version": VERSION}
    return environment


def _metrics(data: xr.Dataset, prefix: str = "") -> dict[str, Any]:
    outcome = meaning(data[f"{prefix}epnl_outcome"])
    return {name: float(data[prefix + name]) for name in _METRICS} | {"outcome": outcome}


def _metric_rows(result: xr.Dataset) -> list[dict[str, Any]]:
    rows = []
    for index, microphone in enumerate(result["microphone"].to_numpy()):
        own = result.isel(microphone=index)
        measured = _metrics(own)
        rows.append({"microphone": str(microphone), "model": None, **measured})
        for model in map(str, result["model"].to_numpy() if index else []):
            estimated = _metrics(own.sel(model=model), "estimated_")
            errors = {f"{name}_error": estimated[name] - measured[name] for name in _METRICS}
            rows.append({"microphone": str(microphone), "model": model, **estimated, **errors})
    return rows


def _microphone_pictures(view: View) -> dict[str, Picture]:
    if view.paired:
        view.compared  # noqa: B018 (the sums are done before the lock is taken)
    grainy = [maps.spectrograms]
    plain = [curves.levels]
    if view.paired:
        grainy += [maps.transfer_functions, maps.dips, maps.residuals]
        plain += [curves.slices, curves.scores]
    elif "reflection_delay" in view.data:
        grainy += [maps.dips]
        plain += [curves.reflection_delay]
    if maps.flags_of(view):
        plain += [maps.flags]
    return {draw.__name__: picture(draw, view, grainy=draw in grainy) for draw in (*grainy, *plain)}


def event_page(result: xr.Dataset) -> str:
    """Give one event's page."""
    summary, names = summarise(result), [str(name) for name in result["microphone"].to_numpy()]
    scene = [geometry.profiles, geometry.track, geometry.ray_fan]
    if "alignment_score" in result:
        scene.append(curves.alignment)
    heights = dict(zip(names, result["microphone_height"].to_numpy().tolist(), strict=True))
    return (
        _templates()
        .get_template("event.html")
        .render(
            title=summary.event,
            synthetic=summary.facts["synthetic"],
            summary=summary,
            attributes=result.attrs,
            comparison=settings_of(result)[1],
            track_time=float(result["track_time"]),
            uncalibrated=UNCALIBRATED in result.attrs.get("calibration", ""),
            verdict=verdict([summary], lone=len(names) == 1),
            metrics=_metric_rows(result),
            heights=heights,
            scene={draw.__name__: picture(draw, result) for draw in scene},
            microphones={name: _microphone_pictures(View.of(result, name)) for name in names[1:] or names},
        )
    )


def _overview(summaries: Sequence[Summary], models: list[str], synthetic: bool) -> Picture | None:
    pairs: list[tuple[Summary, Case]] = [
        (each, case) for each in summaries for case in cases_of(each).values()
    ]
    errors = table([case for _, case in pairs], models, "rms_error")
    if not np.isfinite(errors).any():
        return None
    by_elevation = [
        [case.get(model, {}).get("rms_error_by_elevation") or [None] * ELEVATIONS.size for model in models]
        for _, case in pairs
    ]
    variables = {
        "wind": ("case", np.array([each.facts["wind_speed_100m"] for each, _ in pairs], float)),
        "rms_error": (("case", "model"), errors),
        "rms_error_by_elevation": (("case", "model", "elevation"), np.array(by_elevation, float)),
    }
    data = xr.Dataset(variables, {"model": models, "elevation": ELEVATIONS}, {"synthetic": synthetic})
    return picture(curves.campaign, data, models)


def _bodies(events: Sequence[str], folder: Folder) -> dict[str, Markup]:
    """Take a small campaign's sections from its event pages, with their headings a level down."""
    try:
        if (
            len(events) > MOST_EVENTS
            or sum(folder.page(each).stat().st_size for each in events) > _MOST_BYTES
        ):
            return {}
        found = {each: _BODY.search(folder.page(each).read_text(encoding="utf-8")) for each in events}
    except (OSError, UnicodeError):
        return {}
    return {
        event: Markup(re.sub(r"(</?h)([23])>", lambda tag: f"{tag[1]}{int(tag[2]) + 1}>", body[1]))
        for event, body in found.items()
        if body
    }


def _commonest_first(messages: dict[str, list[str]]) -> list[tuple[str, list[str]]]:
    return sorted(messages.items(), key=lambda item: -len(item[1]))


def report_page(config: Config, summaries: Sequence[Summary], folder: Folder) -> str:
    """Give the campaign's report."""
    done, models = [each.event for each in summaries if not each.error], models_of(summaries)
    bodies, lone = _bodies(done, folder), len(config.microphones) == 1
    links = {
        event: f"#event-{number}"
        if event in bodies
        else quote(folder.page(event).relative_to(folder.path).as_posix())
        for number, event in enumerate(done, start=1)
    }
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=config.title or "Campaign report",
            synthetic=config.synthetic,
            config=config,
            lone=lone,
            models=models,
            verdict=verdict(summaries, lone=lone),
            failures=_commonest_first(failures(summaries)),
            warnings=_commonest_first(doubts(summaries)),
            uncalibrated={
                each.event for each in summaries if any(UNCALIBRATED in text for text in each.warnings)
            },
            events=[(each, cases_of(each)) for each in summaries],
            overview=_overview(summaries, models, config.synthetic),
            links=links,
            bodies=bodies,
        )
    )
