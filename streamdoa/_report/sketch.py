"""Draws an array in text, with each sensor as the number of its input channel."""

from collections.abc import Sequence

import numpy as np

from .._types import Floats

# A character is about twice as tall as it is wide.
_ASPECT = 2
_FEWEST_ROWS, _MOST_ROWS = 6, 15  # from the centre
_POINTS_TO = {"x": "azimuth 0°", "y": "azimuth 90°", "z": "elevation 90°"}


def sketch(positions: Floats, channels: Sequence[int]) -> list[str]:
    """The view from above, or from the side if that parts the sensors better.

    Sensors that hide one another show as *.
    """
    centred = positions - (positions.max(axis=0) + positions.min(axis=0)) / 2
    labels = [str(channel) for channel in channels]
    views = [(0, 1), (0, 2), (1, 2)]
    sizes = range(_FEWEST_ROWS, _MOST_ROWS + 1)
    cells, view = max(
        ((_cells(centred, view, rows, labels), view) for view in views for rows in sizes),
        key=lambda trial: sum(label != "*" for label in trial[0].values()),
    )
    across, up = ("xyz"[axis] for axis in view)
    height = max(abs(row) for row, _ in cells) + 1
    width = max(abs(column) for _, column in cells) + 5
    canvas = [[" "] * (2 * width + 1) for _ in range(2 * height + 1)]
    for line in canvas:
        line[width] = "|"
    canvas[height] = list(f"{'-' * width}+{'-' * width}")
    for (row, column), label in cells.items():
        text = f" {label} " if row == 0 else label
        start = width + column - len(text) // 2
        canvas[height - row][start : start + len(text)] = text
    lines = ["".join(line).rstrip() for line in canvas]
    lines[height] += f"> {across}, {_POINTS_TO[across]}"
    whence = {"xy": "above", "xz": "−y", "yz": "+x"}[across + up]
    hidden = " A * is several sensors." if "*" in cells.values() else ""
    return [
        f"Seen from {whence}, about its centre. The numbers are input channels, from 0.{hidden}",
        "",
        f"{' ' * width}^ {up}, {_POINTS_TO[up]}",
        *lines,
    ]


def _cells(
    centred: Floats, view: tuple[int, int], rows: int, labels: Sequence[str]
) -> dict[tuple[int, int], str]:
    """Labels by (row, column) from the centre, at `rows` rows to the array's farthest reach."""
    scale = rows / np.abs(centred).max()
    places = np.rint(centred[:, view[::-1]] * (scale, _ASPECT * scale)).astype(int).tolist()
    room = max(map(len, labels))
    cells: dict[tuple[int, int], str] = {}
    for (row, column), label in zip(places, labels, strict=True):
        near = ((row, column + step) for step in range(-room, room + 1))
        if rival := next((cell for cell in near if cell in cells), None):
            cells[rival] = "*"
        else:
            cells[row, column] = label
    return cells
