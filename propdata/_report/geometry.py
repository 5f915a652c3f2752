"""Figures of the air, the track and the rays."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .._errors import InputError
from .._scene.curves import from_direction
from .._scene.scene import Atmosphere
from .._schema.propagation import Status
from .._schema.settings import Floats
from .._workflow.results import chosen
from .curves import nearest_frames
from .fan import Side
from .sheet import GREY, SMALL, ink, legend, name, name_axes, note, rule, sheet, short, widen
from .view import View, need

_AXES = ("east", "north", "height")
_HEIGHT = "Height (m)"
_CURVE, _ACCENT = "#332288", "#CC3311"
_MICROPHONE: dict[str, Any] = {
    "marker": "o",
    "color": _ACCENT,
    "linestyle": "none",
    "clip_on": False,
    "zorder": 5,
}
_RAYS = 46
# By the number of bounces.
_KINDS = (("direct", _CURVE, "o"), ("one bounce", "#44AA99", "s"), ("more bounces", GREY, "^"))
_CELSIUS = 273.15


def _places(data: xr.Dataset, prefix: str) -> Floats:
    return np.column_stack([data[f"{prefix}_{axis}"].to_numpy() for axis in _AXES])


def _source(result: xr.Dataset) -> Floats:
    """Give the source's positions as (time, axis); a fixed source has one."""
    if "source_east" not in result:
        with suppress(KeyError):
            return np.array([json.loads(result.attrs["configuration"])["source"]["position"]], float)
    need(result, "an event or a prediction", "source_east")
    return _places(result, "source")


def _top(result: xr.Dataset, top: float | None) -> float:
    if top is None:
        return 1.15 * max(np.nanmax(_source(result)[:, 2]), float(result["microphone_height"].max()), 10.0)
    if not 0 < top < np.inf:
        raise InputError(f"top = {top!r} is no height. Give one above zero, in m.")
    return top


def age(seconds: float) -> str:
    """Word the time between a measurement and the event."""
    seconds = abs(seconds)
    return (
        f"{seconds:.0f} s"
        if seconds < 90
        else f"{seconds / 60:.0f} min"
        if seconds < 7200
        else f"{seconds / 3600:.1f} h"
    )


def profiles(result: xr.Dataset, top: float | None = None) -> Figure:
    """Draw the air that the models used, with the measurements behind it."""
    need(result, "an event or a prediction", "sound_speed", "microphone_height")
    top, whole = _top(result, top), Atmosphere.from_dataset(result)
    air = whole.at(np.append(whole.height[whole.height < top], top))
    figure, panels = sheet(result, 4, columns=4, height=2.5, shared=True, keys=3)
    direction = from_direction(air.wind_east, air.wind_north)
    direction[1:][np.abs(np.diff(direction)) > 180] = np.nan  # no line across north
    curves = (
        air.air_temperature - _CELSIUS,
        air.sound_speed,
        np.hypot(air.wind_east, air.wind_north),
        direction,
    )
    keys: dict[str, Artist] = {}
    for axes, values in zip(panels, curves, strict=True):
        (keys["used by the models"],) = axes.plot(values, air.height, color=_CURVE, linewidth=1.6)
    points = {"linestyle": "none", "color": ink(), "markersize": 4.5, "markerfacecolor": "none"}

    def called(words: str, variable: str) -> str:
        seconds = float(result.get(variable, np.nan))
        return f"{words}, {age(seconds)} from the event" if np.isfinite(seconds) else words

    if "sounding_temperature" in result:
        z, kelvin = result["sounding_height"].to_numpy(), result["sounding_temperature"].to_numpy()
        (keys[called("sounding", "sounding_age")],) = panels[0].plot(
            kelvin[z <= top] - _CELSIUS, z[z <= top], marker="s", **points
        )
    if "gate_height" in result:
        z, east, north = (result[f"gate_{each}"].to_numpy() for each in ("height", "wind_east", "wind_north"))
        for axes, values in zip(
            panels[2:], (np.hypot(east, north), from_direction(east, north)), strict=True
        ):
            (keys[called("measured wind", "wind_age")],) = axes.plot(
                values[z <= top], z[z <= top], marker="o", **points
            )
    if np.isnan(direction).all():
        note(panels[3], "No wind")
    name_axes(panels, [""] * 4, "", _HEIGHT)
    labels = "Temperature (°C)", "Sound speed (m/s)", "Wind speed (m/s)", "Wind from (° from north)"
    for axes, label in zip(panels, labels, strict=True):
        axes.set_xlabel(label, size=SMALL)
        axes.set_ylim(0, top)
    for axes in panels[:2]:
        widen(axes, "x", 2.4)
        axes.locator_params("x", nbins=3, min_n_ticks=2)
    panels[2].set_xlim(0, 1.12 * max(panels[2].dataLim.x1, 1))
    panels[3].set(xlim=(0, 360), xticks=range(0, 361, 90))
    rule(panels)
    legend(figure, keys)
    return figure


def track(result: xr.Dataset) -> Figure:
    """Draw the heard part of the track from above, and its height, elevation and Mach number in time."""
    need(result, "an event or a prediction with a track", "source_east", "track_speed")
    view, source, microphones = View.of(result), _source(result), _places(result, "microphone")
    figure, (plan, *panels) = sheet(result, 4, columns=(1.35, 1, 1, 1), height=1.95, keys=3)
    heard = source[np.isfinite(source[:, 0])]
    keys: dict[str, Artist] = {
        "track, where its sound is heard": plan.plot(*source[:, :2].T, color=_CURVE, linewidth=1.6)[0],
        "start": plan.plot(*heard[0, :2], "s", color=_CURVE, markersize=5)[0],
        "microphones": plan.plot(*microphones[:, :2].T, **_MICROPHONE)[0],
    }
    reach = 0.56 * max(plan.dataLim.width / plan.bbox.width, plan.dataLim.height / plan.bbox.height, 0.01)
    middle, half = plan.dataLim.get_points().mean(axis=0), reach * np.array(plan.bbox.size)
    plan.set(xlim=(middle[0] - half[0], middle[0] + half[0]), ylim=(middle[1] - half[1], middle[1] + half[1]))
    name(plan, "", "East (m)", "North (m)")
    mach = result["track_speed"].to_numpy() / np.interp(source[:, 2], result["height"], result["sound_speed"])
    histories = {_HEIGHT: source[:, 2], "Elevation angle (°)": result["elevation_angle"], "Mach number": mach}
    for axes, (label, values), least in zip(panels, histories.items(), (10, 10, 0.02), strict=True):
        axes.plot(view.times, values, color=_CURVE, linewidth=1.6)
        widen(axes, "y", least)
        name(axes, "", "Reception time (s)", label)
    rule([plan, *panels])
    legend(figure, keys)
    return figure


def _along(offsets: Floats) -> Floats:
    """Give the horizontal direction of a flight, or that of a source at rest, from (time, axis) offsets."""
    known = offsets[np.isfinite(offsets[:, 0]), :2]
    furthest = known[np.linalg.norm(known - known[0], axis=1).argmax()]
    for line in (furthest - known[0], known[0]):
        if (length := np.linalg.norm(line)) > 1:
            return line / length
    return np.array([1.0, 0.0])


def ray_fan(result: xr.Dataset, top: float | None = None, receiver: str | None = None) -> Figure:
    """Draw the rays that reach a microphone, by default the first, in the vertical plane along the flight."""
    need(result, "an event or a prediction", "sound_speed", "microphone_height")
    receiver = chosen(result, "microphone", receiver)[0]
    own = result.sel(microphone=receiver)
    source, microphone, top = _source(result), _places(own, "microphone")[0], _top(result, top)
    along, air = _along(source - microphone), Atmosphere.from_dataset(result)
    x = (source - microphone)[:, :2] @ along
    margin = 0.08 * max(np.nanmax(np.abs(x)), top)
    ends = min(np.nanmin(x), -3 * margin) - margin, max(np.nanmax(x), 3 * margin) + margin
    figure, panels = sheet(result, 2, columns=(4.5, 1), height=2.6, shared=True, keys=5)
    plane, keys = panels[0], dict[str, Artist]()
    for end in ends:
        sign, width = np.sign(end), abs(end)
        count = round(_RAYS * (0.15 + 0.7 * width / (ends[1] - ends[0])))
        side = Side.of(air, sign * along, microphone[2], top)
        paths = [path * [sign, 1] for path in side.rays(side.spread(count, width, top), width)]
        keys["rays"] = plane.add_collection(LineCollection(paths, colors=GREY, linewidths=0.6))
        begins, stops = (np.minimum(each, width) for each in side.shadow())
        if np.any(dark := (stops - begins > 0.01 * width) & (side.height <= top)):
            keys["shadow in this plane"] = plane.fill_betweenx(
                side.height,
                sign * begins,
                sign * np.maximum(stops, begins),
                where=np.convolve(dark, np.ones(3), "same") > 0,
                color="#555566",
                alpha=0.35,
                linewidth=0,
            )
    moves = len(source) > 1
    (keys["track" if moves else "source"],) = plane.plot(
        x, source[:, 2], "-" if moves else "*", color=_CURVE, linewidth=2
    )
    if "status" in result and moves:
        unheard = (own["status"] == Status.SHADOW).to_numpy().reshape(-1, len(source)).any(axis=0)
        if unheard.any():
            (keys["track in shadow, in 3-D"],) = plane.plot(
                x[unheard], source[unheard, 2], ".", color="#EE7733"
            )
    (keys[f"microphone: {short(receiver)}"],) = plane.plot(0, microphone[2], **_MICROPHONE)
    shown = air.at(np.append(air.height[air.height < top], top))
    panels[1].axvline(0, color=GREY, linewidth=0.8)
    panels[1].plot(shown.wind_east * along[0] + shown.wind_north * along[1], shown.height, color=_CURVE)
    widen(panels[1], "x", 2)
    bearing = round(np.degrees(np.arctan2(*along))) % 360
    name_axes(panels, ["", ""], f"Distance from the microphone towards {bearing}° (m)", _HEIGHT)
    panels[1].set_xlabel(f"Wind towards {bearing}° (m/s)", size=SMALL)
    plane.set(xlim=ends, ylim=(0, top))
    panels[1].set_ylim(0, top)
    rule(panels[1:])
    legend(figure, keys)
    return figure


def eigenrays(view: View, time: float | None = None) -> Figure:
    """Draw the rays heard at one instant from the side, and their delays and amplitudes."""
    need(view.data, "the result of eigenrays", "path_east")
    own, when = view.own, ""
    if "time" in own.dims:
        own = own.isel(time=own.sizes["time"] // 2 if time is None else nearest_frames(view.times, time)[0])
        when = f" at {float(own['time']):g} s" if view.times.size > 1 else ""
    own = own.isel(ray=np.isfinite(own["travel_time"].to_numpy()))
    figure, (side, arrivals) = sheet(view.data, 2, columns=(2.4, 1), height=2.8, keys=3)
    keys: dict[str, Artist] = {}
    for index in np.argsort(own["bounces"].to_numpy(), kind="stable"):
        ray = own.isel(ray=index)
        path, bounces = _places(ray, "path"), min(int(ray["bounces"]), 2)
        kind, colour, marker = _KINDS[bounces]
        distance = np.linalg.norm(path[:, :2] - path[0, :2], axis=1)
        (keys[kind],) = side.plot(
            distance, path[:, 2], color=colour, linewidth=1.5 - 0.4 * bounces, zorder=4 - bounces
        )
        delay = 1e3 * float(ray["travel_time"] - own["travel_time"].min())
        arrivals.plot(delay, 20 * np.log10(float(ray["amplitude"])), marker, color=colour, zorder=4 - bounces)
    if keys:
        (keys["source"],) = side.plot(0, path[0, 2], "*", color=ink(), markersize=9, clip_on=False)
        (keys["microphone"],) = side.plot(distance[-1], path[-1, 2], **_MICROPHONE)
    else:
        note(side, "No ray arrives")
    side.set_ylim(bottom=0)
    widen(arrivals, "y", 6)
    name(side, f"Rays to {short(view.microphone)}{when}", "Distance from the source (m)", _HEIGHT)
    name(arrivals, "Arrivals", "Delay after the first (ms)", "Spreading (dB re 1 m)")
    rule([side, arrivals])
    legend(figure, keys)
    return figure
