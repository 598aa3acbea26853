"""What the check has to say."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

# A fault makes directions wrong, and a caution makes them less accurate.
Level = Literal["fault", "caution", "note", "ok"]


@dataclass(frozen=True)
class Finding:
    """One thing that the check found.

    Attributes:
        kind: A word for it, such as "dead" or "order".
        channels: The input channels that it is about.
        mended: Whether the corrected array puts it right.
    """

    level: Level
    kind: str
    text: str
    channels: tuple[int, ...] = ()
    mended: bool = False


def listed(items: Iterable[object]) -> str:
    """As in "1, 2 and 5"."""
    *most, last = map(str, items)
    return f"{', '.join(most)} and {last}" if most else last


def subject(channels: Iterable[int], one: str = "is", many: str = "are") -> str:
    """As in "Channel 1 is", or "Channels 1 and 2 are"."""
    numbers = list(channels)
    return (
        f"Channel {numbers[0]} {one}" if len(numbers) == 1 else f"Channels {listed(numbers)} {many}"
    )
