"""Find and follow the directions of sources with a sensor array, live.

The public API is the names in `__all__` and, for plug-ins, those of `plugins` and `wire`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._api import track, voices
    from ._arrays.array import Array
    from ._errors import (
        GeometryError,
        InputError,
        LimitError,
        OutputError,
        SettingsError,
        StreamdoaError,
    )
    from ._estimators.estimate import Estimate
    from ._estimators.estimator import Estimator
    from ._evaluation.bounds import cramer_rao_bound_deg
    from ._evaluation.scores import capped_rmse_deg
    from ._messages import (
        AudioBlock,
        End,
        Gap,
        Message,
        SnapshotBlock,
        Status,
        Stream,
        Track,
        TrackFrame,
        Truth,
        Voice,
    )
    from ._plugins import Request, Sink
    from ._simulation.window import simulate

__all__ = [
    "Array",
    "AudioBlock",
    "End",
    "Estimate",
    "Estimator",
    "Gap",
    "GeometryError",
    "InputError",
    "LimitError",
    "Message",
    "OutputError",
    "Request",
    "SettingsError",
    "Sink",
    "SnapshotBlock",
    "Status",
    "Stream",
    "StreamdoaError",
    "Track",
    "TrackFrame",
    "Truth",
    "Voice",
    "capped_rmse_deg",
    "cramer_rao_bound_deg",
    "simulate",
    "track",
    "voices",
]

# Searched in order, lightest first, so that importing the package costs nothing.
_MODULES = (
    "_errors",
    "_arrays.array",
    "_messages",
    "_plugins",
    "_estimators.estimate",
    "_estimators.estimator",
    "_api",
    "_simulation.window",
    "_evaluation.scores",
    "_evaluation.bounds",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in __all__:
            for module in _MODULES:
                if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                    globals()[name] = found
                    return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
