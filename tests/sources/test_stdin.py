import io
import os
import shutil
import struct
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from streamdoa import Array, Gap, InputError, Request, SettingsError, StreamdoaError
from streamdoa._plugins import open_source
from streamdoa._settings import Settings
from tests.environment import require

ARRAY = Array.circular(3, 0.05)
SAMPLES = np.random.default_rng(0).integers(-128, 128, (1001, 3)).astype(np.float32) / 128
SUBTYPES = {
    "u8": "PCM_U8",
    "s16le": "PCM_16",
    "s24le": "PCM_24",
    "s32le": "PCM_32",
    "f32le": "FLOAT",
}


@pytest.fixture(autouse=True)
def _restore_stdin():
    saved = os.dup(0)
    yield
    os.dup2(saved, 0)
    os.close(saved)


def pipe(data):
    """Make standard input a pipe that holds `data`, and return its open end."""
    reading, writing = os.pipe()
    os.dup2(reading, 0)
    os.close(reading)
    os.write(writing, data)
    return io.FileIO(writing, "w")


def blocks(array=ARRAY, **settings):
    return open_source(Request("-", array, Settings(**settings)))


def read(data, array=ARRAY, **settings):
    pipe(data).close()
    found = list(blocks(array, **settings))
    return found[0].stream, np.concatenate([block.samples for block in found])


def encoded(container, subtype="PCM_16"):
    file = io.BytesIO()
    samples = SAMPLES if subtype in ("FLOAT", "DOUBLE") else (SAMPLES * 2**31).astype(np.int32)
    soundfile.write(file, samples, 8000, subtype, format=container)
    return file.getvalue()


@pytest.mark.parametrize("sample_format", SUBTYPES)
def test_raw_pcm_is_read_exactly(sample_format):
    data = encoded("RAW", SUBTYPES[sample_format])
    stream, samples = read(data, rate_hz=8000, sample_format=sample_format)
    assert (stream.rate_hz, stream.live) == (8000, False)
    assert samples.dtype == np.float32
    np.testing.assert_array_equal(samples, SAMPLES)


def test_the_lowest_of_24_bits_survive():
    data = b"\x01\x00\x00\xff\xff\xff\x00\x00\x80" * 2
    _, samples = read(data, rate_hz=8000, sample_format="s24le")
    assert samples[0].tolist() == [2**-23, -(2**-23), -1]


def test_a_preset_supplies_rate_and_channels():
    stream, samples = read(bytes(1200), Array.load("respeaker-usb-4"))
    assert (stream.rate_hz, samples.shape) == (16_000, (100, 6))


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", [*SUBTYPES.values(), "DOUBLE"])
def test_a_wav_header_supplies_everything(container, subtype):
    stream, samples = read(encoded(container, subtype))
    assert stream.rate_hz == 8000
    np.testing.assert_array_equal(samples, SAMPLES)


@pytest.mark.parametrize("claim", [0, 0x8000_0000, 0xFFFF_FFFF])
def test_a_header_that_cannot_know_the_length_is_read_to_the_end(claim, caplog):
    data = encoded("WAV")
    stream, samples = read(data[:40] + struct.pack("<I", claim) + data[44:])
    assert (stream.length, len(samples), caplog.text) == (None, len(SAMPLES), "")


def test_a_wav_from_arecord_is_told_when_it_will_end(caplog):
    data = encoded("WAV")
    with caplog.at_level("INFO", "streamdoa"):
        read(data[:40] + struct.pack("<I", 0x8000_0000) + data[44:])
    assert "after 12.4 h. With -t raw it goes on" in caplog.text


def test_what_sox_writes_to_a_pipe_is_read(caplog):
    require(shutil.which("sox"), "sox")
    command = ["sox", "-t", "s16", "-r", "8000", "-c", "3", "-", "-b", "24", "-t", "wav", "-"]
    data = subprocess.run(command, input=encoded("RAW"), capture_output=True, check=True).stdout
    np.testing.assert_array_equal(read(data)[1], SAMPLES)
    assert not caplog.text


def test_tags_after_the_audio_are_not_taken_for_audio():
    assert len(read(encoded("WAV") + b"LIST\x40\0\0\0" + bytes(64))[1]) == len(SAMPLES)


def test_data_are_handed_on_as_they_arrive_even_if_frames_are_split():
    data = encoded("RAW")
    with pipe(data[:15]) as writer:
        source = blocks(rate_hz=8000)
        np.testing.assert_array_equal(next(source).samples, SAMPLES[:2])
        writer.write(data[15:25])
        block = next(source)
    assert block.first_sample == 2
    np.testing.assert_array_equal(block.samples, SAMPLES[2:4])


def test_with_realtime_a_file_is_left_for_the_node_to_pace(monkeypatch):
    monkeypatch.setattr("streamdoa.sources._stdin._AHEAD_S", 60)  # however busy the machine is
    stream, samples = read(encoded("WAV") + b"LIST", realtime=True)
    assert not stream.live
    np.testing.assert_array_equal(samples, SAMPLES)


def test_with_realtime_a_sound_card_is_live_and_is_never_kept_waiting():
    opened = threading.Event()

    def deliver(writer):
        with writer:
            while not opened.wait(0.05):
                writer.write(bytes(6))
            for _ in range(2000):  # far more than the pipe holds
                writer.write(bytes(600))

    card = threading.Thread(target=deliver, args=[pipe(bytes(12))], daemon=True)
    card.start()
    source = blocks(rate_hz=8000, realtime=True)
    opened.set()
    first = next(source)
    card.join(60)
    assert not card.is_alive()
    assert first.stream.live
    *earlier, last = first, *source
    assert last.end_sample > 200_000
    assert last.utc == pytest.approx(time.time(), abs=600)
    assert any(isinstance(message, Gap) for message in earlier)


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (encoded("RAW")[:-1], "ended within a frame"),
        (encoded("WAV")[:3000], "its header promised"),
        (encoded("WAV") * 2, "Only the first WAV"),
    ],
    ids=["raw", "short", "two"],
)
def test_an_odd_end_is_reported(data, warning, caplog):
    read(data, rate_hz=8000)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("data", "settings", "error", "words"),
    [
        (b"", {}, InputError, "no audio"),
        (encoded("WAV")[:44], {}, InputError, "no audio"),
        (bytes(100), {}, SettingsError, "Add --rate"),
        (bytes(100), {"rate_hz": 8000, "input_channels": 2}, InputError, "has 2 channels"),
        (encoded("WAV"), {"rate_hz": 16_000}, SettingsError, "--rate contradicts"),
        (encoded("WAV")[:30], {}, InputError, "cut short"),
        (encoded("WAV", "ULAW"), {}, InputError, "compressed"),
        (encoded("FLAC"), {"rate_hz": 8000}, InputError, "neither WAV nor raw"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(data, settings, error, words):
    with pytest.raises(error, match=words):
        read(data, **settings)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_is_refused_rather_than_waited_for():
    ends = os.openpty()
    os.dup2(ends[1], 0)
    with pytest.raises(InputError, match="nothing is piped in"):
        blocks(rate_hz=8000)
    for end in ends:
        os.close(end)


@given(st.dictionaries(st.integers(12, 43), st.integers(0, 255), max_size=4))
def test_any_header_gives_audio_or_a_clear_error(changes):
    data = bytearray(encoded("WAV"))
    for place, value in changes.items():
        data[place] = value
    try:
        _, samples = read(bytes(data))
    except StreamdoaError as error:
        assert "standard input" in str(error)
    else:
        assert samples.shape[1] == 3
