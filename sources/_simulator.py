"""`sim:NAME` and `sim:FILE.toml`: a simulated scenario, with its truth."""

from collections.abc import Iterator

from streamdoa import AudioBlock, Request, SnapshotBlock
from streamdoa.plugins import simulate_scenario


def open_simulation(request: Request) -> Iterator[AudioBlock | SnapshotBlock]:
    return simulate_scenario(request.target.partition(":")[2], request)
