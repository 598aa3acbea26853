"""The `compile` command."""

import time
from typing import Annotated, Any, NamedTuple

import typer

from .._errors import OutputError, SettingsError


class _Part(NamedTuple):
    """Streams that between them run all of its kernels. None for frequencies means audio."""

    array: str
    frequencies_hz: tuple[float, ...] | None
    settings: dict[str, Any]


_FLAT, _ONE, _MANY = "respeaker-hat-4", (2000.0,), (1000.0, 2000.0, 3000.0)
PARTS = {
    "audio": [_Part(_FLAT, None, {})],
    "responses": [_Part("ambix", None, {})],
    "voices": [_Part(_FLAT, None, {"voices": True})],
    "sbl": [_Part(_FLAT, None, {"solver": "sbl"})],
    "narrowband": [_Part(_FLAT, _ONE, {})],
    "wideband": [_Part(_FLAT, _MANY, {"noise": noise}) for noise in ("white", "diffuse")],
    "paper": [
        _Part(array, _ONE, {"solver": "paper", "num_sources": 1}) for array in (_FLAT, "ps3-eye")
    ],
}
_HELP = (
    "audio (the default solver), responses (that solver for heads, spheres and B-format), voices, "
    "sbl, narrowband or wideband (snapshots at one frequency or many), or paper. Default: all."
)


def compile(
    parts: Annotated[list[str] | None, typer.Argument(metavar="PART", help=_HELP)] = None,
) -> None:
    """Compile the kernels now, so that no later run waits: for a service or a container image."""
    for name in parts or ():
        if name not in PARTS:
            raise SettingsError(
                f"There is no part {name!r}. Give any of {', '.join(PARTS)}, or none."
            )
    from .._arrays.array import Array
    from .._compiler.jit import cache_folder
    from .._messages import Stream
    from .._runtime.nodes.warm_up import warm_up
    from .._settings import Settings

    if (folder := cache_folder()) is None:
        raise OutputError(
            "No folder can be written to keep the kernels. Set NUMBA_CACHE_DIR to one."
        )
    for name in dict.fromkeys(parts or PARTS):
        start = time.monotonic()
        for array, frequencies_hz, settings in PARTS[name]:
            stream = Stream(Array.load(array), 16_000.0, frequencies_hz=frequencies_hz)
            warm_up(stream, Settings.parse(settings), spectrum=False)
        print(f"{name:12}{time.monotonic() - start:5.1f} s", flush=True)
    print(f"The kernels are kept under {folder}, for this kind of processor.")
