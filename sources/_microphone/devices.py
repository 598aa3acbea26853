"""Choosing an input by its name. Numbers will not do: they change when a device is replugged."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from streamdoa import InputError

# ALSA ends a name with the number of its card, which changes too.
_CARD = re.compile(r" \(hw:\d+,\d+\)$")
# A sound server's inputs claim this many channels or more, whatever is behind them.
_ANY_CHANNELS = 32


@dataclass(frozen=True)
class Device:
    """An input, as PortAudio lists it.

    Attributes:
        system: The sound system that offers it, such as ALSA or Windows WASAPI.
        channels: The most that it can record.
        rate_hz: Its default rate.
    """

    index: int
    name: str
    system: str
    channels: int
    rate_hz: float
    default: bool

    @property
    def full_name(self) -> str:
        return f"{self.name}, {self.system}"

    @property
    def knows_its_channels(self) -> bool:
        return self.channels < _ANY_CHANNELS

    @property
    def lasting_name(self) -> str:
        """The part of the name that survives replugging."""
        return _CARD.sub("", self.name)


def choose(name: str, devices: Sequence[Device]) -> Device:
    """The one device that `name` means. An empty name means the default input."""
    found = matching(name, devices)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"'{name}' fits {len(found)} inputs. Give one of: {_listed(found, devices)}."
        )
    way_out = (
        f"The inputs are: {_listed(devices, devices)}."
        if devices
        else "There are no inputs at all."
    )
    raise InputError(
        f"No input is called '{name or 'default'}'. {way_out} Check that the device is plugged in, "
        "that no other program holds it, and that this user may record."
    )


def matching(name: str, devices: Sequence[Device]) -> list[Device]:
    """The devices with just that name, or else those with that text in their name, in any case."""
    wanted = name.strip().casefold() or "default"
    exact = [d for d in devices if wanted in (d.name.casefold(), d.full_name.casefold())]
    if exact:
        return exact
    if wanted == "default":
        return [device for device in devices if device.default]
    return [d for d in devices if wanted in d.name.casefold()]


def best_name(device: Device, devices: Sequence[Device]) -> str:
    """The name that picks `device`, if possible also after it is replugged."""
    names = (device.lasting_name, device.name)
    return next((n for n in names if matching(n, devices) == [device]), device.full_name)


def as_argument(device: Device, devices: Sequence[Device]) -> str:
    """The INPUT for `device`, safe to paste into a shell: a device chooses its own name."""
    target = "mic:" + "".join(c if c.isprintable() else "?" for c in best_name(device, devices))
    # Double quotes work in every shell, those of Windows too, but leave these characters active.
    return shlex.quote(target) if set(target) & set('"$`\\!') else f'"{target}"'


def _listed(some: Sequence[Device], devices: Sequence[Device]) -> str:
    return ", ".join(as_argument(device, devices) for device in some)
