"""What `streamdoa devices` says of the audio inputs."""

from collections.abc import Iterator, Mapping

from streamdoa import Array, InputError

from .devices import Device, as_argument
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
    for device in inputs:
        yield as_argument(device, inputs) + "  (the default)" * device.default
        channels = f"{device.channels} channel{'s' * (device.channels != 1)}"
        yield f"    {device.system}, up to {channels}, {device.rate_hz:g} Hz by default"
        yield f"    presets: {_fitting(device, needs)}"
    yield '\nPresets fit by channel count alone. Next: streamdoa track "mic:NAME" --array PRESET'


def _fitting(device: Device, needs: dict[str, int]) -> str:
    if not device.knows_its_channels:
        return "any, if the device behind this input has the preset's channels"
    return ", ".join(name for name, count in needs.items() if count == device.channels) or "none"
