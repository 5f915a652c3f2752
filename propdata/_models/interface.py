"""The one calling convention of the models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import xarray as xr

from .._scene.scene import Scene
from .._schema import label, warn, warnings_of
from .._schema.settings import Floats, Settings

Options = TypeVar("Options", bound=Settings)

# Time is cut only at multiples of this many frames, so a model may carry state within such a block.
BLOCK = 32
_CELLS_PER_PART = 2**21


@dataclass(frozen=True)
class Request(Generic[Options]):
    """A question for a model: reception times in s on the trajectory's clock, and frequencies in Hz.

    Both rise. The frequencies may start at zero. A fixed source is asked at the one time 0.
    ``details`` asks for grids beyond ``gain``, such as ``coherence``; a campaign does without them.
    """

    scene: Scene
    times: Floats
    frequencies: Floats
    options: Options
    details: bool = True

    def dataset(self, variables: dict[str, Any], frames: slice = slice(None)) -> xr.Dataset:
        """Label an answer for these frames, with any doubt about the ground."""
        axes = {
            "microphone": list(self.scene.microphones),
            "time": self.times[frames],
            "frequency": self.frequencies,
        }
        return warn(label(xr.Dataset(variables, axes)), *self.scene.ground_doubts(self.frequencies))


@dataclass(frozen=True)
class Part:
    """One of ``count`` independent shares of a request. A share may be empty."""

    index: int = 0
    count: int = 1

    def frames(self, total: int) -> slice:
        """Give this part's frames, for a model that divides its work by time."""
        blocks = -(-total // BLOCK)
        first, last = (min(total, BLOCK * (blocks * i // self.count)) for i in (self.index, self.index + 1))
        return slice(first, last)


def parts_by_size(times: int, frequencies: int, options: Any) -> int:
    """Cut a grid into parts of a few megabytes."""
    return max(1, min(-(-times * frequencies // _CELLS_PER_PART), -(-times // BLOCK)))


def join_in_time(request: Request[Any], parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join parts that hold consecutive frames."""
    if len(parts) == 1:
        return parts[0]
    whole = xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override", join="exact")
    return warn(whole, *(message for part in parts for message in warnings_of(part)))


@dataclass(frozen=True)
class Model(Generic[Options]):
    """A model: its ``[models.<name>]`` table, and its work cut into parts that dask may run anywhere.

    ``solve`` does one part and ``join`` makes the answer from all of them, in order. The answer must not
    depend on the number of parts; ``parts`` proposes one from the numbers of times and frequencies.

    The answer holds ``gain(microphone, time, frequency)`` in single precision, NaN where the model has
    none. For a moving source it also holds ``emission_time``, ``doppler_factor`` and ``emission_angle``
    ``(microphone, time)``. Other declared variables pass on to the result, as do its warnings.

    The finished parts of a ``costly`` model are kept on disk until the event is done, so they must be
    datasets that netCDF can hold.
    """

    options: type[Options]
    solve: Callable[[Request[Options], Part], xr.Dataset]
    join: Callable[[Request[Options], Sequence[xr.Dataset]], xr.Dataset] = join_in_time
    parts: Callable[[int, int, Options], int] = parts_by_size
    costly: bool = False

    def __call__(self, request: Request[Options]) -> xr.Dataset:
        """Answer a request in one piece, in this thread."""
        return self.join(request, [self.solve(request, Part())])
