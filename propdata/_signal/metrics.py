"""The noise metrics of one channel, from a waveform, a spectral density or band levels."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .._physics.air import REFERENCE_PRESSURE
from .._schema import label, warn
from .._schema.metrics import Outcome
from .._schema.settings import Floats
from . import bands, perceived
from .bands import HALF_BAND, MIDDLES, NOMINAL, RECORD
from .spectrogram import cell_edges, decibels

_SLOW = 1.0  # s
_LAG = 0.75  # s, from the instant that a slow level stands for to its readout (A36.3.7.6)
_UNSETTLED = 5  # records, before slow weighting is valid (A36.3.7.5)
_FRAMES_AT_ONCE = 256

_EXPLANATIONS = {
    Outcome.EMPTY_BANDS: "Some bands are empty (below 0 dB) near the peak; they add nothing to EPNL.",
    Outcome.SEVERAL_PEAKS: "PNLT falls 10 dB and rises again; EPNL sums the peaks and what lies between.",
    Outcome.UNSETTLED: "PNLT is within 10 dB of its peak in the first 2.5 s, before slow weighting settles.",
    Outcome.TOP_BANDS_MISSING: "The data stop short of the top band's 11.2 kHz; EPNL may be too low.",
    Outcome.NEVER_10_DB_DOWN: "PNLT does not fall 10 dB on both sides of its peak; EPNL is a lower bound.",
    Outcome.GAPS: "Some records have no data. There is no EPNL if they lie in or beside the loudest 10 dB.",
    Outcome.INAUDIBLE: "No band is ever audible, so there is no EPNL. Check the calibration.",
    Outcome.TOO_SHORT: "There is no EPNL for less than 3 s of sound.",
}


def noise_metrics(pressure: ArrayLike, sample_rate: float, *, helicopter: bool = False) -> xr.Dataset:
    """Give band levels, weighted levels and EPNL for one channel of pressure in Pa.

    ``helicopter`` starts the tone correction at 50 Hz. Each outcome that applies is also a warning.
    """
    samples = np.asarray(pressure)
    if samples.ndim != 1 or not samples.size:
        raise InputError(f"The pressure has the shape {samples.shape}. Give the samples of one channel.")
    offset = samples.mean(dtype=float)
    if not np.isfinite(offset):
        place = np.argmin(np.isfinite(samples)) / sample_rate
        raise InputError(f"The pressure at {place:.3f} s is not a number. Cut or mend the recording there.")
    sound = (samples - offset).astype(np.float32)  # a converter's constant offset is not sound
    edges, weighted = bands.weighted_power(sound, sample_rate)
    return _metrics(bands.band_power(sound, sample_rate), sample_rate / 2, edges, weighted, helicopter)


def metrics_of_spectrogram(
    level: NDArray[np.floating], times: Floats, frequencies: Floats, *, helicopter: bool = False
) -> xr.Dataset:
    """Give the same from ``level(time, frequency)``, a density in dB re (20 µPa)²/Hz; NaN marks a gap.

    ``times`` are the frames' middles in s from the recording's start, as in a spectrogram. The bands are no
    sharper than the window that made the levels, so prefer ``noise_metrics`` for low tones.
    """
    if level.shape != (times.size, frequencies.size) or min(level.shape) < 2:
        raise InputError(
            f"The levels have the shape {level.shape}, for {times.size} times and {frequencies.size} "
            "frequencies. Give (time, frequency), with at least two of each."
        )
    bins = np.clip(cell_edges(frequencies), 0, None)
    inside = (bins[:-1, None] + np.diff(bins)[:, None] * (np.arange(4) + 0.5) / 4).ravel()
    response = np.hstack([bands.band_response(inside), bands.weightings(inside)])
    response = response.reshape(frequencies.size, 4, -1).mean(axis=1) * np.diff(bins)[:, None]
    parts = np.array_split(level, -(-times.size // _FRAMES_AT_ONCE))
    power = np.concatenate([np.exp(part * (np.log(10) / 10), dtype=float) @ response for part in parts])
    power *= REFERENCE_PRESSURE**2
    # The outer frames stand for the half window that lies beyond their middles.
    edges = cell_edges(times)
    overhang = edges[0] if 0 < edges[0] < RECORD / 2 else 0.0
    edges[[0, -1]] += -overhang, overhang
    records = _record_edges(max(int(edges[-1] / RECORD + 0.1), 0))
    in_records = _means(edges, power[:, : NOMINAL.size], records)
    return _metrics(in_records, frequencies[-1], edges, power[:, NOMINAL.size :], helicopter)


def metrics_of_bands(levels: Floats, *, helicopter: bool = False) -> xr.Dataset:
    """Give PNL to EPNL from slow-weighted half-second ``levels(record, band)``, 50 Hz to 10 kHz, in dB.

    NaN marks a band that was not measured.
    """
    if levels.ndim != 2 or levels.shape[1] != NOMINAL.size:
        raise InputError(f"The levels have the shape {levels.shape}. Give 24 bands for each record.")
    times = _record_edges(len(levels))[1:] - _LAG
    measured = np.asarray(~np.isnan(levels).all(axis=0))
    gaps = np.isnan(levels[:, measured].sum(axis=1))
    pnl = np.where(gaps, np.nan, perceived.perceived_noise_level(levels))
    tone = np.array([perceived.tone_corrections(one, helicopter=helicopter).max() for one in levels])
    tone[gaps] = np.nan
    pnlt = pnl + tone
    found = {
        Outcome.TOO_SHORT: len(levels) <= _UNSETTLED,
        Outcome.GAPS: gaps.any() or (len(levels) > 0 and not measured.any()),
        Outcome.TOP_BANDS_MISSING: measured.any() and not measured[-1],
    }
    found[Outcome.INAUDIBLE] = np.isnan(pnlt).all() and not (found[Outcome.TOO_SHORT] or found[Outcome.GAPS])
    totals: dict[str, Any] = dict.fromkeys(
        ("band_sharing", "pnltm", "epnl", "epnl_start", "epnl_end"), np.nan
    )
    if not (found[Outcome.TOO_SHORT] or np.isnan(pnlt).all()):
        peak, span = int(np.nanargmax(pnlt)), perceived.ten_down(pnlt)
        loud = pnlt >= pnlt[peak] - 10
        found |= {
            Outcome.NEVER_10_DB_DOWN: loud[0] or loud[-1],
            Outcome.UNSETTLED: span.start < _UNSETTLED and not loud[0],
            Outcome.SEVERAL_PEAKS: np.any(np.diff(np.flatnonzero(loud | gaps)) > 1) and not gaps.any(),
            Outcome.EMPTY_BANDS: not np.all(
                levels[span, : np.flatnonzero(measured)[-1] + 1] >= perceived.EMPTY
            ),
        }
        if not gaps[max(span.start - 1, 0) : span.stop + 1].any():
            sharing = perceived.band_sharing(tone, peak)
            totals = {
                "band_sharing": sharing,
                "pnltm": pnlt[peak] + sharing,
                "epnl": perceived.effective_level(pnlt) + sharing,
                "epnl_start": times[span][0],
                "epnl_end": times[span][-1],
            }
    outcomes = sorted((outcome for outcome, applies in found.items() if applies), reverse=True)
    variables = {
        "band_level": (("record_time", "band"), levels),
        "pnl": ("record_time", pnl),
        "tone_correction": ("record_time", tone),
        "pnlt": ("record_time", pnlt),
        **totals,
        "epnl_outcome": np.int8(max(outcomes, default=Outcome.COMPLETE)),
    }
    result = label(xr.Dataset(variables, {"record_time": times, "band": NOMINAL}))
    return warn(result, *(_EXPLANATIONS[outcome] for outcome in outcomes))


def _metrics(power: Floats, top: float, edges: Floats, weighted: Floats, helicopter: bool) -> xr.Dataset:
    """Gather the metrics of ``power(record, band)``, good up to ``top`` Hz, and of A, C and Z in steps."""
    records = _record_edges(len(power))
    levels = decibels(_slow(records, power))
    levels[:, top < MIDDLES * HALF_BAND] = np.nan
    result = metrics_of_bands(np.asarray(levels, float), helicopter=helicopter)
    slow = _slow(edges, weighted)
    means = np.average(weighted, axis=0, weights=np.diff(edges))
    for letter, history, mean in zip("acz", slow.T, means, strict=True):
        at_records = np.interp(records[1:], edges[1:], history, left=np.nan)
        result[f"{letter}_weighted_level"] = "record_time", decibels(at_records)
        result[f"l{letter}eq"] = decibels(mean)
    result["lamax"] = decibels(slow[:, 0].max())
    result["sound_exposure_level"] = decibels(means[0] * (edges[-1] - edges[0]))
    return label(result)


def _slow(edges: Floats, power: Floats) -> Floats:
    """Give the slow-weighted ``power(step, column)`` at the end of each step (A36.3.7.5).

    It starts, and restarts after a gap, as if the quieter of the next two half seconds had long been
    sounding. A start from silence would make any recording seem to rise towards its peak.
    """
    slow = np.full(power.shape, np.nan)
    known = np.concatenate([[False], ~np.isnan(power).any(axis=1), [False]])
    memory = np.exp(-np.diff(edges) / _SLOW)
    fresh = (1 - memory[:, None]) * power
    for first, stop in np.flatnonzero(np.diff(known)).reshape(-1, 2):
        opening = _means(edges[first : stop + 1], power[first:stop], edges[first] + _record_edges(2))
        state = np.nanmin(opening, axis=0)
        for step in range(first, stop):
            slow[step] = state = memory[step] * state + fresh[step]
    return slow


def _means(edges: Floats, values: Floats, wanted: Floats) -> Floats:
    """Average ``values(step, column)`` between other edges; NaN where no step reaches."""
    means = np.full((wanted.size - 1, values.shape[1]), np.nan)
    for index in range(len(means)):
        first, stop = np.searchsorted(edges, wanted[index : index + 2] + np.array([1e-9, -1e-9]))
        first = max(first - 1, 0)
        overlap = np.diff(np.clip(edges[first : stop + 1], wanted[index], wanted[index + 1]))
        if overlap.sum() > 0:
            means[index] = overlap @ values[first : first + overlap.size] / overlap.sum()
    return means


def _record_edges(count: int) -> Floats:
    return np.linspace(0, RECORD * count, count + 1)
