"""What every reader of a recording offers, and how several are read as one."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from streamdoa.plugins import MAX_CHANNELS, MAX_RATE_HZ, check_limit

BLOCK_FRAMES = 4096

# The first frame of each block, and its (frames, channels).
Blocks = Iterator[tuple[int, NDArray[np.float32]]]


class Reader(Protocol):
    """An open recording. `frames` is None where only reading it all will tell."""

    path: Path
    channels: int
    rate_hz: float
    frames: int | None

    def blocks(self, start: int = 0) -> Blocks:
        """From frame `start` or before, each at a multiple of `BLOCK_FRAMES`. Damage is a gap."""

    def close(self) -> None: ...


def check_limits(reader: Reader) -> None:
    name = reader.path.name
    check_limit(f"The number of channels in {name}", reader.channels, MAX_CHANNELS, "Use fewer.")
    check_limit(f"The sample rate of {name}", reader.rate_hz, MAX_RATE_HZ, "Resample it.")


def side_by_side(sources: Sequence[Blocks]) -> Blocks:
    """The channels of all, in order, to the end of the shortest."""
    first, heads = 0, [(-1, np.empty((0, 1), np.float32))] * len(sources)
    while True:
        for index, source in enumerate(sources):
            while heads[index][0] < first:
                if (head := next(source, None)) is None:
                    return
                heads[index] = head
        # What damage took from one is left out of all, so that they stay in step.
        if (latest := max(at for at, _ in heads)) > first:
            first = latest
            continue
        frames = min(len(samples) for _, samples in heads)
        yield first, np.hstack([samples[:frames] for _, samples in heads])
        first += frames
