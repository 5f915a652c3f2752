"""The commands that draw conclusions from a campaign."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import propdata

from . import arguments as given
from .terminal import plain_text, working

_VARY = (
    "What to fit, separated by commas: microphone_height, gain, flow_resistivity, porosity, thickness, "
    "porosity_rate, friction_velocity, clock_offset, track_offset."
)


def fit(
    campaign: given.Campaign,
    vary: Annotated[str, Option(help=_VARY, show_default=False)],
    out: given.OutFile,
    events: given.Events = None,
) -> None:
    """Fit what was not measured, with intervals."""
    with working("Fitting") as progress:
        from .._compare.fitting.outcome import describe

        result = propdata.fit(
            campaign, vary=given.names(vary) or [], out=out, events=events or None, progress=progress
        )
    typer.echo(plain_text("\n".join(describe(result))))
    typer.echo(f"Wrote {out}, {out.with_suffix('.png').name} and {out.with_suffix('.fitted.toml').name}")


def virtual(
    campaign: given.Campaign,
    out: given.OutFile,
    event: Annotated[str | None, Option(help="The event, if there are several.")] = None,
    height: Annotated[float, Option(metavar="M", help="The virtual microphone's height.")] = 1.2,
    ground: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A key of another ground; may be repeated.")
    ] = None,
    free_field: Annotated[bool, Option("--free-field", help="Take away the ground and refraction.")] = False,
    model: Annotated[str, Option(help="The propagation model.")] = "hybrid",
    audio: Annotated[Path | None, Option(help="A WAV file to write, in Pa.")] = None,
) -> None:
    """Move the first microphone to another height or ground."""
    other = given.reader_options(ground) or None
    with working("Listening") as progress:
        from .._schema import meaning

        result = propdata.virtual_microphone(
            campaign,
            event=event,
            height=height,
            ground=other,
            free_field=free_field,
            model=model,
            out=out,
            audio=audio,
            progress=progress,
        )
    outcome = meaning(result["epnl_outcome"])
    typer.echo(f"EPNL {float(result['epnl']):.2f} EPNdB ({outcome}), LAmax {float(result['lamax']):.2f} dB")
    typer.echo(f"Wrote {out}")
