"""The verdict on an array's geometry, and the corrected array."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._arrays.array import Array
from .clip import Clip, Direction
from .findings import Finding, Level, listed
from .geometry_fit import GeometryFit
from .orders import Layout
from .orientation import Candidate, Explanation, agrees, explanations
from .wording import changes, direction_text, next_direction, size_fault

_SETTLED = 0.95
# Below this likelihood a sound is more than about 22° from its stated direction.
_NEAR = 0.006


class Verdict:
    """Weighs the fit of an array, which must have a channel map, against the stated directions.

    Attributes:
        corrected: The array that fits, or None if the sound does not settle which one that is.
    """

    def __init__(self, fitted: GeometryFit, array: Array, clips: Sequence[Clip]) -> None:
        self._fitted, self._span = fitted, fitted.fitter.span
        self._array = replace(array, positions=fitted.factor * array.positions)
        self.findings: list[Finding] = []
        self.corrected: Array | None = self._array
        if fitted.factor != 1:
            self._say("fault", "size", size_fault(array, fitted.factor), mended=True)
        stated = dict(self._usable_directions(clips))
        found = explanations(
            self._candidates(stated), fitted.symmetries, self._span, [*stated.values()]
        )
        best = found[0]
        if best.likelihood < _NEAR:
            self._nothing_fits(stated)
        elif not (best.reorders or best.moves) or not (stated or fitted.wrong_order):
            self._all_fits(found, stated, clips)
        elif best.probability >= _SETTLED:
            self._propose(best, stated)
        else:
            self._ask(found, stated)
        self.findings += self._doubts_on_size(clips)

    def _say(self, level: Level, kind: str, text: str, mended: bool = False) -> None:
        self.findings.append(Finding(level, kind, text, mended=mended))

    def _usable_directions(self, clips: Sequence[Clip]) -> Iterator[tuple[int, Direction]]:
        """The clips that hold one sound. With several, there is no knowing which was meant."""
        fitted = self._fitted
        for index, clip in enumerate(clips):
            if (direction := clip.direction) is None:
                continue
            sounds = fitted.sounds(fitted.best, index)
            as_declared = [] if fitted.wrong_order else fitted.sounds(fitted.layouts[0], index)
            matching = [agrees(sound.direction, direction, self._span) for sound in as_declared]
            if sounds and sounds[0].alone and (not any(matching) or matching[0]):
                yield index, direction
            elif any(matching):
                text = f"{clip.name} holds several sounds. One is from {direction}, as stated."
                self._say("note", "several", text)
            else:
                held = (
                    "sound from several directions" if sounds else "no sound from a clear direction"
                )
                text = (
                    f"{clip.name} holds {held}, so {direction} could not be checked. Record one "
                    "talker or loudspeaker that stays in place, a metre or two from the array."
                )
                self._say("caution", "unclear", text)

    def _candidates(self, stated: dict[int, Direction]) -> list[Candidate]:
        candidates = []
        for layout, against in zip(self._fitted.layouts, self._fitted.against, strict=True):
            sounds = [self._fitted.sounds(layout, index) for index in stated]
            heard = [found[0].direction if found else np.zeros(3) for found in sounds]
            candidates.append(Candidate(layout.order, against, np.reshape(heard, (-1, 3))))
        return candidates

    def _all_fits(
        self, found: list[Explanation], stated: dict[int, Direction], clips: Sequence[Clip]
    ) -> None:
        fitted = self._fitted
        if fitted.factor == 1:
            self._say("ok", "geometry", "The geometry fits the sound.")
        if not stated:
            sounds = [s for i in range(len(clips)) for s in fitted.sounds(fitted.layouts[0], i)]
            places = [
                direction_text(sound.direction, self._span, self._array.facing)
                for sound in sounds
                if sound.share > 0.1
            ]
            came = f"Sound came from {listed(dict.fromkeys(places))}. " if places else ""
            text = (
                f"{came}A turned or mirrored array would fit as well. To rule that out, make a "
                "sound from a known azimuth and give it with --direction."
            )
            self._say("note", "unoriented", text)
            return
        self._say("ok", "direction", f"The sound came from {self._compared(found[0], stated)}.")
        if rivals := [one for one in found[1:] if one.likelihood > _NEAR and self._plausible(one)]:
            advice = next_direction(
                [found[0], *rivals], stated.values(), self._span, self._array.facing
            )
            text = (
                "A mirror image of the array would put this sound there too. To rule that out, "
                f"add a second recording, {advice}."
            )
            self._say("note", "unconfirmed", text)

    def _plausible(self, explanation: Explanation) -> bool:
        """Whether it is the declared shape in another orientation."""
        return any(np.array_equal(explanation.order, s.order) for s in self._fitted.symmetries)

    def _propose(self, best: Explanation, stated: dict[int, Direction]) -> None:
        channels = np.empty(len(self._array), dtype=int)
        channels[best.order] = self._array.channels
        positions = (
            (self._array.positions @ best.matrix.T).round(9)
            if best.moves
            else self._array.positions
        )
        gains = self._array.calibration  # which stay with their channels
        self.corrected = replace(
            self._array,
            positions=positions,
            channels=tuple(channels.tolist()),
            calibration=gains and gains.subset(np.argsort(best.order)),
        )
        text = f"The geometry does not fit: {changes(best, self._array, self._fitted.symmetries)}."
        if stated:
            text += f" Corrected, it puts the sound at {self._compared(best, stated)}."
        self._say("fault", "order" if best.reorders else "orientation", text, mended=True)
        if len(stated) < 2:
            text = "Confirm the corrected array with a sound from another known direction."
            self._say("note", "unconfirmed", text)

    def _ask(self, found: list[Explanation], stated: dict[int, Direction]) -> None:
        self.corrected = None
        likely = [other for other in found if other.probability > 0.01] or found
        if self._fitted.wrong_order:
            text = "The channels are in the wrong order: the sound fits another order far better."
        else:
            places = self._places(self._fitted.layouts[0], stated)
            text = f"The array puts the sound at {places}, and not at {listed(stated.values())}."
        self._say("fault", "order" if self._fitted.wrong_order else "orientation", text)
        if stated:
            guesses = [changes(other, self._array, self._fitted.symmetries) for other in likely[:2]]
            counted = "One direction" if len(stated) == 1 else "These directions"
            text = (
                f"{counted} cannot settle the correction. Perhaps {'; or '.join(guesses)}. Add a "
                f"{'second' if len(stated) == 1 else 'further'} recording, "
                f"{next_direction(likely, stated.values(), self._span, self._array.facing)}."
            )
        else:
            text = (
                "To find the right order, record a sound from each of two known directions, and "
                "check both: streamdoa check A.wav B.wav --direction 20 --direction 110 --array ..."
            )
        self._say("note", "unsettled", text)

    def _nothing_fits(self, stated: dict[int, Direction]) -> None:
        self.corrected = None
        fitted = self._fitted
        places = self._places(fitted.best, stated)
        seen = (
            "The channels are in the wrong order"
            if fitted.wrong_order
            else f"The array puts the sound at {places}"
        )
        text = (
            f"{seen}, and no order, turn or mirroring puts it at {listed(stated.values())}. Check "
            "each --direction, the size of the array, and that it did not move between recordings."
        )
        self._say("fault", "direction", text)

    def _places(self, layout: Layout, stated: dict[int, Direction]) -> str:
        heard = (self._fitted.sounds(layout, index) for index in stated)
        return listed(
            direction_text(sounds[0].direction, self._span, self._array.facing)
            for sounds in heard
            if sounds
        )

    def _compared(self, explanation: Explanation, stated: dict[int, Direction]) -> str:
        span = self._span @ explanation.matrix.T
        pairs = zip(explanation.heard, stated.values(), strict=True)
        return listed(
            direction_text(heard, span, self._array.facing, said.elevation_deg is not None)
            + f" (stated: {said})"
            for heard, said in pairs
        )

    def _doubts_on_size(self, clips: Sequence[Clip]) -> Iterator[Finding]:
        fitted = self._fitted
        sounds = [s for i in range(len(clips)) for s in fitted.sounds(fitted.best, i)[:1]]
        length = max((float(np.linalg.norm(sound.direction)) for sound in sounds), default=1.0)
        if length > 1.15:
            text = (
                f"Sound takes {length - 1:.0%} longer to cross the array than its size allows. A "
                "housing can do that. Otherwise check the positions, wave speed and sample rate."
            )
            yield Finding("caution", "delays", text)
        elif length < 0.3 and len(self._span) == 2:
            text = (
                "All the sound seems to come from almost straight ahead of the array's plane. If "
                "it did not, the positions are several times too large: check their units."
            )
            yield Finding("caution", "delays", text)
