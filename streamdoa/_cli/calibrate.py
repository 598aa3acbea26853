"""`streamdoa calibrate`: learn each sensor's gain and phase."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from .._settings import Settings
from .._text import printable
from .clips import CLIP_SETTINGS, DirectionsFlag, InputsArgument, read_clips
from .destination import writable
from .flags import ArrayFlag, out_flag, with_settings

if TYPE_CHECKING:
    from .._calibration.learning import Learned


@with_settings(*CLIP_SETTINGS)
def calibrate(
    inputs: InputsArgument,
    array: ArrayFlag = None,
    direction: DirectionsFlag = None,
    out: Annotated[Path | None, out_flag("Write the calibrated array: .json, .toml.")] = None,
    *,
    settings: Settings,
) -> None:
    """Learn each sensor's gain and phase from audio or snapshots of known directions.

    Give one source at a time, from two directions or more. Each recording is then tested with the
    gains learned from the others. If they disagree, nothing is written.
    """
    from .._arrays.array import Array
    from .._arrays.saving import save_array
    from .._calibration.learning import learn, require_directions
    from .._diagnosis.clip import Direction

    directions = [Direction.parse(text) for text in direction or []]
    if out is not None:
        writable(out, "an array", (".json", ".toml"), settings.overwrite)
    sensors = None if array is None else Array.load(array)
    if sensors is not None:  # before anyone walks round a microphone
        require_directions(directions, sensors)
    learned = learn(*read_clips(inputs, directions, sensors, settings))
    if out is not None:
        save_array(learned.array, out, overwrite=settings.overwrite)
    _report(learned)
    if out is None:
        print("\nTo write the calibrated array, add --out FILE.json.")
    else:
        print(f"\nWrote the calibrated array to {out}. Use it with --array.")


def _report(learned: "Learned") -> None:
    import numpy as np

    calibration = learned.array.calibration
    assert calibration is not None
    where = "" if calibration.frequencies_hz is None else f" At {learned.middle_hz:.4g} Hz:"
    print(f"Each sensor has {learned.model}.{where}\n\nSensor  Gain (dB)  Phase (°)")
    for sensor, gain in enumerate(calibration.gains(np.array([learned.middle_hz]))[0, :, 0]):
        values = f"{20 * np.log10(abs(gain)):+z9.2f}  {np.angle(gain, deg=True):+z9.1f}"
        dead = "dead, or did not hear the source: left as it is"
        print(f"{sensor:6}  {dead if sensor in learned.left_out else values}")
    print(
        f"\nThe standard error is {learned.gain_std_db:.2f} dB and {learned.phase_std_deg:.1f}°."
        "\n\nHow each recording fits, without calibration and then with the gains from the others:"
    )
    for trial in learned.trials:
        print(
            f"  {printable(trial.name)} at {trial.direction}: {trial.error_before_deg:.2f}° off, "
            f"then {trial.error_deg:.2f}°; {trial.fit_before:.1%} of the wavefront explained, "
            f"then {trial.fit:.1%}"
        )
    if sum(trial.fit - trial.fit_before for trial in learned.trials) <= 0:
        print("\nThat is no better: these recordings show no error in the sensors.")
