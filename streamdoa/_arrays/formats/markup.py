"""Microphone files in XML: Acoular's and HARK's."""

import logging
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..._errors import GeometryError
from ..angles import unit_vectors
from ..positions import checked_positions, spacing
from .cells import number

Attributes = dict[str, str]


def read_xml(text: str) -> dict[str, Any]:
    if "<!ENTITY" in text:  # entities can blow a small file up to any size
        raise GeometryError("It defines XML entities. Write their values out.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise GeometryError(f"It is not valid XML: {error}.") from None
    stated = _attributes(root)
    unit = stated.get("units", stated.get("unit"))
    if points := [_attributes(element) for element in _named(root, "pos")]:
        return {"positions": _cartesian(points, "pos"), "units": unit}
    if lists := _named(root, "positions"):
        return _hark(lists, unit)
    raise GeometryError(
        'It has no <pos x="..." y="..." z="..."/> elements, as Acoular\'s files do, nor HARK\'s '
        '<positions type="microphone">.'
    )


def _hark(lists: list[ElementTree.Element], unit: str | None) -> dict[str, Any]:
    """The microphones in the order of their ids, which HARK takes for the order of the channels."""
    kinds = [_attributes(one).get("type", "microphone").strip().lower() for one in lists]
    if kinds.count("microphone") != 1:
        raise GeometryError(
            f"It lists HARK positions of type {', '.join(kinds):.80}. Give the file that has one "
            '<positions type="microphone">, which describes the array.'
        )
    microphones = lists[kinds.index("microphone")]
    points = [_attributes(element) for element in _named(microphones, "position")]
    if _attributes(microphones).get("coordinate", "").strip().lower() == "polar":
        azimuth, elevation, radius = (
            np.array(_column(points, "position", name))
            for name in ("azimuth", "elevation", "radius")
        )
        places = checked_positions(radius[:, None] * unit_vectors(azimuth, elevation))
    else:
        places = checked_positions(_cartesian(points, "position"))
    if any("id" in point for point in points):
        ids = _column(points, "position", "id")
        if len(set(ids)) < len(ids):
            raise GeometryError("Two <position> elements have the same id. Give each its own.")
        places = places[np.argsort(ids)]
    # HARK's manual says millimetres, but its own example is in metres, and so are users' files.
    if unit is None and spacing(places) > 2:
        logging.getLogger("streamdoa").info("HARK's positions are taken as millimetres.")
        unit = "mm"
    return {"positions": places, "units": unit}


def _cartesian(points: list[Attributes], tag: str) -> list[tuple[float, ...]]:
    axes = "xyz" if any("z" in point for point in points) else "xy"
    return list(zip(*(_column(points, tag, axis) for axis in axes), strict=True))


def _column(points: list[Attributes], tag: str, name: str) -> list[float]:
    values = []
    for count, point in enumerate(points, 1):
        if (value := number(point.get(name, ""))) is None:
            raise GeometryError(
                f"<{tag}> number {count} has {name}={point.get(name, '')!r:.40}. Give a number."
            )
        values.append(value)
    return values


def _named(parent: ElementTree.Element, tag: str) -> list[ElementTree.Element]:
    return [element for element in parent.iter() if _plain(element.tag) == tag]


def _attributes(element: ElementTree.Element) -> Attributes:
    return {_plain(name): value for name, value in element.attrib.items()}


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()
