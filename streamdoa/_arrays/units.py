"""Units of length, and the question that an array of implausible size gets."""

from .._errors import GeometryError
from .._types import Floats
from .positions import distances, spacing

SPEED_OF_SOUND = 343.0

_SPELLINGS = {
    1.0: "m metre metres meter meters",
    1e-2: "cm centimetre centimetres centimeter centimeters",
    1e-3: "mm millimetre millimetres millimeter millimeters",
    1e-6: "um µm μm",
    1e3: "km",
    0.0254: "in inch inches",
    0.3048: "ft foot feet",
}
METRES = {word: metres for metres, words in _SPELLINGS.items() for word in words.split()}


def metres_in(unit: object) -> float:
    """The metres in one `unit`."""
    if (word := str(unit).strip().lower()) not in METRES:
        raise GeometryError(f"The unit {unit!r:.40} is unknown. Use m, cm, mm, um, km, in or ft.")
    return METRES[word]


def question_size(positions: Floats, wave_speed: float, unit: object, how_to_say: str) -> None:
    """Ask about units if the array is far too large or too small for sound at its wave speed.

    Args:
        unit: The unit that the file states, or None. Stating metres answers either question.
        how_to_say: How a file of this format states its unit.
    """
    size, apart = distances(positions).max(), spacing(positions)
    if unit is None and apart > 1.001 * max(wave_speed / SPEED_OF_SOUND, 1):
        raise GeometryError(
            f"Neighbouring sensors are {apart:.3g} m apart. Are the positions in millimetres or "
            f"centimetres? State their units, even if they are metres: {how_to_say}."
        )
    in_air = wave_speed < 1.2 * SPEED_OF_SOUND
    if in_air and size < 0.002 and (unit is None or metres_in(unit) != 1):
        raise GeometryError(
            f"The whole array is {1000 * size:.3g} mm across. Are its units right? If it is that "
            f"small, give the positions in metres and state that unit: {how_to_say}."
        )
