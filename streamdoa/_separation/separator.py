"""Keeps the audio that the tracks have yet to explain, and cuts each voice from it."""

from collections.abc import Sequence

import numpy as np

from .._arrays.array import response_of
from .._arrays.positions import distances
from .._messages import AudioBlock, Stream, Track, Voice
from .._types import Floats, Floats32
from .analysis import Analysis, Frames, signals_of
from .frames import OVERLAP, Transform
from .mixture import Mixture, Source

_STEP = 4  # frames that share one update of the model
_BEHIND_FRAMES = 7  # tracks tell of sound that is some 0.1 s old
_LEAD_FRAMES = 25  # with those, a voice starts 0.5 s before its track, which takes time to confirm
_MOST_SENSORS = 16  # the cost grows with their cube
_IN_BEAM_DEG = 20.0


class Separator:
    """Give it each block of one stream, and then the tracks of each window that ends in the block.

    Args:
        beams_deg: The azimuth and elevation of each fixed beam.
    """

    def __init__(self, stream: Stream, beams_deg: Sequence[tuple[float, float]] = ()) -> None:
        self._stream, self._transform = stream, Transform(stream.rate_hz)
        self._beams = [Source(-n, *beam) for n, beam in enumerate(beams_deg, 1)]
        self._dead: tuple[int, ...] | None = None
        self._tracks: list[Source] = []
        self._ready: list[Voice] = []
        # For each voice that is under way, what its frames add to samples that are still to come.
        self._tails: dict[int, Floats32] = {}
        self._ended: dict[int, int] = {}
        self._blocks: list[Floats32] = []
        self._start = self._end = self._held_from = self._frame = -1

    def hear(self, block: AudioBlock) -> None:
        """Take more audio. No voice spans a gap."""
        if block.first_sample != self._end:
            self._ready = self.finish()
            hop, length = self._transform.hop, self._transform.length
            self._start, self._frame = block.first_sample, block.first_sample // hop + 1
            self._held_from = block.first_sample - length
            self._blocks = [self._silence()]
            if self._dead is not None:
                self._analysis.skip()
        self._blocks.append(signals_of(block))
        self._end = block.end_sample

    def voices(
        self, end_sample: int, tracks: Sequence[Track], dead: tuple[int, ...]
    ) -> list[Voice]:
        """What is new of each voice, given the tracks after the window up to `end_sample`."""
        if dead != self._dead:
            self._use_sensors(dead)
        self._tracks = [
            Source(t.id, t.azimuth_deg, t.elevation_deg or 0.0, t.active, t.azimuth_deg_per_s)
            for t in tracks
        ]
        self._advance(end_sample // self._transform.hop + 1 - _BEHIND_FRAMES)
        return self._take()

    def finish(self) -> list[Voice]:
        """The rest of each voice, up to the last sample that was heard."""
        if self._tracks or self._tails:
            self._blocks.append(self._silence())
            self._advance((self._end - 1) // self._transform.hop + OVERLAP + 1)
        self._tracks, self._tails, self._ended = [], {}, {}
        return self._take()

    def _silence(self) -> Floats32:
        array = self._stream.array
        return np.zeros((len(array) + len(array.playback_channels), self._transform.length), "f4")

    def _use_sensors(self, dead: tuple[int, ...]) -> None:
        array, transform = self._stream.array, self._transform
        self._dead = dead
        sensors = _spread(array.positions, [n for n in range(len(array)) if n not in dead])
        self._analysis = Analysis(array, sensors, transform, _LEAD_FRAMES)
        response = response_of(array).subset(sensors)
        model = response, transform.frequencies_hz, transform.hop / self._stream.rate_hz
        self._of_tracks, self._of_beams = Mixture(*model), Mixture(*model)

    def _advance(self, stop: int) -> None:
        """Separate the frames before `stop`."""
        first, hop, analysis = self._frame, self._transform.hop, self._analysis
        if stop <= first:
            return
        if len(self._blocks) > 1:
            self._blocks = [np.concatenate(self._blocks, axis=1)]
        sounding = {source.id for source in (*self._tracks, *self._beams)}
        for gone in sorted(self._tails.keys() - sounding):
            self._emit(gone, first, self._tails.pop(gone))  # it fades out with the taper
            self._ended[gone] = first + OVERLAP - 1
        earliest = first - len(analysis)
        self._ended = {key: frame for key, frame in self._ended.items() if frame > earliest}
        for source in self._tracks:
            if source.id not in self._tails:
                for frame in range(self._ended.get(source.id, earliest), first, _STEP):
                    frames = analysis.earlier(first - frame, _STEP)
                    self._separate(self._of_tracks, self._tracks, {source.id}, frame, frames, False)
        others = [track for track in self._tracks if not self._in_a_beam(track)]
        for frame in range(first, stop, _STEP):
            count, at = min(_STEP, stop - frame), (frame - OVERLAP) * hop - self._held_from
            frames = analysis.add(self._blocks[0][:, at : at + (count + OVERLAP - 1) * hop])
            self._separate(self._of_tracks, self._tracks, sounding, frame, frames, True)
            if beams := {beam.id for beam in self._beams}:
                self._separate(self._of_beams, self._beams + others, beams, frame, frames, True)
        self._frame = stop
        spare = max((stop - OVERLAP) * hop - self._held_from, 0)
        self._blocks, self._held_from = [self._blocks[0][:, spare:]], self._held_from + spare

    def _in_a_beam(self, track: Source) -> bool:
        """Such a track is what the beam listens to, and not something to take out of it."""
        return any(
            abs((track.azimuth_deg - beam.azimuth_deg + 180) % 360 - 180) < _IN_BEAM_DEG
            and abs(track.elevation_deg - beam.elevation_deg) < 2 * _IN_BEAM_DEG
            for beam in self._beams
        )

    def _separate(
        self,
        mixture: Mixture,
        sources: Sequence[Source],
        wanted: set[int],
        frame: int,
        frames: Frames,
        learn: bool,
    ) -> None:
        whole = len(frames[0]) * self._transform.hop
        for source, part in zip(sources, mixture.split(*frames, sources, learn), strict=True):
            if source.id in wanted:
                samples = self._transform.samples(part)
                samples[:-whole] += self._tails.get(source.id, 0)
                self._tails[source.id] = samples[whole:]
                self._emit(source.id, frame, samples[:whole])

    def _emit(self, voice: int, frame: int, samples: Floats32) -> None:
        """`samples` start where `frame` does. None is given twice, or outside what was heard."""
        hop = self._transform.hop
        at = (frame - OVERLAP) * hop
        first = max(at, self._start, (self._ended.get(voice, 0) - OVERLAP) * hop)
        if len(kept := samples[first - at : max(self._end - at, 0)]):
            self._ready.append(Voice(voice, first, kept, self._stream.rate_hz))

    def _take(self) -> list[Voice]:
        ready, self._ready = self._ready, []
        return joined(ready)


def joined(voices: Sequence[Voice]) -> list[Voice]:
    """The same samples, with each unbroken stretch of a voice as one block."""
    runs: list[list[Voice]] = []
    for voice in sorted(voices, key=lambda voice: (voice.id, voice.first_sample)):
        if not runs or (runs[-1][-1].id, runs[-1][-1].end_sample) != (voice.id, voice.first_sample):
            runs.append([])
        runs[-1].append(voice)
    return [
        Voice(
            run[0].id, run[0].first_sample, np.concatenate([v.samples for v in run]), run[0].rate_hz
        )
        for run in runs
    ]


def _spread(positions: Floats, alive: list[int]) -> list[int]:
    """The first of `alive`, and as many more as are affordable, each farthest from those before."""
    if len(alive) <= _MOST_SENSORS:
        return alive
    apart, chosen = distances(positions[alive]), [0]
    while len(chosen) < _MOST_SENSORS:
        nearest = apart[chosen].min(axis=0)
        nearest[chosen] = -1
        chosen.append(int(nearest.argmax()))
    return [alive[n] for n in chosen]
