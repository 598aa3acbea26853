"""What `streamdoa devices` says of the audio inputs."""

from collections.abc import Iterator, Mapping

from streamdoa import Array, InputError

from .devices import Device, as_argument, distinct
from .process import PortAudio


def list_microphones(presets: Mapping[str, Array]) -> Iterator[str]:
    """Lines that describe each input, and the presets that fit it."""
    with PortAudio() as portaudio:
        inputs = portaudio.inputs()
    if not inputs:
        raise InputError(
            "There are no audio inputs. Check that the device is plugged in, that no other program "
            "holds it, and that this user may record (on Linux, is in the group `audio`)."
        )
    needs = {name: array.input_channels or len(array) for name, array in presets.items()}
    for ways in distinct(inputs):
        yield as_argument(ways[0], inputs) + "  (the default)" * any(way.default for way in ways)
        for way in ways:
            channels = f"{way.channels} channel{'s' * (way.channels != 1)}"
            yield f"    {way.system}, up to {channels}, {way.rate_hz:g} Hz by default"
        yield f"    presets: {_fitting(max(ways, key=lambda way: way.channels), needs)}"
    yield '\nPresets fit by channel count alone. Next: streamdoa track "mic:NAME" --array PRESET'


def _fitting(device: Device, needs: dict[str, int]) -> str:
    if not device.knows_its_channels:
        return "any, if the device behind this input has the preset's channels"
    return ", ".join(name for name, count in needs.items() if count == device.channels) or "none"
