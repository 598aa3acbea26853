"""What the headings of a table of positions mean."""

import re
from dataclasses import dataclass, field

from ..._errors import GeometryError
from ..units import METRES

_AXES = {"x": "x", "y": "y", "z": "z", "height": "z"}
_FILLER = {"pos", "position", "coord", "coordinate", "location", "axis", "mic", "sensor", "offset"}
_CHANNEL = re.compile(
    r"(?:input |audio )?(?:channels?|chan|ch)(?: no| number| index)?"
    r"(?: from ([01])| ([01]) based)?"
)
_LABEL = re.compile(r"((mic|microphone|sensor|element) ?)?(name|label|id|no|nr|number|index)?")


@dataclass
class Columns:
    """Where things are in a row, counting from 0.

    Attributes:
        axes: The column of x, of y and perhaps of z.
        units: The unit of each axis that has one.
        first_channel: Whether the channel column counts from 0 or from 1, if it says.
        label: The column that names or numbers the sensors.
        unknown: The headings that mean nothing here.
    """

    width: int
    axes: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    unit: int | None = None
    channel: int | None = None
    first_channel: int | None = None
    label: int | None = None
    unknown: dict[int, str] = field(default_factory=dict)


def is_header(cells: list[str]) -> bool:
    """Whether one cell names x and another y."""
    return {"x", "y"} <= {_axis(cell)[0] for cell in cells}


def columns_of(header: list[str]) -> Columns:
    columns = Columns(len(header))
    for index, heading in enumerate(header):
        axis, rest = _axis(heading)
        plain = " ".join(_words(heading))
        if axis is not None:
            if len(rest) > 1 and rest[0] == "in":
                del rest[0]
            if axis in columns.axes:
                raise GeometryError(f"Two columns are headed {axis}. Remove or rename one.")
            if len(rest) > 1 or (rest and rest[0] not in METRES):
                raise GeometryError(
                    f"The heading {heading!r:.60} is unclear. Write {axis}, or {axis} (mm) with "
                    "one of the units m, cm, mm, um, km, in and ft."
                )
            columns.axes[axis] = index
            columns.units.update((axis, unit) for unit in rest)
        elif match := _CHANNEL.fullmatch(plain):
            if columns.channel is not None:
                raise GeometryError("Two columns give the channel. Remove or rename one.")
            first = match[1] or match[2]
            columns.channel, columns.first_channel = index, int(first) if first else None
        elif plain in ("unit", "units"):
            columns.unit = index
        elif columns.label is None and _LABEL.fullmatch(plain) and (plain or index == 0):
            columns.label = index
        else:
            columns.unknown[index] = heading
    return columns


def unit_in_title(title: str) -> str | None:
    """The unit in words such as "positions in mm" or "(cm)", but not in "radius 32 mm"."""
    found = re.findall(r"(?:\bin |\bunits?\W+|[(\[](?=\w+[)\]]))([^\W\d]+)\b", title.lower())
    units = {METRES[word]: word for word in found if word in METRES}
    return units.popitem()[1] if len(units) == 1 else None


def _axis(heading: str) -> tuple[str | None, list[str]]:
    """The axis that a heading names, if any, and its other words."""
    words = [word for word in _words(heading) if word not in _FILLER]
    if words and words[0] in _AXES:
        return _AXES[words[0]], words[1:]
    return None, words


def _words(heading: str) -> list[str]:
    spaced = re.sub(
        r"^(pos|mic)(?=[xyz]\b)|^([xyz])(?=pos|coord|[cm]m$)", r"\g<0> ", heading.lower()
    )
    return re.findall(r"[^\W_]+", spaced)
