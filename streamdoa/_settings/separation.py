"""Settings of the separation."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from .model import Model


def _angles(value: Any) -> Any:
    parts = value.replace(":", ",").split(",") if isinstance(value, str) else value
    parts = list(parts) if isinstance(parts, list | tuple) else [parts]
    return [*parts, 0.0] if len(parts) == 1 else parts


# An azimuth, or [azimuth, elevation] in a file or in Python, and AZIMUTH:ELEVATION as a flag.
Direction = Annotated[
    tuple[Annotated[float, Field(ge=-360, le=360)], Annotated[float, Field(ge=-90, le=90)]],
    BeforeValidator(_angles),
]


class SeparationSettings(Model):
    voices: bool = Field(
        False,
        description="Separate each track's voice, and give it to subscribers and the live view.",
    )
    beam_deg: tuple[Direction, ...] = Field(
        (),
        max_length=16,
        description="Also listen in this direction: an azimuth, or AZIMUTH:ELEVATION. It may "
        "repeat. The voices have the ids -1, -2 and so on.",
    )
