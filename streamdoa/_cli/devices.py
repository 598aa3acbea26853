"""`streamdoa devices`."""

import typer

from .._errors import InputError
from .._portaudio.devices import Device, as_argument
from .._portaudio.process import PortAudio


def devices() -> None:
    """List the audio inputs, and the presets that fit each."""
    from .._arrays.array import presets

    with PortAudio() as portaudio:
        inputs = portaudio.inputs()
    if not inputs:
        raise InputError(
            "There are no audio inputs. Check that the device is plugged in, that no other program "
            "holds it, and that this user may record (on Linux, is in the group `audio`)."
        )
    needs = {name: array.input_channels or len(array) for name, array in presets().items()}
    for device in inputs:
        typer.echo(as_argument(device, inputs) + "  (the default)" * device.default)
        channels = f"{device.channels} channel{'s' * (device.channels != 1)}"
        typer.echo(f"    {device.system}, up to {channels}, {device.rate_hz:g} Hz by default")
        typer.echo(f"    presets: {_fitting(device, needs)}")
    typer.echo(
        '\nPresets fit by channel count alone. Next: streamdoa track "mic:NAME" --array PRESET'
    )


def _fitting(device: Device, needs: dict[str, int]) -> str:
    if not device.knows_its_channels:
        return "any, if the device behind this input has the preset's channels"
    return ", ".join(name for name, count in needs.items() if count == device.channels) or "none"
