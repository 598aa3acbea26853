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
    """The frames that `track` makes of `blocks`. A recording's last has the voices to its end."""
    from .._separation.separator import Separator, joined

    settings, front_end = stages.settings, stages.front_end
    if stream.frequencies_hz is not None:
        raise SettingsError(
            f"Voices are cut from audio, but {stream.name or 'the input'} has snapshots. "
            "Give a recording or a microphone, or ask for no voices or beams."
        )
    if not settings.voices:
        raise SettingsError("Nothing takes the beams. Add --out voices:FOLDER, or --voices.")
    separator = Separator(stream, settings.beam_deg)
    hop = round(front_end.hop * front_end.step_s * stream.rate_hz)

    def heard() -> Iterator[Block]:
        for block in blocks:
            separator.hear(cast(AudioBlock, block))
            yield block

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
