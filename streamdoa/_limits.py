"""Sizes past which input is refused, before anything of that size is allocated."""

from ._errors import LimitError

MAX_CHANNELS = 512
MAX_PLAYBACK_CHANNELS = 8
MAX_RATE_HZ = 768_000
MAX_FREQUENCIES = 4_096
MAX_WINDOW_SNAPSHOTS = 16_384
MAX_WINDOW_VALUES = 1 << 25  # frequencies × sensors × snapshots
MAX_GRID_POINTS = 1_000_000
MAX_DICTIONARY_VALUES = 1 << 26  # frequencies × sensors × grid points
MAX_TABLE_VALUES = 1 << 25  # of a measured response
MAX_SOURCES = 64
MAX_MESSAGE_BYTES = 32 << 20
MAX_HEADER_BYTES = 256 << 10
MAX_TRACKS = 1_024  # in one message
MAX_SPECTRUM_POINTS = 3_600
MAX_TRUTH_STRETCHES = 256  # a message carries no more of a simulation's truth
MAX_TEXT_FILE_BYTES = 1 << 20  # geometry, pipeline and scenario files


def check_limit(what: str, size: float, limit: int, way_out: str) -> None:
    """Raise `LimitError` unless `size` is at most `limit`."""
    if not size <= limit:
        raise LimitError(f"{what} is {size:,.0f}, past the limit of {limit:,}. {way_out}")
