"""check, arrays and plot, as users run them."""

import json
from xml.etree import ElementTree

import pytest
import soundfile

from streamdoa import Array
from tests.commands import refusal, streamdoa
from tests.sounds import CIRCLE, RATE_HZ, scene


@pytest.fixture
def home(tmp_path):
    for name, positions in ("right", CIRCLE.positions), ("mirrored", CIRCLE.positions * [1, -1, 1]):
        (tmp_path / f"{name}.json").write_text(json.dumps({"positions": positions.tolist()}))
    for azimuth in 30, 110:
        audio = scene({"azimuth_deg": azimuth}, duration_s=4, seed=azimuth)
        soundfile.write(tmp_path / f"{azimuth}.wav", 0.8 * audio / abs(audio).max(), RATE_HZ)
    return tmp_path


def test_a_sound_array_passes(home):
    said = streamdoa("check", "30.wav", "--array", "right.json", cwd=home).stdout
    assert "OK" in said
    assert "Fault" not in said


def test_a_dead_channel_is_named_by_check_and_by_track(home):
    audio = soundfile.read(home / "30.wav")[0] * [1, 1, 1, 0, 1, 1]
    soundfile.write(home / "dead.wav", audio, RATE_HZ)
    done = streamdoa("check", "dead.wav", "--array", "right.json", cwd=home, check=False)
    assert done.returncode == 3
    assert "Channel 3 is" in done.stdout
    done = streamdoa("track", "dead.wav", "--array", "right.json", "--out", "-", cwd=home)
    assert "Channel 3 (counting from 0) of dead.wav is dead" in done.stderr


def test_one_direction_asks_for_a_second_and_two_mend_a_mirrored_array(home):
    first = "check", "30.wav", "--direction", 30, "--array", "mirrored.json", "--out", "new.json"
    done = streamdoa(*first, cwd=home, check=False)
    assert done.returncode == 3
    assert "with its own --direction" in done.stdout
    assert not (home / "new.json").exists()
    assert "mirrored" in streamdoa(*first, "110.wav", "--direction", 110, cwd=home).stdout
    mended = Array.load(home / "new.json")
    for place, channel in zip(mended.positions, mended.channels or range(6), strict=True):
        assert place == pytest.approx(CIRCLE.positions[channel], abs=0.003)


def test_arrays_lists_the_presets_draws_one_and_copies_it(tmp_path):
    assert "minidsp-uma-16" in streamdoa("arrays").stdout
    drawn = streamdoa("arrays", "respeaker-usb-4", "--out", tmp_path / "mine.toml").stdout
    assert "x, azimuth 0°" in drawn
    assert "Source:" in drawn
    assert Array.load(tmp_path / "mine.toml").channels == (1, 2, 3, 4)
    assert "Did you mean 'ps3-eye'" in refusal("arrays", "ps3eye")


def test_plot_draws_either_log_and_keeps_names_as_text(home):
    name = "$x_1$ <b>&.wav"
    (home / "30.wav").rename(home / name)
    outs = "--out", "t.jsonl", "--out", "t.csv"
    summary = streamdoa("track", name, "--array", "right.json", *outs, cwd=home).stdout
    assert "30°" in summary
    streamdoa("plot", "t.csv", cwd=home)
    assert (home / "t.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in refusal("plot", "t.jsonl", cwd=home)
    streamdoa("plot", "t.jsonl", "--out", "t.svg", cwd=home)
    assert name in "".join(ElementTree.parse(home / "t.svg").getroot().itertext())
    assert "right.json" in refusal("plot", "right.json", cwd=home)
