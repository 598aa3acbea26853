"""What an array's key `response` may say, and the response that each value stands for."""

import os
from pathlib import Path

from .._errors import GeometryError
from .._types import Floats
from .ambisonics import PATTERNS, BFormat
from .formats.npz import read_npz
from .formats.sofa import read_sofa
from .measured import Measured
from .response import FreeField, Response
from .sphere import RigidSphere
from .steering_table import SteeringTable

NAMES = ("free-field", "rigid-sphere", *PATTERNS)


def may_coincide(given: object) -> bool:
    """Whether a response of this kind tells directions apart with its sensors at one point."""
    return given is not None and not (isinstance(given, str) and given in NAMES[:2])


def is_file(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given).suffix.lower() in (".sofa", ".npz")


def checked_response(
    given: str | os.PathLike[str] | SteeringTable | None,
) -> str | SteeringTable | None:
    """None for free field, a name, or the table in a file."""
    if given is None or isinstance(given, SteeringTable):
        return given
    if isinstance(given, str) and given in NAMES:
        return None if given == "free-field" else given
    if not is_file(given):
        raise GeometryError(
            f"response is {given!r:.80}. Give {', '.join(NAMES)}, or a .sofa or .npz file."
        )
    path = Path(os.path.abspath(os.path.expanduser(given)))
    if not os.path.isfile(path):
        raise GeometryError(
            f"The response {path} is not a file. In an array file, give its path from there."
        )
    return read_npz(path) if path.suffix.lower() == ".npz" else read_sofa(path)[1]


def response_for(
    kind: str | SteeringTable | None,
    positions: Floats,
    wave_speed: float,
    facing: tuple[float, ...] | None,
) -> Response:
    if kind is None:
        return FreeField(positions - positions.mean(axis=0), wave_speed, facing=facing)
    if isinstance(kind, SteeringTable):
        return Measured.of(kind, positions, wave_speed)
    if kind in PATTERNS:
        return BFormat.named(kind, positions, wave_speed)
    return RigidSphere.fitted(positions, wave_speed, facing)
