"""Figures as images, inside a page or in a file."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .._workflow.writer import MAKER, write
from .sheet import LOCK


@dataclass(frozen=True)
class Picture:
    """An image as a data address, with its size in pixels; or, as ``fault``, why there is none."""

    address: str = ""
    width: int = 0
    height: int = 0
    fault: str = ""


def _encoded(image: Image.Image, grainy: bool) -> str:
    buffer = io.BytesIO()
    if grainy:
        image.save(buffer, "JPEG", quality=78, subsampling=0, optimize=True)
    else:
        few = image.quantize(256, Image.Quantize.FASTOCTREE)
        few.putpalette([255 if value > 252 else value for value in few.getpalette() or []])  # white paper
        few.save(buffer, "PNG")
    return f"data:image/{'jpeg' if grainy else 'png'};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def picture(draw: Callable[..., Figure], *arguments: Any, grainy: bool = False) -> Picture:
    """Draw and encode a figure. A ``grainy`` one, such as a spectrogram, is compressed as a photograph."""
    try:
        with LOCK:
            canvas = FigureCanvasAgg(draw(*arguments))
            canvas.draw()
            image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")
    except Exception as error:  # A figure must not cost an event its hours of results; the page says so.
        return Picture(fault=f"{type(error).__name__}: {error}")
    return Picture(_encoded(image, grainy), *image.size)


def write_png(path: Path, draw: Callable[[], Figure]) -> None:
    """Draw a figure into a file."""
    with LOCK:
        figure = draw()
        write(path, lambda temporary: figure.savefig(temporary, format="png", metadata={"Software": MAKER}))
