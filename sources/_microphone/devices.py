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
# Windows offers each device through all of these. The first are the nearest to the hardware, and
# the last two may resample, or fill channels that the device does not have.
_WINDOWS = ("Windows WASAPI", "Windows WDM-KS", "ASIO", "Windows DirectSound", "MME")
_MME_LETTERS = 31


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


def choose(name: str, devices: Sequence[Device], channels: int = 0) -> Device:
    """The one device that `name` means, by the best way. An empty name means the default input."""
    return ways_to(name, devices, channels)[0]


def ways_to(name: str, devices: Sequence[Device], channels: int = 0) -> list[Device]:
    """The entries for the one device that `name` means that have `channels`, the best first.

    If none has as many, it is the one that has the most.
    """
    found = matching(name, devices)
    if len(found) == 1 and _plain(name) == _plain(found[0].full_name):
        return found
    if found and (ways := _one_device(found, devices)):
        enough = [way for way in ways if way.channels >= channels]
        return enough or [max(ways, key=lambda way: way.channels)]
    if found:
        count, listed = len(distinct(found)), _listed(found, devices)
        raise InputError(f"'{name}' fits {count} inputs. Give one of: {listed}.")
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
    wanted = _plain(name) or "default"
    exact = [d for d in devices if wanted in (_plain(d.name), _plain(d.full_name))]
    if exact:
        return exact
    if wanted == "default":
        return [device for device in devices if device.default]
    return [d for d in devices if wanted in d.name.casefold()]


def distinct(devices: Sequence[Device]) -> list[list[Device]]:
    """The entries of each device, the best first. Only on Windows has a device several."""
    groups: list[list[Device]] = []
    for device in sorted(devices, key=_rank):
        for group in groups:
            if _same(device, group[0]) and all(way.system != device.system for way in group):
                group.append(device)
                break
        else:
            groups.append([device])
    return groups


def _one_device(found: Sequence[Device], devices: Sequence[Device]) -> list[Device]:
    """All the entries of the device that was found. Empty if that may be several devices."""
    groups = [group for group in distinct(devices) if set(group) & set(found)]
    ways = sorted((way for group in groups for way in group), key=_rank)
    # WDM-KS names a device's pins in its own way, and ASIO its driver.
    named = [g for g in groups if any(way.system not in _WINDOWS[1:3] for way in g)] or groups
    return ways if len(named) == 1 else []


def _same(one: Device, other: Device) -> bool:
    if one.system not in _WINDOWS or other.system not in _WINDOWS:
        return False
    letters = _MME_LETTERS if "MME" in (one.system, other.system) else None
    return _plain(one.name[:letters]) == _plain(other.name[:letters])


def _rank(device: Device) -> int:
    return _WINDOWS.index(device.system) if device.system in _WINDOWS else 0


def _plain(name: str) -> str:
    return name.strip().casefold().replace(" ,", ",")


def best_name(device: Device, devices: Sequence[Device]) -> str:
    """The name that picks `device`, if possible also after it is replugged."""
    names = (device.lasting_name, device.name)
    return next((n for n in names if matching(n, devices) == [device]), device.full_name)


def as_argument(device: Device, devices: Sequence[Device]) -> str:
    """The INPUT for `device`, safe to paste into a shell: a device chooses its own name."""
    name = best_name(device, devices)
    if device.system in _WINDOWS and _one_device(matching(device.name, devices), devices):
        name = device.name.strip()
    target = "mic:" + "".join(c if c.isprintable() else "?" for c in name)
    # Double quotes work in every shell, those of Windows too, but leave these characters active.
    return shlex.quote(target) if set(target) & set('"$`\\!') else f'"{target}"'


def _listed(some: Sequence[Device], devices: Sequence[Device]) -> str:
    return ", ".join(as_argument(ways[0], devices) for ways in distinct(some))
