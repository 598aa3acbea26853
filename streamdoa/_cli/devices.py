"""`streamdoa devices`."""

from importlib.metadata import entry_points

import typer

from .._errors import StreamdoaError


def devices() -> None:
    """List the audio inputs, and the presets that fit each."""
    from .._arrays.array import presets

    faults = []
    for plugin in entry_points(group="streamdoa.devices"):
        try:
            for line in plugin.load()(presets()):
                typer.echo(line)
        except StreamdoaError as error:  # one kind of device must not hide the others
            faults.append(str(error))
    if faults:
        raise StreamdoaError(" ".join(faults))
