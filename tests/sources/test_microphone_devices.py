import subprocess

import pytest
from streamdoa.sources._microphone.devices import Device, as_argument, best_name, choose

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
