"""Calls that make synthetic data."""

from pathlib import Path

import numpy as np
import pandas as pd

from .._errors import InputError
from .._schema import warnings_of
from .._workflow.audio import check_name, write_sound
from .._workflow.execution import Progress
from .._workflow.loading import Given, load, naming
from .._workflow.scenario import stage
from .._workflow.synthetic.sample import write_sample
from .._workflow.synthetic.sound import record
from .common import PathLike, announce, files_of, target

_MOST_SAMPLES = 3 * 10**7
_FIXED_DURATION = 10.0


def synthesize(
    scenario: Given | None = None,
    *,
    out: PathLike,
    sample_rate: int = 48000,
    background: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Path:
    """Write a synthetic recording of a scenario, or with no scenario the sample campaign.

    For a scenario, ``out`` is a .wav or .flac file with a channel for each microphone, scaled by its
    ``full_scale``. It runs from the first to the last of ``prediction.times``, or for 10 s if the source is
    fixed. ``background`` is the level in dB of noise to add. Without a scenario ``out`` is a folder, and the
    path of the campaign file in it is returned.
    """
    path = Path(out)
    if scenario is None:
        if (sample_rate, background, seed) != (48000, None, 0):
            raise InputError(
                "sample_rate, background and seed are for a scenario. Give one, or leave them out."
            )
        return write_sample(path, progress)
    check_name(path)
    config = load(scenario)
    target(path, files_of(scenario, config))
    with naming(scenario):
        if not config.source.emits:
            raise InputError("The source is silent. Add level, spectrum or tones to [source].")
        staged = stage(config)
        duration = float(np.ptp(staged.times)) if config.source.position is None else _FIXED_DURATION
        if not (
            1000 <= sample_rate <= 384000 and sample_rate / 10 <= duration * sample_rate <= _MOST_SAMPLES
        ):
            raise InputError(
                f"{duration:g} s at {sample_rate} Hz cannot be made. Keep the rate from 1000 to 384000 Hz, "
                f"and prediction.times from 0.1 s to {_MOST_SAMPLES} samples long."
            )
        pressure = record(
            staged.scene,
            config.source,
            staged.times[0],
            duration,
            sample_rate,
            background=background,
            seed=seed,
        )
    write_sound(path, pressure, sample_rate, "Synthetic", [each.full_scale for each in config.microphones])
    announce(warnings_of(staged.notes))
    return path


def demo(*, out: PathLike = "propdata-demo", progress: Progress | None = None) -> pd.DataFrame:
    """Write the synthetic sample campaign into ``out``/data unless it is there, and run it into ``out``."""
    from .campaigns import run  # It loads matplotlib, which `synthesize` does not need.

    campaign = Path(out) / "data" / "campaign.toml"
    if not campaign.exists():
        write_sample(campaign.parent, progress)
    return run(campaign, out=out, progress=progress)
