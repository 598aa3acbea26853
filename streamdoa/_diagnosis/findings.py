"""What the check has to say."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from .._arrays.array import Array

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


@dataclass(frozen=True)
class Diagnosis:
    """What the check found.

    Attributes:
        corrected: The array that fits, which may be the given one. None if that is unsettled.
        misfit: What the best order and size of the array leave unexplained of the coherence.
    """

    findings: list[Finding]
    corrected: Array | None
    misfit: float = math.inf

    @property
    def faults(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.level == "fault"]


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
