"""The command for sensitivity studies."""

from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, BadParameter, Option

import propdata

from . import arguments as given
from .terminal import working


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text, text)


def _varied(pairs: list[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for pair in pairs:
        key, equals, values = (part.strip() for part in pair.rpartition("="))
        if not equals or key in varied:
            fault = "repeats a key" if equals else "has no values"
            raise BadParameter(f"{pair!r} {fault}. Write KEY=VALUE,VALUE once for each key.")
        varied[key] = [_value(text) for text in given.names(values) or []]
    return varied


def _show_ranking(study: Any) -> None:
    axes = "quantity", "model", "microphone"
    for quantity, model, microphone in product(*(study[axis].to_numpy() for axis in axes)):
        own = study[["rms_spread", "total_index", "total_interval", "importance"]]
        own = own.sel(quantity=quantity, model=model, microphone=microphone).sortby("importance")
        if own["total_index"].isnull().any():
            continue
        typer.echo(
            f"{quantity}, {model} at {microphone}: spread {own['rms_spread'].item():.2f} dB; total index"
        )
        columns = (own[key].to_numpy() for key in ("parameter", "total_index", "total_interval"))
        for key, index, (low, high) in zip(*columns, strict=True):
            typer.echo(f"  {index:5.2f}{f' ({low:.2f} to {high:.2f})' * ('sample' in study.dims)}  {key}")


def sweep(
    settings: Annotated[Path, Argument(help="A scenario or a campaign file (TOML).", show_default=False)],
    out: given.OutFile,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=A,B,...", help="A setting's dotted key and its values; may be repeated."),
    ],
    samples: Annotated[
        int | None, Option(help="Draw this many Sobol samples between the values, in place of a grid.")
    ] = None,
    event: Annotated[str | None, Option(help="The campaign's event to study.")] = None,
    models: given.Models = None,
    workers: given.Workers = None,
    scheduler: given.Scheduler = None,
) -> None:
    """Vary settings, and rank them by what they change."""
    varied = _varied(vary)
    with working("Sweeping") as progress:
        study = propdata.sweep(
            settings,
            vary=varied,
            samples=samples,
            event=event,
            out=out,
            models=given.names(models),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _show_ranking(study)
    typer.echo(f"Wrote {out}")
