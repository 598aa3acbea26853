"""`mics:FOLDER` or `mics:PATTERN`: one recording, with a mono file for each microphone."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import pairwise
from pathlib import Path

from streamdoa import Array, AudioBlock, Gap, InputError, Request
from streamdoa.plugins import MAX_CHANNELS, check_limit, mono_files

from ._audio_file import audio_messages, audio_stream, first_wanted
from ._opening import open_reader
from ._pcm import fewest_channels
from ._readers import Reader, side_by_side

_NARROW = "Pick one recording's files with a pattern, such as 'mics:FOLDER/take1_mic*.wav'."
_ARCHIVE = "For separate recordings, leave out mics: and add --out-dir."

_log = logging.getLogger("streamdoa")


def open_mono_files(request: Request) -> Iterator[AudioBlock | Gap]:
    """The files, in natural order, as the channels of one stream."""
    place = os.path.expanduser(request.target.partition(":")[2])
    paths, name = mono_files(place), f"mics:{os.path.basename(os.path.abspath(place))}"
    check_limit(f"The number of files in {name}", len(paths), MAX_CHANNELS, _NARROW)
    with ExitStack() as stack:
        readers = [
            stack.enter_context(closing(open_reader(path, request, mono=True))) for path in paths
        ]
        _check_alike(name, readers)
        _check_names(name, paths, request.require_array())
        lengths = [reader.frames for reader in readers if reader.frames is not None]
        rate_hz = readers[0].rate_hz
        stream = audio_stream(request, name, len(paths), rate_hz, min(lengths, default=None))
        if len(set(lengths)) > 1:
            _log.warning(
                "The files of %s differ in length, from %d to %d samples. They are read to the "
                "end of the shortest. Directions are right only if they start at the same sample.",
                name,
                min(lengths),
                max(lengths),
            )
        start = first_wanted(request, stream)
        blocks = side_by_side([reader.blocks(start) for reader in readers])
        return audio_messages(stream, blocks, stack.pop_all())


def _check_alike(name: str, readers: list[Reader]) -> None:
    first = readers[0]
    for reader in readers:
        if reader.channels != 1:
            raise InputError(
                f"{name} must be mono files, but {reader.path.name} has {reader.channels} "
                f"channels. {_ARCHIVE} {_NARROW}"
            )
        if reader.rate_hz != first.rate_hz:
            raise InputError(
                f"{first.path.name} is at {first.rate_hz} Hz and {reader.path.name} at "
                f"{reader.rate_hz} Hz, so they are not one recording. {_NARROW}"
            )


def _check_names(name: str, paths: list[Path], array: Array) -> None:
    """A stray or missing file would shift every channel after it, so look hard at the names."""
    names = [path.name for path in paths]
    listed = ", ".join(names if len(names) <= 16 else [*names[:12], "...", *names[-2:]])
    counted = _count_up([os.path.splitext(path)[0].casefold() for path in paths])
    least = fewest_channels(array)
    spare_allowed = array.channels is not None and (counted or len(paths) == array.input_channels)
    if len(paths) < least or (len(paths) > least and not spare_allowed):
        raise InputError(
            f"{name} has {len(paths)} files ({listed}), but {array.name or 'the array'} needs "
            f"{least}, one for each channel. {_NARROW} {_ARCHIVE}"
        )
    if counted:
        _log.info("The channels of %s are, in order: %s.", name, listed)
    else:
        _log.warning(
            "The names in %s do not count up by one, so check the order of the channels: %s. "
            "To change it, number the files.",
            name,
            listed,
        )


def _count_up(names: list[str]) -> bool:
    """Whether the names differ only in one number that rises by one."""
    if len({tuple(re.split("[0-9]+", name)) for name in names}) > 1:
        return False
    numbers = zip(*(map(int, re.findall("[0-9]+", name)) for name in names), strict=True)
    varying = [column for column in numbers if len(set(column)) > 1]
    return len(varying) == 1 and all(b == a + 1 for a, b in pairwise(varying[0]))
