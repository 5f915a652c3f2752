"""Compare outdoor sound measurements with propagation models.

The names in ``__all__``, and in that of ``plot``, are the whole public interface.
Every module whose name starts with an underscore is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import EventsFailed, InputError, PropdataError, PropdataWarning
from ._version import VERSION as __version__

if TYPE_CHECKING:
    from . import plot
    from ._api.campaigns import open_results, run
    from ._api.estimates import estimate_level, source_spectrum, virtual_microphone
    from ._api.fields import level_map, range_height_field, wavenumber_spectrum
    from ._api.files import analyse, ingest
    from ._api.fitting import fit
    from ._api.power import sound_power_level
    from ._api.scenarios import eigenrays, predict
    from ._api.setup import Findings, check, init
    from ._api.studies import sweep
    from ._api.synthetic import demo, synthesize

# Each call is imported when first used, since the libraries behind it take seconds to load.
_EXPORTS = {
    "Findings": "setup",
    "analyse": "files",
    "check": "setup",
    "demo": "synthetic",
    "eigenrays": "scenarios",
    "estimate_level": "estimates",
    "fit": "fitting",
    "ingest": "files",
    "init": "setup",
    "level_map": "fields",
    "open_results": "campaigns",
    "predict": "scenarios",
    "range_height_field": "fields",
    "run": "campaigns",
    "sound_power_level": "power",
    "source_spectrum": "estimates",
    "sweep": "studies",
    "synthesize": "synthetic",
    "virtual_microphone": "estimates",
    "wavenumber_spectrum": "fields",
}

__all__ = [
    "EventsFailed",
    "Findings",
    "InputError",
    "PropdataError",
    "PropdataWarning",
    "__version__",
    "analyse",
    "check",
    "demo",
    "eigenrays",
    "estimate_level",
    "fit",
    "ingest",
    "init",
    "level_map",
    "open_results",
    "plot",
    "predict",
    "range_height_field",
    "run",
    "sound_power_level",
    "source_spectrum",
    "sweep",
    "synthesize",
    "virtual_microphone",
    "wavenumber_spectrum",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(f"{__name__}.plot")
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}._api.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
