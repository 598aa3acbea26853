"""Finds the preset that fits a recording, for a user who may have picked the wrong one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from .._arrays.array import Array, presets
from .clip import Clip
from .findings import Diagnosis, Finding, listed

# Another device's geometry must leave at most this share of the misfit.
_BETTER = 0.9

Check = Callable[[Sequence[Clip], Array], Diagnosis]


def fitting_preset(clips: Sequence[Clip], check: Check, but: str) -> Diagnosis | None:
    """The check of the preset that fits best without a fault, if there is one."""
    count = clips[0].samples.shape[1]
    trials = [
        check(clips, array)
        for name, array in presets().items()
        if array.input_channels == count and name != but
    ]
    fitting = [trial for trial in trials if trial.corrected is not None and not trial.faults]
    return min(fitting, key=lambda trial: trial.misfit, default=None)


def with_better_preset(
    clips: Sequence[Clip], array: Array, found: Diagnosis, check: Check
) -> Diagnosis:
    """`found`, or the check of another preset if `array` is a preset and that one fits better."""
    own = presets().get(array.name)
    if own is None or own.positions.tolist() != array.positions.tolist():
        return found
    other_device = array.input_channels != clips[0].samples.shape[1]
    kinds = {fault.kind for fault in found.faults}
    if not other_device and not kinds & {"map", "size", "order", "direction"}:
        return found
    better = fitting_preset(clips, check, array.name)
    if better is None or not (
        other_device or "map" in kinds or better.misfit < _BETTER * found.misfit
    ):
        return found
    text = f"{clips[0].name} does not fit {array.name}. {suggestion(better)}"
    return replace(
        better, findings=[Finding("fault", "preset", text, mended=True), *better.findings]
    )


def suggestion(fitting: Diagnosis) -> str:
    array = fitting.corrected
    assert array is not None and array.channels is not None
    return (
        f"It fits {array.name}, which has {array.input_channels} channels with microphones on "
        f"{listed(array.channels)}. If that is your device, give --array {array.name}."
    )
