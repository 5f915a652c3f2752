"""Which model fits best, in words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._compare.scores import THIN_COVERAGE
from .._schema.settings import Floats
from .._workflow.summary import Summary

TIE = 0.1  # dB: a smaller lead says nothing
_WHOLE = 0.995

# The rows of one event at one microphone, by model.
Case = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Verdict:
    """A sentence, what qualifies it, and the ranked models' mean scores, best first."""

    headline: str
    remarks: list[str] = field(default_factory=list)
    ranking: list[dict[str, Any]] = field(default_factory=list)


def cases_of(summary: Summary) -> dict[str, Case]:
    """Group an event's rows by microphone."""
    cases: dict[str, Case] = {}
    for row in summary.rows:
        cases.setdefault(row["microphone"], {})[row["model"]] = row
    return cases


def models_of(summaries: Sequence[Summary]) -> list[str]:
    """List the models that were run."""
    return list(dict.fromkeys(row["model"] for summary in summaries for row in summary.rows))


def table(cases: Sequence[Case], models: Sequence[str], key: str) -> Floats:
    """Give one measure as (case, model), NaN where it is missing."""
    values = [[case.get(model, {}).get(key) for model in models] for case in cases]
    return np.array(values, float).reshape(len(cases), len(models))


def listed(names: Sequence[str]) -> str:
    """Join names as in a sentence."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _mean(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else None


def _unscored(cases: Sequence[Case], models: Sequence[str], lone: bool) -> Verdict:
    if not lone:
        return Verdict("No model has a score: no cell clear of the background has an answer to compare.")
    headline = "One microphone gives no transfer function, so the models have no score in decibels."
    delays = [
        f"{1e3 * mean:.2f} ms for {model}"
        for model, column in zip(models, table(cases, models, "delay_error").T, strict=True)
        if (mean := _mean(column)) is not None
    ]
    if not delays:
        return Verdict(headline, ["Nor is there a measured reflection delay to set beside theirs."])
    return Verdict(
        headline,
        [
            f"The rms error in the delay of the ground reflection is {listed(delays)}. It tests the track "
            "and the microphone's height as much as the model."
        ],
    )


def _headline(ranking: list[dict[str, Any]], scope: str) -> str:
    best, *others = ranking
    error = f"an rms error of {best['rms_error']:.2f} dB"
    if not others:
        return f"Only {best['model']} has a score, so nothing is ranked: {error} {scope}."
    tied = [row for row in others if row["rms_error"] - best["rms_error"] < TIE]
    if tied:
        return (
            f"It is a tie: {listed([row['model'] for row in (best, *tied)])} are within {TIE:g} dB of "
            f"each other, the lowest with {error} {scope}."
        )
    lead = others[0]["rms_error"] - best["rms_error"]
    margin = f"{lead:.2f} dB ahead of {others[0]['model']}"
    return f"The {best['model']} model fits best, {margin}, with {error} {scope}."


def verdict(summaries: Sequence[Summary], *, lone: bool) -> Verdict:
    """Rank the models by their mean rms error over the events and microphones where all have one."""
    models = models_of(summaries)
    cases = [case for summary in summaries for case in cases_of(summary).values()]
    if not cases:
        return Verdict("No event was finished, so no model is scored.")
    scored = np.isfinite(table(cases, models, "rms_error"))
    if not scored.any():
        return _unscored(cases, models, lone)
    # A model that seldom answers would leave the others little to be judged on.
    kept = sorted(range(len(models)), key=lambda index: -scored[:, index].sum())
    while len(kept) > 1 and 2 * scored[:, kept].all(axis=1).sum() < scored.any(axis=1).sum():
        kept.pop()
    ranked = [models[index] for index in sorted(kept)]
    shared = [cases[index] for index in np.flatnonzero(scored[:, kept].all(axis=1))]
    keys = ("rms_error", "bias", "dip_error", "model_coverage", "coverage", "epnl", "estimated_epnl")
    values = {key: table(shared, ranked, key) for key in keys}
    values["epnl_error"] = np.abs(values["estimated_epnl"] - values["epnl"])
    ranking: list[dict[str, Any]] = [
        {"model": model} | {key: _mean(each[:, index]) for key, each in values.items()}
        for index, model in enumerate(ranked)
    ]
    ranking.sort(key=lambda row: row["rms_error"])
    coverage = ranking[0]["coverage"] or 0.0
    unit = (
        "events" if all(len(cases_of(each)) <= 1 for each in summaries) else "pairs of event and microphone"
    )
    if len(summaries) == 1:
        unit = "microphones"
    scope = f"on {100 * coverage:.{0 if coverage > 0.01 else 2}f} % of the time-frequency cells"
    scope += f", averaged over {len(shared)} {unit}" if len(shared) > 1 else ""
    remarks = []
    if len(ranking) > 1 and len(shared) > 1:
        first, second = (row["model"] for row in ranking[:2])
        lead = np.diff(table(shared, [first, second], "rms_error"))[:, 0]
        ahead, behind = int(np.sum(lead >= TIE)), int(np.sum(lead <= -TIE))
        remarks.append(
            f"Against {second}, {first} is ahead in {ahead} of them, within {TIE:g} dB in "
            f"{len(shared) - ahead - behind} and behind in {behind}."
        )
    if coverage < THIN_COVERAGE:
        remarks.append("So few cells were scored that the scores say little.")
    if len(shared) < len(cases):
        remarks.append(
            f"{len(cases) - len(shared)} of the {len(cases)} {unit} lack a score and are left out."
        )
    remarks += [
        f"The {row['model']} model has no answer for {100 * (1 - share):.0f} % of the cells; "
        "no model is judged there."
        for row in ranking
        if (share := row["model_coverage"]) is not None and share < _WHOLE
    ]
    if left := [model for model in models if model not in ranked]:
        remarks.append(f"Not ranked, for want of answers: {listed(left)}.")
    return Verdict(_headline(ranking, scope), remarks, ranking)
