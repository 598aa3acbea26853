"""The sliding window."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._messages import SnapshotBlock, quickly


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
        pieces = [(start, snapshots)]
        if held is not None and held.end_sample == start:
            # Only the seam is copied. Windows that begin in a long block are views of it.
            seam = np.concatenate([held.snapshots, snapshots[..., : length - 1]], axis=2)
            pieces = [(held.first_sample, seam), *pieces[: snapshots.shape[2] >= length]]
        first = -(-pieces[0][0] // hop) * hop
        for start, snapshots in pieces:
            while first + length <= start + snapshots.shape[2]:
                window, any_window = snapshots[..., first - start : first - start + length], True
                yield quickly(
                    SnapshotBlock,
                    stream=block.stream,
                    first_sample=first,
                    snapshots=window,
                    utc=None,
                )
                first += hop
        first = first if any_window else start
        rest = snapshots[..., first - start :].copy("K")  # a source may use its buffer again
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
