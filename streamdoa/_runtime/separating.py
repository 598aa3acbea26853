"""Joins the separation to the tracker: each frame of tracks gets the voices that it explains."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import cast

from .._errors import SettingsError
from .._messages import AudioBlock, Block, Stream, TrackFrame
from .stages import Stages


def with_voices(
    track: Callable[[Iterable[Block]], Iterator[TrackFrame]],
    blocks: Iterable[Block],
    stream: Stream,
    stages: Stages,
) -> Iterator[TrackFrame]:
    """The frames that `track` makes of `blocks`.

    The last has the voices to the end. If the stream's length did not tell which was the last,
    one more follows it for that, with the same tracks.
    """
    from .._separation.separator import Separator, joined

    settings = stages.settings
    if stream.frequencies_hz is not None:
        raise SettingsError(
            f"Voices are cut from audio, but {stream.name or 'the input'} has snapshots. "
            "Give a recording or a microphone, or ask for no voices or beams."
        )
    if not settings.voices:
        raise SettingsError("Nothing takes the beams. Add --out voices:FOLDER, or --voices.")
    separator = Separator(stream, settings.beam_deg)
    hop = stages.hop_in(stream)

    end = 0

    def heard() -> Iterator[Block]:
        nonlocal end
        for block in blocks:
            end = block.end_sample
            separator.hear(cast(AudioBlock, block))
            yield block

    frame: TrackFrame | None = None
    last: TrackFrame | None = None
    for frame in track(heard()):
        if last is not None:
            yield last
        voices = separator.voices(frame.end_sample, frame.tracks, frame.dead_sensors)
        last = replace(frame, voices=tuple(voices))
        if stream.length is None or not 0 <= stream.length - frame.end_sample < hop:
            yield last
            last = None
    if last is not None:
        yield replace(last, voices=tuple(joined([*(last.voices or ()), *separator.finish()])))
    elif frame is not None and (rest := separator.finish()):
        yield replace(frame, end_sample=max(end, frame.end_sample + 1), voices=tuple(rest))
