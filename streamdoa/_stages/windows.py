"""The sliding window."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._messages import SnapshotBlock


def sliding_windows(
    blocks: Iterable[SnapshotBlock], length: int, hop: int
) -> Iterator[SnapshotBlock]:
    """Yield `length` snapshots from each multiple of `hop`. No window spans a gap."""
    held: SnapshotBlock | None = None
    for block in blocks:
        start, snapshots = block.first_sample, block.snapshots
        if held is not None and held.end_sample == start:
            start = held.first_sample
            snapshots = np.concatenate([held.snapshots, snapshots], axis=2)
        first = -(-start // hop) * hop
        while first + length <= block.end_sample:
            at = first - start
            yield SnapshotBlock(block.stream, first, snapshots[..., at : at + length])
            first += hop
        rest = snapshots[..., first - start :]
        held = SnapshotBlock(block.stream, first, rest) if rest.shape[2] else None
