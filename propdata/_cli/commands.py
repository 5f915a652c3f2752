"""The commands."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import propdata

from . import arguments as given
from . import conclusions, setup, studies
from .terminal import working

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"propdata {propdata.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Compare outdoor sound measurements with propagation models."""


app.command()(setup.init)
app.command()(setup.check)


@app.command()
def run(
    campaign: given.Campaign,
    out: given.OutFolder,
    models: given.Models = None,
    events: given.Events = None,
    force: Annotated[bool, Option("--force", help="Redo events that are up to date.")] = False,
    workers: given.Workers = None,
    scheduler: given.Scheduler = None,
) -> None:
    """Process a campaign into results, a table and a report."""
    with working("Running the campaign") as progress:
        propdata.run(
            campaign,
            out=out,
            models=given.names(models),
            events=events or None,
            force=force,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    typer.echo(f"Wrote {out / 'report.html'}")


@app.command()
def predict(
    scenario: given.Scenario,
    out: given.OutFile,
    models: given.Models = None,
    workers: given.Workers = None,
    scheduler: given.Scheduler = None,
) -> None:
    """Run models on a scenario, with no recording."""
    with working("Predicting") as progress:
        propdata.predict(
            scenario,
            out=out,
            models=given.names(models),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    typer.echo(f"Wrote {out}")


app.command()(conclusions.fit)
app.command()(conclusions.virtual)
app.command()(studies.sweep)


@app.command()
def ingest(
    file: Annotated[Path, Argument(help="A wind, sounding, track or recording file.", show_default=False)],
    out: given.OutFile,
    sample_rate: given.SampleRate = None,
    kind: Annotated[str | None, Option(help="The kind of file, if its content does not tell.")] = None,
    options: given.Options = None,
) -> None:
    """Turn an instrument's file into netCDF, in SI units and UTC."""
    keys = given.reader_options(options, sample_rate=sample_rate)
    with working("Reading"):
        data = propdata.ingest(file, out=out, kind=kind, **keys)
    typer.echo(f"Wrote {out}: {data.attrs['kind']}, from {data.attrs['format']}")


@app.command()
def analyse(
    recording: Annotated[Path, Argument(help="A recording.", show_default=False)],
    out: given.OutFile,
    sample_rate: given.SampleRate = None,
    full_scale: Annotated[
        float | None, Option(metavar="PA", help="The pressure at digital full scale.")
    ] = None,
    window: Annotated[
        tuple[float, float] | None, Option(metavar="START STOP", help="Seconds into the file.")
    ] = None,
    helicopter: Annotated[bool, Option("--helicopter", help="Start the tone correction at 50 Hz.")] = False,
    options: given.Options = None,
) -> None:
    """Give a recording's spectrogram, metrics and reflection delay."""
    keys = given.reader_options(options, sample_rate=sample_rate)
    with working("Analysing"):
        propdata.analyse(
            recording, out=out, full_scale=full_scale, window=window, helicopter=helicopter, **keys
        )
    typer.echo(f"Wrote {out}")


@app.command()
def synthesize(
    out: Annotated[Path, Option(help="A .wav or .flac file; or a folder, for the sample campaign.")],
    scenario: Annotated[
        Path | None, Argument(help="A scenario file; without it, the sample campaign.")
    ] = None,
    sample_rate: Annotated[int, Option(metavar="HZ", help="The sample rate.")] = 48000,
    background: Annotated[float | None, Option(metavar="DB", help="The level of noise to add.")] = None,
    seed: Annotated[int, Option(min=0, help="Picks the noise.")] = 0,
) -> None:
    """Make a synthetic recording, or the sample campaign."""
    with working("Synthesising") as progress:
        made = propdata.synthesize(
            scenario, out=out, sample_rate=sample_rate, background=background, seed=seed, progress=progress
        )
    typer.echo(f"Wrote {made} (synthetic)")


@app.command()
def demo(out: given.OutFolder = Path("propdata-demo")) -> None:
    """Make the synthetic sample campaign and run it."""
    with working("Running the synthetic sample campaign") as progress:
        propdata.demo(out=out, progress=progress)
    typer.echo(f"Wrote {out / 'report.html'} (synthetic)")
