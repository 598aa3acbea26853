"""A file of raw PCM, which flags or the array describe."""

import logging
from pathlib import Path

from streamdoa import InputError

from ._pcm import Layout, decode
from ._readers import BLOCK_FRAMES, Blocks

_log = logging.getLogger("streamdoa")


class RawReader:
    """A `Reader`."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self._layout = path, layout
        self.channels, self.rate_hz = layout.input_channels, layout.rate_hz
        self.frames: int | None = None
        if path.is_file():
            self.frames, rest = divmod(path.stat().st_size, layout.frame_bytes)
            if not self.frames:
                raise InputError(f"{path} holds no audio. Record or copy it again.")
            if rest:
                _log.warning(
                    "%s ends within a frame. Check that it has %d channels of %s.",
                    *(path.name, self.channels, layout.sample_format),
                )
        self._file = path.open("rb")

    def blocks(self, start: int = 0) -> Blocks:
        size, first = self._layout.frame_bytes, start // BLOCK_FRAMES * BLOCK_FRAMES
        if first:
            self._file.seek(first * size)
        while len(data := self._file.read(BLOCK_FRAMES * size)) >= size:
            whole = data[: len(data) - len(data) % size]
            yield first, decode(whole, self._layout.sample_format, self.channels)
            first += BLOCK_FRAMES

    def close(self) -> None:
        self._file.close()
