"""Messages and progress on the terminal."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from .._errors import PropdataError, PropdataWarning

_MOST_WARNINGS = 30


def plain_text(text: object, *, lines: bool = True) -> str:
    """Spell out any control character that a file's name or content put into a message."""
    return "".join(c if c.isprintable() or (lines and c == "\n") else repr(c)[1:-1] for c in str(text))


def say(label: str, text: object, colour: str) -> None:
    """Print a message on the standard error."""
    typer.echo(f"{typer.style(label + ':', fg=colour, bold=True)} {plain_text(text)}", err=True)


@contextmanager
def explained() -> Iterator[None]:
    """Turn warnings and errors into messages. PROPDATA_DEBUG=1 lets the traceback through."""
    failure: BaseException | None = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PropdataWarning)
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("PROPDATA_DEBUG") or isinstance(error, typer.Exit):
                raise
            failure = error
    messages = list(dict.fromkeys(str(warning.message) for warning in caught))
    for message in messages[:_MOST_WARNINGS]:
        say("warning", message, "yellow")
    if len(messages) > _MOST_WARNINGS:
        say("warning", f"and {len(messages) - _MOST_WARNINGS} more, which the outputs record.", "yellow")
    if isinstance(failure, KeyboardInterrupt):
        say("stopped", "what had finished is kept.", "yellow")
        raise typer.Exit(130)
    if failure is not None:
        unexpected = f"unexpected {type(failure).__name__}: {failure}\nSet PROPDATA_DEBUG=1 to see where."
        say("error", failure if isinstance(failure, PropdataError) else unexpected, "red")
        raise typer.Exit(1)


@contextmanager
def working(title: str) -> Iterator[Callable[[float, float], None] | None]:
    """Explain what goes wrong, and on a terminal give a callback that draws a progress bar."""
    with explained():
        if not sys.stderr.isatty():
            yield None
            return
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

        columns: Any = SpinnerColumn(), *Progress.get_default_columns()[:3], TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            job = bar.add_task(title, total=None)
            yield lambda done, total: bar.update(job, completed=done, total=total)
