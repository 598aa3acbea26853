"""Acoular's microphone file: a `pos` element with x, y and z for each microphone, in order."""

from typing import Any
from xml.etree import ElementTree

from ..._errors import GeometryError
from .cells import number


def read_acoular(text: str) -> dict[str, Any]:
    if "<!ENTITY" in text:  # entities can blow a small file up to any size
        raise GeometryError("It defines XML entities. Write their values out.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise GeometryError(f"It is not valid XML: {error}.") from None
    points = [_attributes(element) for element in root.iter() if _plain(element.tag) == "pos"]
    if not points:
        raise GeometryError(
            'It has no <pos x="..." y="..." z="..."/> elements, as Acoular\'s microphone files do.'
        )
    axes = "xyz" if any("z" in point for point in points) else "xy"
    positions = [
        [_coordinate(point, axis, count) for axis in axes] for count, point in enumerate(points, 1)
    ]
    stated = _attributes(root)
    return {"positions": positions, "units": stated.get("units", stated.get("unit"))}


def _coordinate(point: dict[str, str], axis: str, count: int) -> float:
    if (value := number(point.get(axis, ""))) is None:
        raise GeometryError(
            f"<pos> number {count} has {axis}={point.get(axis, '')!r:.40}. Give a number."
        )
    return value


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_plain(name): value for name, value in element.attrib.items()}


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()
