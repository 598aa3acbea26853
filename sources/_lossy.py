"""What lossy codecs do to an array's channels: they blur the phases, and change the order.

Vorbis and Opus store 3 to 8 channels in the order of a cinema's loudspeakers (RFC 7845, 5.1.1.2),
which is not WAV's. Some writers move the channels to suit, and some do not.
"""

import logging
import re
from pathlib import Path

# For each channel in WAV's order, its place in Vorbis's.
_FROM_VORBIS = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
# Unless it is given -mapping_family, FFmpeg's libopus encoder misplaces some of 5 or 7 channels.
# By channels and coupled streams: the place, in WAV's order, at which each comes out.
_MISPLACED = {(5, 2): [0, 1, 4, 2, 3], (7, 2): [0, 1, 4, 3, 5, 2, 6]}
# Not the comments, which other tools copy from their input.
_FFMPEG_VENDOR = re.compile(rb"(?s)(OpusTags|\x03vorbis).{4}(Lavf|ffmpeg)")
_HEADER_BYTES = 1 << 16

_log = logging.getLogger("streamdoa")


def warn_of_loss(name: str, codec: str, bass_channel: int | None = None) -> None:
    bass = f", and may have kept only the bass of channel {bass_channel} (counting from 0)"
    _log.warning(
        "%s has lossy compression (%s), which blurs the phases between channels%s. Directions "
        "may be off. Use a lossless original if there is one.",
        *(name, codec, "" if bass_channel is None else bass),
    )


def ogg_order(path: Path, channels: int) -> list[int] | None:
    """For each channel as it was recorded, its place in an Ogg file. None if none has moved."""
    if channels not in _FROM_VORBIS or not path.is_file():
        return None
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    order, by_ffmpeg = _FROM_VORBIS[channels], bool(_FFMPEG_VENDOR.search(header))
    # In Opus libsndfile may leave no mark but the codec's own name.
    unsigned = re.search(rb"(?s)OpusTags.{4}libopus", header) and b"opusenc" not in header
    if not by_ffmpeg and (unsigned or b"ENCODER=libsndfile" in header):
        return None
    if (at := header.find(b"OpusHead", 0, 100)) >= 0:
        head = header[at : at + 21]
        if head[18:19] != b"\1":
            return None
        misplaced = opus_order(path.name, head) if by_ffmpeg else None
        return order if misplaced is None else [order[place] for place in misplaced]
    if by_ffmpeg:
        return order
    if b"Processed by SoX" not in header:
        _log.warning(
            "%s does not say what wrote it, so its channels are taken in the order stored, as SoX "
            'writes them. If it is from oggenc, give "channels": %s in the array file.',
            *(path.name, order),
        )
    return None


def opus_order(name: str, head: bytes) -> list[int] | None:
    """Where FFmpeg's own decoder puts each channel that its encoder wrote with this OpusHead."""
    if len(head) < 21 or head[18] != 1:
        return None
    order = _MISPLACED.get((head[9], head[20]))
    if order is not None and head[9] == 5:  # the header is the same either way
        _log.warning(
            "FFmpeg writes 5 channels of Opus in one of two orders, and %s does not say which. "
            'Its default is assumed. If it had -mapping_family 1, give "channels": %s in the '
            "array file.",
            *(name, [order.index(channel) for channel in range(5)]),
        )
    return order
