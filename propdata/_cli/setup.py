"""The commands that set a campaign up."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import propdata

from .terminal import plain_text, say, working

_MOST_LINES = 40


def _section(title: str, lines: list[str]) -> None:
    if lines:
        more = [f"and {len(lines) - _MOST_LINES} more, which the file lists"] * (len(lines) > _MOST_LINES)
        typer.echo(
            "\n".join(
                [title, *(f"  {plain_text(line, lines=False)}" for line in lines[:_MOST_LINES] + more), ""]
            )
        )


def init(
    folder: Annotated[Path, Argument(help="The folder of field files.", show_default=False)],
    name: Annotated[str, Option(help="The name of the file to write there.")] = "campaign.toml",
) -> None:
    """Draft a campaign file from a folder of field files."""
    with working("Looking at the files") as progress:
        files = propdata.init(folder, name=name, progress=progress)
    paired, rest = files[files["event"] != ""], files[files["event"] == ""]
    events = [
        f"{event}: {', '.join(rows['file'])} ({rows['certainty'].iloc[0]}: {rows['note'].iloc[0]})"
        for event, rows in paired.groupby("event", sort=False)
    ]
    _section("Events", events or ["none: no recording could be paired with a track"])
    _section("Also used", [f"{row.file} ({row.kind})" for row in rest.itertuples() if not row.note])
    left = [row for row in rest.itertuples() if row.note]
    _section(
        "Not used",
        [f"{r.file} ({r.kind}): {r.note.removeprefix('not used: ')}" for r in left if r.kind != "skipped"],
    )
    _section("Skipped", [f"{row.file}: {row.note}" for row in left if row.kind == "skipped"])
    typer.echo(f'Wrote {folder / name}. Replace each "FILL IN" there, then run `propdata check` on it.')


def check(
    campaign: Annotated[Path, Argument(help="A campaign or scenario file (TOML).", show_default=False)],
    out: Annotated[Path | None, Option(help="A PNG file to draw the timeline in.")] = None,
) -> None:
    """List every problem of a campaign or scenario.

    A timeline shows what covers what. No model is run.
    """
    with working("Checking") as progress:
        found = propdata.check(campaign, out=out, progress=progress)
    if found.timeline:
        typer.echo(found.timeline + "\n")
    for message in found.warnings:
        say("warning", message, "yellow")
    for message in found.errors:
        say("error", message, "red")
    counts = {"error": len(found.errors), "warning": len(found.warnings)}
    summary = ", ".join(f"{count or 'no'} {word}{'s' * (count != 1)}" for word, count in counts.items())
    typer.echo(f"{campaign}: {summary}.{f' Wrote {out}' if out else ''}")
    if found.errors:
        raise typer.Exit(1)
