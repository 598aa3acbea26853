"""Streams the sound of a camera's or a phone's file, through FFmpeg's libraries."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdoa import InputError

from ._lossy import opus_order, warn_of_loss
from ._readers import BLOCK_FRAMES, Blocks, check_limits, side_by_side

# Where a file starts with what, and FFmpeg's name for its format. FFmpeg is never left to guess,
# since it would take a playlist for a recording, and open whatever that names.
_SIGNS = [
    (0, b"\x1a\x45\xdf\xa3", "matroska"),
    *((4, box, "mov") for box in (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")),
    (0, b"wvpk", "wv"),
    (0, b"OggS", "ogg"),
    (8, b"AVI ", "avi"),
    (0, b"caff", "caf"),
    (0, b"\xff\xf1", "aac"),
    (0, b"\xff\xf9", "aac"),
]
_JUMP_S = 0.05  # timestamps are rounded, and a phone's are uneven
_SHORT_S = 0.5

_log = logging.getLogger("streamdoa")


def container_format(start: bytes) -> str | None:
    """FFmpeg's name for the format of a file that starts so."""
    return next((name for at, sign, name in _SIGNS if start.startswith(sign, at)), None)


class ContainerReader:
    """A `Reader` of the first audio track with `wanted` channels, or else of all side by side."""

    def __init__(self, path: Path, kind: str, wanted: int) -> None:
        try:
            import av
        except ImportError:
            raise InputError(
                f"Reading {path.name} needs PyAV. Install it with streamdoa's `media` extra: "
                "pip install 'streamdoa[media]'"
            ) from None
        self.path, self._kind, self._av = path, kind, av
        self.frames: int | None = None
        with ExitStack() as self._files:
            # Each track has a demuxer of its own, so that none waits in memory for another.
            chosen = self._chosen(self._open(), wanted)
            self._tracks = [self._open().streams[track.index] for track in chosen]
            self.channels: int = sum(track.channels for track in chosen)
            self.rate_hz: float = chosen[0].rate
            check_limits(self)
            self._warn_of_loss()
            self._files = self._files.pop_all()

    def blocks(self, start: int = 0) -> Blocks:
        end = 0
        for first, samples in side_by_side([_aligned(self._decoded(t)) for t in self._tracks]):
            end = first + len(samples)
            yield first, samples
        if not end:
            raise InputError(f"{self.path} holds no audio that can be read. Copy it again.")
        if (stated_s := _stated_s(self._tracks[0])) > end / self.rate_hz + _SHORT_S:
            _log.warning(
                "%s holds %.2f s of audio, but its header says %.2f s. It was cut short.",
                *(self.path.name, end / self.rate_hz, stated_s),
            )

    def close(self) -> None:
        self._files.close()

    def _open(self) -> Any:
        try:
            file = self._files.enter_context(self.path.open("rb"))
            return self._files.enter_context(
                self._av.open(file, "r", self._kind, metadata_errors="replace")
            )
        except (self._av.FFmpegError, OSError) as error:
            index = " A recorder that was stopped abruptly leaves it without its index."
            raise InputError(
                f"Cannot read {self.path}: {error.strerror}.{index * (self._kind == 'mov')} Copy "
                "it again, or repair it."
            ) from None

    def _chosen(self, container: Any, wanted: int) -> list[Any]:
        tracks = [t for t in container.streams.audio if t.codec_context and t.channels and t.rate]
        if not tracks:
            raise InputError(
                f"{self.path} has no audio track that can be decoded. Give a recording with sound."
            )
        fitting = [track for track in tracks if track.channels >= wanted]
        if fitting:
            chosen = [min(fitting, key=lambda track: (_is_lossy(track), track.channels))]
        else:
            chosen = [track for track in tracks if track.rate == tracks[0].rate]
        if len(tracks) > 1:
            _log.info(
                "%s has %d audio tracks. Reading, counting from 0: %s.",
                *(self.path.name, len(tracks), ", ".join(str(tracks.index(t)) for t in chosen)),
            )
        return chosen

    def _warn_of_loss(self) -> None:
        if self._kind == "wv":
            with self.path.open("rb") as file:
                if file.read(25)[-1] & 8:  # the flag of hybrid mode
                    warn_of_loss(self.path.name, "hybrid WavPack")
        if lossy := [track for track in self._tracks if _is_lossy(track)]:
            names = [place.name for track in self._tracks for place in track.layout.channels]
            bass = names.index("LFE") if "LFE" in names else None
            warn_of_loss(self.path.name, lossy[0].codec.name, bass)

    def _order(self, track: Any) -> list[int] | None:
        tags = " ".join([*track.metadata.values(), *track.container.metadata.values()])
        if track.codec.name == "opus" and "Lav" in tags:
            return opus_order(self.path.name, track.codec_context.extradata or b"")
        return None

    def _decoded(self, track: Any) -> Blocks:
        """The track's frames, each at its own sample, which is later than the last after a loss."""
        to_float, order = self._av.AudioResampler("flt"), self._order(track)
        form, origin_s, due = (track.channels, track.rate), None, 0
        for frame, after_damage in self._frames(track):
            if (frame.layout.nb_channels, frame.rate) != form:
                _log.warning(
                    "%s changes its channels or its rate at %.2f s, and is read up to there.",
                    *(self.path.name, due / self.rate_hz),
                )
                return
            if frame.time is not None:
                origin_s = frame.time - due / self.rate_hz if origin_s is None else origin_s
                late_s = frame.time - origin_s - due / self.rate_hz
                if late_s > (0.002 if after_damage else _JUMP_S):
                    due += round(late_s * self.rate_hz)
                else:
                    origin_s += late_s  # so that slow drift does not add up to a jump
            for converted in to_float.resample(frame):
                samples = np.asarray(converted.to_ndarray(), np.float32).reshape(-1, form[0])
                yield due, samples if order is None else samples[:, order]
                due += len(samples)

    def _frames(self, track: Any) -> Iterator[tuple[Any, bool]]:
        damaged = False
        try:
            for packet in track.container.demux(track):
                try:
                    frames = packet.decode()
                except self._av.FFmpegError:
                    frames, damaged = [], True
                for frame in frames:
                    yield frame, damaged
                    damaged = False
        except (self._av.FFmpegError, OSError) as error:
            _log.warning("%s cannot be read to its end: %s.", self.path.name, error.strerror)


def _is_lossy(track: Any) -> bool:
    return not track.codec.lossless


def _stated_s(track: Any) -> float:
    """The track's length by the header, or 0. The file's length may be that of another track."""
    if track.duration:
        return float(track.duration * track.time_base)
    alone = len(track.container.streams) == 1
    return (
        float((track.container.duration or 0) / 1e6 - (track.start_time or 0) * track.time_base)
        * alone
    )


def _aligned(pieces: Blocks) -> Blocks:
    """The same samples in whole blocks. A block that a gap breaks into is left out."""
    first, count = 0, 0
    held: list[NDArray[np.float32]] = []
    for at, samples in pieces:
        if at > first + count:
            first, count, held = -(-at // BLOCK_FRAMES) * BLOCK_FRAMES, 0, []
        held.append(samples[max(first - at, 0) :])
        count += len(held[-1])
        if count >= BLOCK_FRAMES:
            joined = np.concatenate(held)
            while len(joined) >= BLOCK_FRAMES:
                yield first, joined[:BLOCK_FRAMES]
                first, joined = first + BLOCK_FRAMES, joined[BLOCK_FRAMES:]
            count, held = len(joined), [joined]
    if count:
        yield first, np.concatenate(held)
