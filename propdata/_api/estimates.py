"""Calls that carry a recording somewhere else: to another microphone, or back to the source."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._compare import source
from .._compare.estimate import analysed_ratio
from .._errors import InputError
from .._physics.ground import Ground
from .._schema import label, warn, warnings_of
from .._workflow.audio import check_name, write_sound
from .._workflow.execution import Progress
from .._workflow.loading import Given, checked, load, naming, origin
from .._workflow.provenance import stamp
from .._workflow.results import chosen, in_order, settings_of
from .._workflow.selection import one_event
from .._workflow.virtual import listen
from .common import PathLike, deliver, files_of, target


def estimate_level(result: xr.Dataset, *, model: str, microphone: str) -> xr.DataArray:
    """Give a model's estimate of a microphone's spectrogram, from the first one's in an event's result.

    The model is smoothed as the analyser smooths, so this compares cell by cell with ``level``.
    """
    analyser = settings_of(result)[0]
    (model,), (microphone,) = chosen(result, "model", [model]), chosen(result, "microphone", [microphone])
    result = in_order(result)
    ratio = analysed_ratio(result, model, microphone, analyser, (0, np.inf))
    level = ratio.copy(data=result["level"][0].to_numpy() + 10 * np.log10(ratio.to_numpy()))
    return label(level.to_dataset(name="level"))["level"]


def source_spectrum(
    result: xr.Dataset, *, model: str, angle_step: float = 10.0, out: PathLike | None = None
) -> xr.Dataset:
    """Give the source's level at 1 m against emission angle and emitted frequency, from an event's result.

    The model undoes spreading, absorption, the ground, the Doppler shift and convective amplification.
    ``angle_step`` is in degrees. The file ``out`` can serve as a scenario's ``source.spectrum``.
    """
    analyser, comparison = settings_of(result)
    destination = target(out, [Path(result.encoding.get("source", ""))])
    if not 1 <= angle_step <= 180:
        raise InputError(f"angle_step is {angle_step}. Give from 1 to 180 degrees.")
    (model,) = chosen(result, "model", [model])
    spectrum = source.source_spectrum(in_order(result), model, analyser, comparison, angle_step)
    kept = ("event", "configuration", "input_sha256", "synthetic", "calibration")
    spectrum.attrs = {key: result.attrs[key] for key in kept} | {"model": model}
    return deliver(
        stamp(warn(spectrum, *warnings_of(result)), f"Source of {result.attrs['title']}", {}), destination
    )


def virtual_microphone(
    campaign: Given,
    *,
    event: str | None = None,
    height: float = 1.2,
    ground: Mapping[str, Any] | None = None,
    free_field: bool = False,
    model: str = "hybrid",
    out: PathLike | None = None,
    audio: PathLike | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Give the sound of an event's first microphone as it would be at another height, with its metrics.

    ``ground`` holds the keys of a ``[ground]`` table to stand in place of the campaign's. ``free_field``
    takes away the ground and refraction. ``event`` may be left out if there is only one. ``audio`` names a
    WAV file to write, with the pressure in Pa.
    """
    config = load(campaign, [model])
    destination, wave = (target(each, files_of(campaign, config)) for each in (out, audio))
    if wave is not None and check_name(wave) != "WAV":
        raise InputError(f"{wave} cannot hold pascals. End it in .wav.")
    if wave is not None and wave == destination:
        raise InputError(f"{wave} is named for both the result and the audio. Give each its own file.")
    if not 0 <= height <= 1000:
        raise InputError(f"height is {height} m. Give from 0 to 1000 m above the ground.")
    if free_field and ground is not None:
        raise InputError("A free field has no ground. Give one or the other.")
    other = None if ground is None else checked(Ground, ground, "ground")
    with naming(campaign):
        result = listen(one_event(config, event), origin(campaign)[0], height, other, free_field, progress)
    if wave is not None:
        pressure = result["pressure"].to_numpy()[None]
        write_sound(wave, pressure, result.attrs["sample_rate"], result.attrs["title"], [None])
    return deliver(result, destination, pack=True)
