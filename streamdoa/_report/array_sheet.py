"""What `streamdoa arrays` prints: the table of presets, and the sheet of one array."""

from .._arrays.angles import angles_deg, wrap_deg
from .._arrays.array import Array, presets, response_name, response_of
from .._arrays.loading import preset_texts
from .._arrays.positions import distances
from .._arrays.units import SPEED_OF_SOUND
from .._text import printable
from .sketch import sketch


def preset_table() -> list[str]:
    """A heading, and a line for each preset."""
    rows = [("Preset", "Mics", "Across", "Device")]
    for name, array in presets().items():
        size = length_text(float(distances(array.positions).max()))
        rows.append((name, str(len(array)), size, preset_texts(name)["description"]))
    width = max(len(row[0]) for row in rows)
    return [f"{name:{width}}  {count:>4}  {size:>7}  {what}" for name, count, size, what in rows]


def array_sheet(array: Array, description: str) -> list[str]:
    """Its size and what it can see, a drawing, and each sensor's place."""
    name = printable(array.name)
    size = float(distances(array.positions).max())
    facts = [f"{len(array)} sensors", f"{length_text(size)} across"]
    if array.input_channels:
        facts.append(f"{array.input_channels} input channels")
    if array.playback_channels:
        facts.append(f"playback on {' and '.join(map(str, array.playback_channels))}")
    if array.rate_hz:
        facts.append(f"{array.rate_hz:g} Hz")
    if array.wave_speed != SPEED_OF_SOUND:
        facts.append(f"waves at {array.wave_speed:g} m/s")
    if array.response:
        facts.append(f"{response_name(array)} response")
    channels = array.channels or range(len(array))
    unit, metres = ("mm", 0.001) if size < 2 else ("m", 1.0)
    digits = 1 if unit == "mm" else 3
    places = [
        f"{channel:7}" + "".join(f"{value:z11.{digits}f}" for value in place / metres)
        for channel, place in zip(channels, array.positions, strict=True)
    ]
    return [
        f"{name}: {description}" if description else name,
        f"{', '.join(facts)}. {_field_of_view(array)}",
        "",
        *(sketch(array.positions, channels) if size else ["The sensors are all at one point."]),
        "",
        "Channel" + "".join(f"{f'{axis} ({unit})':>11}" for axis in "xyz"),
        *places,
    ]


def length_text(metres: float) -> str:
    """To three figures, in the unit that suits it."""
    if metres < 0.01:
        return f"{1000 * metres:.3g} mm"
    return f"{100 * metres:.3g} cm" if metres < 1 else f"{metres:.4g} m"


def _field_of_view(array: Array) -> str:
    region = response_of(array).region()
    if region.level_deg is not None:
        return f"It sees the azimuths that were measured, at elevation {region.level_deg:z.0f}°."
    if region.coverage is not None:
        return "It sees the directions that were measured."
    if region.dimensions == 3:
        return "It sees every direction."
    if region.dimensions == 2:
        if abs(region.basis[2, 2]) > 0.99:
            return f"It sees the {'upper' if region.basis[2, 2] > 0 else 'lower'} hemisphere."
        return "It sees one side of its plane."
    if region.has_elevation:
        return "It sees only the angle from its line."
    middle = round(float(angles_deg(region.basis[1])[0]))
    low, high = wrap_deg([middle - 90, middle + 90]).astype(int)
    return f"It sees azimuths from {low}° to {high}°, and no elevation."
