"""What a figure shows of a result: one microphone, some models and a band."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._compare.estimate import Compared, compare
from .._errors import InputError
from .._readers.assemble import UNCALIBRATED
from .._schema.settings import Floats
from .._workflow.results import Names, chosen, in_order, reference_of, settings_of

Span = tuple[float, float] | None


def need(data: xr.Dataset, what: str, *names: str) -> None:
    """Refuse a dataset that lacks a variable."""
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"A figure takes an xarray Dataset, not a {type(data).__name__}. Open the result first."
        )
    if missing := [name for name in names if name not in data.variables]:
        raise InputError(f"This figure needs {what}; the dataset has no {missing[0]!r}.")


def span(name: str, given: Span) -> Span:
    """Check an option that is (lowest, highest)."""
    if given is None:
        return None
    if np.shape(given) != (2,) or not np.isfinite(given).all() or not given[0] < given[1]:
        raise InputError(f"{name} = {given!r} is no range. Write (lowest, highest).")
    return float(given[0]), float(given[1])


def _is_virtual(data: xr.Dataset) -> bool:
    return {"ground", "model"} <= data.attrs.keys() and "microphone_height" in data


@dataclass(frozen=True)
class View:
    """A result with the choices made. The figures of one view share its sums."""

    data: xr.Dataset
    microphone: str
    models: list[str]
    asked_band: Span

    @classmethod
    def of(
        cls, result: xr.Dataset, microphone: str | None = None, models: Names = None, band: Span = None
    ) -> Self:
        """Choose: by default all models, and the second microphone if there is one, or the first channel."""
        need(result, "a result")
        data = result.rename(channel="microphone") if "channel" in result.coords else result
        if _is_virtual(data):
            data = data.drop_vars(["pressure", "transfer_function"], errors="ignore")
            data = data.expand_dims(microphone=[f"virtual, at {float(data['microphone_height']):g} m"])
        need(data, "a result of run, predict, analyse or virtual_microphone", "microphone")
        names = chosen(data, "microphone", microphone)
        default = names[1] if len(names) > 1 and data is result else names[0]
        return cls(in_order(data), default, chosen(data, "model", models), span("band", band))

    @property
    def own(self) -> xr.Dataset:
        """The result at the microphone."""
        return self.data.sel(microphone=self.microphone)

    @cached_property
    def first(self) -> str:
        """The reference microphone."""
        return reference_of(self.data)

    @property
    def is_event(self) -> bool:
        """Whether this is an event of a campaign."""
        return "measured_transfer_function" in self.data

    @property
    def is_virtual(self) -> bool:
        """Whether this is a virtual microphone's sound."""
        return _is_virtual(self.data)

    @property
    def paired(self) -> bool:
        """Whether the microphone was measured against the reference."""
        return self.is_event and self.microphone != self.first

    @property
    def times(self) -> Floats:
        """The frames' times."""
        if "time" not in self.data.dims:
            raise InputError("This figure needs a result in time. For a fixed source, use relative_level.")
        return np.asarray(self.data["time"], float)

    @property
    def time_label(self) -> str:
        """The name of the time axis."""
        return "Time in the recording (s)" if "level" in self.data else "Reception time (s)"

    @property
    def level_unit(self) -> str:
        """The unit of measured levels."""
        return (
            "dB re 20 µPa"
            if UNCALIBRATED not in self.data.attrs.get("calibration", "")
            else "dB, uncalibrated"
        )

    @cached_property
    def band(self) -> tuple[float, float]:
        """The frequencies to show: by default an event's scored band, or else all."""
        frequencies = self.data["frequency"].to_numpy()
        low, high = self.asked_band or (settings_of(self.data)[1].band if self.is_event else (0, np.inf))
        if not np.any((frequencies >= low) & (frequencies <= high)):
            raise InputError(
                f"band = {(low, high)} holds none of the frequencies, which run from {frequencies[0]:g} to "
                f"{frequencies[-1]:g} Hz. Widen it."
            )
        return max(low, 0.0), min(high, float(frequencies[-1]))

    @property
    def inside(self) -> xr.Dataset:
        """The result at the microphone, within the band."""
        return self.own.sel(frequency=slice(*self.band))

    @cached_property
    def compared(self) -> Compared:
        """The measurement beside every model's estimate, within the band."""
        self.need_pair()
        analyser, comparison = settings_of(self.data)
        return compare(
            self.data, self.microphone, analyser, comparison.model_copy(update={"band": self.band})
        )

    @cached_property
    def scored(self) -> NDArray[np.bool_]:
        """The cells within the band that the event's scores count."""
        (low, high), frequencies = settings_of(self.data)[1].band, self.compared.frequencies
        return self.compared.scored & (frequencies >= low) & (frequencies <= high)

    def need_pair(self) -> None:
        """Refuse the reference microphone, which has nothing to be compared with."""
        if self.microphone == self.first:
            raise InputError(
                f"{self.first!r} is the reference, and this figure compares another microphone with it. "
                "Choose another; for a lone microphone use dips or reflection_delay."
            )
