import subprocess

import pytest
from streamdoa.sources._microphone.devices import Device, as_argument, best_name, choose, ways_to

from streamdoa import InputError


def inputs(*names, system="ALSA"):
    return [
        Device(index, name, system, 6, 16_000.0, index == 0) for index, name in enumerate(names)
    ]


def test_a_name_is_found_within_another_in_any_case_unless_one_fits_exactly():
    devices = inputs("ReSpeaker 4 Mic Array", "USB", "USB Audio")
    assert [choose(name, devices).index for name in ("respeaker", "usb", "usb a", "")] == [
        0,
        1,
        2,
        0,
    ]


def test_the_name_of_a_device_survives_a_new_card_number():
    before = inputs("default", "ReSpeaker: USB Audio (hw:1,0)")
    after = inputs("default", "Webcam: USB Audio (hw:1,0)", "ReSpeaker: USB Audio (hw:2,0)")
    assert choose(best_name(before[1], before), after) is after[2]


def test_twins_are_told_apart_by_their_card_or_their_sound_system():
    devices = inputs("Array (hw:1,0)", "Array (hw:2,0)", "Mic") + inputs("Mic", system="JACK")
    assert [choose(best_name(device, devices), devices) for device in devices] == devices
    with pytest.raises(InputError, match='Give one of: "mic:Mic, ALSA", "mic:Mic, JACK"'):
        choose("mic", devices)


@pytest.mark.parametrize("name", ["USB (hw) 1", "Ann's", 'a "b"', "$(echo x)", "`echo x`", "a\\"])
def test_a_listed_name_can_be_pasted_into_a_shell(name):
    devices = inputs(name)
    command = f"printf %s {as_argument(devices[0], devices)}"
    assert subprocess.check_output(["sh", "-c", command], text=True) == f"mic:{name}"


LONG = "ReSpeaker 4 Mic Array (UAC1.0) (ReSpeaker 4 Mic Array (UAC1.0))"


def windows(wasapi_channels=6):
    """MME cuts a name at 31 letters, here after a space. WDM-KS names the pin."""
    entries = [
        (LONG[:31], "MME", 2),
        ("Microphone (Webcam)", "MME", 2),
        (LONG, "Windows DirectSound", 6),
        (LONG, "Windows WASAPI", wasapi_channels),
        ("Microphone (Webcam)", "Windows WASAPI", 2),
        ("Line (ReSpeaker 4 Mic Array (UAC1.0))", "Windows WDM-KS", 6),
    ]
    return [Device(n, *entry, 16_000.0, n == 0) for n, entry in enumerate(entries)]


@pytest.mark.parametrize("name", ["ReSpeaker", LONG, LONG[:30], LONG[:31], ""])
def test_on_windows_any_name_of_a_device_gets_its_best_host_api(name):
    assert choose(name, windows(), 6).system == "Windows WASAPI"


def test_on_windows_a_host_api_with_too_few_channels_is_passed_over():
    ways = ways_to("respeaker", windows(wasapi_channels=2), 6)
    assert [way.system for way in ways] == ["Windows WDM-KS", "Windows DirectSound"]
    assert choose("respeaker", windows(wasapi_channels=2), 8).channels == 6


def test_on_windows_a_host_api_can_be_named_and_is_kept_after_replugging():
    devices = windows()
    assert choose(f"{LONG[:30]}, MME", devices, 6) is devices[0]
    assert choose(best_name(devices[2], devices), devices) is devices[2]


def test_on_windows_two_devices_are_still_two_and_each_is_listed_once():
    with pytest.raises(InputError) as error:
        choose("mic", windows())
    assert str(error.value).count('"mic:Microphone (Webcam)"') == 1
    assert "MME" not in str(error.value)
