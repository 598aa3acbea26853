"""Reads all the sound that an audio file holds, even if it is unfinished, cut short or damaged."""

import io
import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from streamdoa import InputError

from ._audio_header import Span, misdescribed_samples
from ._lossy import ogg_order, warn_of_loss
from ._readers import BLOCK_FRAMES, Blocks, check_limits

_SAMPLE_BYTES = {"PCM_S8": 1, "PCM_U8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3}
_SAMPLE_BYTES |= {"PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_UNKNOWN_FRAMES = 1 << 60

_log = logging.getLogger("streamdoa")


class UnknownFormat(InputError):
    """libsndfile cannot open a file."""


class AudioReader:
    """A `Reader` of what libsndfile reads."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._part: _Part | None = None
        self._sound = self._open()
        self.channels: int = self._sound.channels
        self.rate_hz: float = self._sound.samplerate
        known = self._sound.frames < _UNKNOWN_FRAMES and path.is_file()
        self.frames: int | None = self._sound.frames if known else None
        try:
            self._check()
            self._order = ogg_order(path, self.channels) if self._sound.format == "OGG" else None
        except Exception:
            self.close()
            raise

    def blocks(self, start: int = 0) -> Blocks:
        wanted = start // BLOCK_FRAMES * BLOCK_FRAMES
        first = wanted if wanted and self._go_to(wanted) else 0
        while True:
            samples = np.full((BLOCK_FRAMES, self.channels), np.nan, np.float32)
            try:
                samples = samples[: self._sound.buffer_read_into(samples, "float32")]
            except soundfile.LibsndfileError:
                if (resumed := self._skip_damage(first)) is not None:
                    first = resumed
                    continue
                samples = samples[~np.isnan(samples[:, -1])]
            if len(samples):
                yield first, samples if self._order is None else samples[:, self._order]
            if len(samples) < BLOCK_FRAMES:
                return self._check_end(first + len(samples))
            first += BLOCK_FRAMES

    def close(self) -> None:
        self._sound.close()
        if self._part is not None:
            self._part.close()

    def _open(self) -> Any:
        path = self.path
        try:
            if path.is_file():
                with path.open("rb") as file:
                    span = misdescribed_samples(file)
                if span is not None and (sound := self._open_span(span)) is not None:
                    return sound
            if path.suffix.lower() == ".raw":  # soundfile would believe the name
                self._part = _Part(path, 0, path.stat().st_size)
            return _Sequential(self._part or _native(path))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except soundfile.LibsndfileError as error:
            if path.is_file() and not path.stat().st_size:
                raise InputError(f"{path} is empty. Record or copy it again.") from None
            raise UnknownFormat(
                f"Cannot read {path} as audio: {error.error_string.rstrip('.')}. Give WAV, FLAC, "
                "AIFF, CAF, WavPack, Opus, MKV, MP4 or MOV; raw PCM, with --rate, --channels and "
                "--format; or snapshots in a .npy, .npz or .mat file."
            ) from None

    def _open_span(self, span: Span) -> Any:
        """The samples alone, in the format that the header states. None if they are compressed."""
        with soundfile.SoundFile(io.BytesIO(span.header)) as stated:
            rate_hz, channels, subtype = stated.samplerate, stated.channels, stated.subtype
            usual = "BIG" if stated.format in ("AIFF", "CAF", "AU") else "LITTLE"
            endian = usual if stated.endian == "FILE" else stated.endian
        if subtype not in _SAMPLE_BYTES:
            return None
        held, per_s = span.stop - span.start, _SAMPLE_BYTES[subtype] * channels * rate_hz
        if held * rate_hz >= per_s:
            plausible = 0 < span.claimed < max(0x7F000000 - 1024, 2 * held)
            _log.warning(
                "%s holds %.2f s of audio, but its header %s. It was cut short, or its recorder "
                "did not finish it. All that it holds is read.",
                self.path.name,
                held / per_s,
                f"says {span.claimed / per_s:.2f} s" if plausible else "gives no length",
            )
        self._part = _Part(self.path, span.start, span.stop)
        return _Sequential(self._part, "r", rate_hz, channels, subtype, endian, "RAW")

    def _check(self) -> None:
        check_limits(self)
        if self.frames == 0:
            raise InputError(f"{self.path} holds no audio. Record or copy it again.")
        if self._sound.format in ("MP3", "OGG"):
            warn_of_loss(self.path.name, self._sound.subtype.lower())

    def _go_to(self, frame: int) -> bool:
        """Seek, or else go back to the start. FLAC's decoder is useless after an error."""
        try:
            self._sound.seek(frame)
        except soundfile.LibsndfileError:
            self.close()
            self._sound = self._open()
            return False
        return True

    def _skip_damage(self, first: int) -> int | None:
        """Go to a block after the one that failed, in ever longer steps. None if there is none."""
        if not self.path.is_file():
            return None
        for power in range(16):
            frame = first + (BLOCK_FRAMES << power)
            if frame >= (self.frames or _UNKNOWN_FRAMES):
                break
            self.close()
            self._sound = self._open()
            if self._go_to(frame):
                return frame
        return None

    def _check_end(self, frames: int) -> None:
        if not frames:
            raise InputError(f"{self.path} holds no audio that can be read. Copy it again.")
        if frames < (self.frames or 0) and self._sound.format != "MP3":  # its length is a guess
            _log.warning(
                "%s holds %.2f s of audio, but its header says %.2f s. It was cut short.",
                self.path.name,
                frames / self.rate_hz,
                (self.frames or 0) / self.rate_hz,
            )


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read. In FLAC that is slow, and fails near an unfinished end."""

    def seekable(self) -> bool:
        return False


class _Part(io.RawIOBase):
    """The bytes of a file from `start` up to `stop`, as a file."""

    def __init__(self, path: Path, start: int, stop: int) -> None:
        self._file, self._start, self._stop = io.FileIO(path), start, stop
        self.seek(0)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = (self._start, self._file.tell(), self._stop)[whence]
        return self._file.seek(origin + offset) - self._start

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(memoryview(buffer)[: max(self._stop - self._file.tell(), 0)])

    def close(self) -> None:
        self._file.close()


def _native(path: Path) -> str | bytes:
    """soundfile cannot encode a name that is not valid in the system's encoding."""
    return str(path) if os.name == "nt" else os.fsencode(path)
