"""The sliding window."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._messages import SnapshotBlock


def sliding_windows(
    blocks: Iterable[SnapshotBlock], length: int, hop: int
) -> Iterator[SnapshotBlock]:
    """Yield `length` snapshots from each multiple of `hop`. No window spans a gap.

    A replay that is too short for any such window gets one of the snapshots that it has.
    """
    held: SnapshotBlock | None = None
    any_window = False
    for block in blocks:
        start, snapshots = block.first_sample, block.snapshots
        if held is not None and held.end_sample == start:
            start = held.first_sample
            snapshots = np.concatenate([held.snapshots, snapshots], axis=2)
        first = -(-start // hop) * hop
        while first + length <= block.end_sample:
            at, any_window = first - start, True
            yield SnapshotBlock(block.stream, first, snapshots[..., at : at + length])
            first += hop
        first = first if any_window else start
        rest = snapshots[..., first - start :]
        held = SnapshotBlock(block.stream, first, rest) if rest.shape[2] else None
    if held is not None and not any_window and not held.stream.live:
        yield replace(held, snapshots=held.snapshots[..., :length])


def finite(blocks: Iterable[SnapshotBlock]) -> Iterator[SnapshotBlock]:
    """Set each snapshot that holds NaN or infinity to zero, which counts as absent."""
    for block in blocks:
        good = np.isfinite(block.snapshots)
        if not good.all():
            block = replace(
                block, snapshots=np.where(good.all(axis=1, keepdims=True), block.snapshots, 0)
            )
        yield block
