"""The real PortAudio, fed by a private PulseAudio server."""

import contextlib
import json
import os
import signal
import threading
import time
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import psutil
import pytest
import soundfile

from streamdoa import Array, AudioBlock, Gap, InputError, Request
from streamdoa._plugins import open_source
from streamdoa._settings import Settings
from tests.commands import (
    Node,
    free_endpoint,
    read_lines,
    read_records,
    refusal,
    streamdoa,
    wait_until,
)
from tests.recordings import replay
from tests.virtual_microphone import VirtualMicrophone

RATE = 16_000
PRESET = "respeaker-usb-4"  # microphones on channels 1 to 4 of 6


@pytest.fixture
def server(monkeypatch):
    with VirtualMicrophone(6, RATE) as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


def request(target="mic:vmic", array=PRESET, **settings):
    array = Array.load(array) if isinstance(array, str) else array
    return Request(target, array, Settings(**{"max_delay_s": 60} | settings))


@contextlib.contextmanager
def listening():
    """A list that a thread fills with the microphone's messages, once the first has come."""
    heard, stop = [], threading.Event()

    def listen(source):
        with contextlib.closing(source):
            while not stop.is_set():
                heard.append(next(source))

    thread = threading.Thread(target=listen, args=[open_source(request())], daemon=True)
    thread.start()
    try:
        wait_until(lambda: heard)
        yield heard
    finally:
        stop.set()
        thread.join(30)


def samples_of(messages):
    return np.concatenate([m.samples for m in messages if isinstance(m, AudioBlock)])


def noise(seed, seconds=0.5):
    return np.random.default_rng(seed).integers(-32768, 32768, (int(seconds * RATE), 6), np.int16)


def holds(samples, pcm):
    """Whether all of `pcm` is among the samples, bit for bit."""
    return (pcm.astype(np.float32) / 32768).tobytes() in samples.tobytes()


def check_capture_is_exact(server, heard, seed):
    server.play(noise(seed))
    wait_until(lambda: holds(samples_of(heard[:]), noise(seed)), timeout=30)


def check_time_is_right(messages):
    """Blocks and gaps join up, and the samples between two blocks match the time between them."""
    assert all(a.end_sample == b.first_sample for a, b in pairwise(messages))
    blocks = [message for message in messages if isinstance(message, AudioBlock)]
    origins = [block.utc - block.end_sample / RATE for block in blocks]
    # The lowest stretch on each side is free of the delays of a busy machine.
    gap = max((m for m in messages if isinstance(m, Gap)), key=lambda m: m.end_sample)
    before = sum(block.end_sample <= gap.first_sample for block in blocks)
    assert min(origins[:before]) == pytest.approx(min(origins[before:]), abs=0.25)


def capturing_children(pid=None):
    children = psutil.Process(pid).children()
    return [child for child in children if "child.py" in " ".join(child.cmdline())]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_capture_is_bit_exact_live_and_in_small_blocks(server):
    started = time.time()
    with listening() as heard:
        check_capture_is_exact(server, heard, 1)
    first = heard[0]
    assert (first.first_sample, first.stream.rate_hz, first.stream.live) == (0, RATE, True)
    assert first.samples.shape == (64, 6)
    assert started < first.utc < heard[-1].utc < time.time()


def test_nothing_is_captured_before_the_first_message_is_asked_for_or_after_closing(server):
    source = open_source(request())
    assert not capturing_children()
    next(source)
    (child,) = capturing_children()
    source.close()
    wait_until(lambda: is_gone(child))


@pytest.mark.parametrize(
    ("fail", "recover", "cause"),
    [
        ("kill", "start", "sound server stopped"),
        ("freeze", "thaw", "sent nothing for 1.4 s"),
        ("unplug", "plug", "It was unplugged"),
    ],
)
def test_a_failing_sound_server_is_reported_and_survived(server, caplog, fail, recover, cause):
    with listening() as heard:
        check_capture_is_exact(server, heard, 1)
        getattr(server, fail)()
        failed = time.time()
        wait_until(lambda: "Lost mic:vmic" in caplog.text)
        time.sleep(1)  # so that an attempt to reopen it fails too
        away_s = time.time() - failed
        getattr(server, recover)()
        wait_until(lambda: "mic:vmic is back" in caplog.text)
        check_capture_is_exact(server, heard, 2)
    assert cause in caplog.text
    (gap,) = (m for m in heard if isinstance(m, Gap) and m.reason == "the device was away")
    assert gap.end_sample - gap.first_sample > away_s * RATE
    assert len({message.stream for message in heard}) == 1
    check_time_is_right(heard)


def test_a_long_outage_is_explained_once(server, caplog, monkeypatch):
    monkeypatch.setattr("streamdoa.sources._microphone.source._EXPLAIN_AFTER_S", 0)
    explanation = "Still waiting for mic:vmic. It is not among the inputs."
    with listening():
        server.kill()
        wait_until(lambda: explanation in caplog.text)
        time.sleep(1)
        server.start()
        wait_until(lambda: "mic:vmic is back" in caplog.text)
    assert caplog.text.count(explanation) == 1


def test_a_node_that_starts_on_a_frozen_server_says_what_it_waits_for(server, tmp_path):
    server.freeze()
    with Node("log", "mic:vmic", "--array", PRESET, "--out", tmp_path / "a.wav") as node:
        node.wait_to_say("Waiting for the sound system to answer")
        server.thaw()
        node.wait_to_say("Capturing")


def test_a_stalled_capturing_process_is_replaced(server, caplog):
    with listening() as heard:
        (child,) = capturing_children()
        child.suspend()
        wait_until(lambda: "mic:vmic is back" in caplog.text)
        check_capture_is_exact(server, heard, 1)
    assert is_gone(child)


def test_a_slow_reader_loses_the_oldest_data_and_is_told_so(server):
    slow = request(max_delay_s=0.05)
    with contextlib.closing(open_source(slow)) as source:
        first = next(source)
        wait_until(lambda: slow.counters.drops > 100)
        gap = next(message for message in source if isinstance(message, Gap))
    assert gap.first_sample <= first.end_sample
    assert gap.end_sample > 100 * 64
    assert "fell behind" in gap.reason


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"target": "mic:nothing"}, "No input is called 'nothing'. The inputs are: \"mic:vmic\""),
        ({"target": "mic:TWIN"}, 'fits 2 inputs. Give one of: "mic:twin-left", "mic:twin-right"'),
        ({"input_channels": 40}, "has 32 channels, but --channels asks for 40"),
        ({"target": "mic:six", "array": "minidsp-uma-8"}, "has 6 channels, but minidsp-uma-8 asks"),
        ({"input_channels": 2}, "needs channels 1, 2, 3, 4 of 6"),
        ({"rate_hz": 700_000}, "Give --rate with one that it takes: 8000, 16000"),
    ],
    ids=["unknown", "ambiguous", "too many channels", "other preset", "too few channels", "rate"],
)
def test_a_mistake_is_refused_at_once_with_the_fix(server, asked, words):
    with pytest.raises(InputError, match=words):
        open_source(request(**asked))


def test_taking_the_first_channels_of_a_larger_device_unasked_is_warned_of(server, caplog):
    open_source(request("mic:six", Array.circular(4, 0.05), input_channels=4))
    assert not caplog.text
    open_source(request("mic:six", Array.circular(4, 0.05)))
    assert "has 6 channels, and the first 4 are taken" in caplog.text


def test_without_portaudio_the_message_says_what_to_install(tmp_path):
    for name in ("libportaudio.so.2", "libportaudio.so"):
        (tmp_path / name).touch()  # found first, and cannot be loaded
    if not psutil.LINUX:
        pytest.skip("only on Linux is PortAudio not part of sounddevice")
    without = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    assert "apt install libportaudio2" in refusal("devices", env=without)
    assert "apt install" in refusal("track", "mic:", "--array", PRESET, env=without)
    streamdoa("track", "sim:talkers", "--duration", 1, "--out", tmp_path / "t.jsonl", env=without)


def test_devices_lists_the_inputs_and_the_presets_that_fit(server):
    listing = streamdoa("devices").stdout
    assert '"mic:vmic"' in listing
    _, facts, presets, *_ = listing[listing.index('"mic:six"') :].splitlines()
    assert "up to 6 channels" in facts
    assert PRESET in presets
    assert "minidsp-uma-8" not in presets


def talker(azimuth_deg, seconds):
    """Bursts of noise from far away, as the preset's device would deliver them."""
    array, rng, frames = Array.load(PRESET), np.random.default_rng(3), int(seconds * RATE)
    toward = np.array([np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg)), 0])
    sound = rng.normal(0, 3000, frames) * (np.arange(frames) / RATE % 0.4 < 0.3)
    lead_s = array.positions @ toward / array.wave_speed
    phases = np.exp(2j * np.pi * np.fft.rfftfreq(frames, 1 / RATE)[:, None] * lead_s)
    pcm = rng.normal(0, 30, (frames, 6))
    pcm[:, array.channels] += np.fft.irfft(np.fft.rfft(sound)[:, None] * phases, frames, axis=0)
    return pcm.astype(np.int16)


def test_a_talker_is_tracked_through_an_outage_and_the_capture_replays_exactly(server, tmp_path):
    log, wav, capture = tmp_path / "live.jsonl", tmp_path / "a.wav", tmp_path / "a.sdoa"
    outs = ["--out", log, "--out", wav, "--out", capture, "--max-delay-s", 60]
    outs += ["--out", f"voices:{tmp_path / 'voices'}"]
    sounds = {-130: talker(-130, 2), 40: talker(40, 2)}

    def play(azimuth_deg):
        server.play(sounds[azimuth_deg])
        later = datetime.now(UTC) + timedelta(seconds=0.2)
        wait_until(lambda: any(datetime.fromisoformat(r["utc"]) > later for r in read_records(log)))

    with Node("track", "mic:vmic", "--array", PRESET, *outs, start_new_session=True) as node:
        node.wait_to_say("Capturing 6 channels", timeout=300)
        play(-130)
        server.kill()
        node.wait_to_say("Lost mic:vmic")
        server.start()
        node.wait_to_say("is back")
        play(40)
        (child,) = capturing_children(node.pid)
        os.killpg(node.pid, signal.SIGINT)  # as Ctrl-C does
        assert node.wait(60) == 0, node.said
        assert "Traceback" not in node.said
        assert node.said.count("Lost") == 1
        assert is_gone(child)

    live = read_records(log)
    (gap,) = (line["gap"] for line in read_lines(log) if "was away" in json.dumps(line))
    assert not any(gap["start_s"] < record["time"] < gap["stop_s"] + 0.1 for record in live)
    for azimuth_deg, after in ((-130, False), (40, True)):
        side = [record for record in live if (record["time"] > gap["stop_s"]) == after]
        found = [t["azimuth_deg"] for record in side for t in record["tracks"] if t["active"]]
        assert len(found) >= 10
        assert np.median(found) == pytest.approx(azimuth_deg, abs=2)

    recorded = soundfile.read(wav, dtype="float32")[0]
    assert all(holds(recorded, pcm) for pcm in sounds.values())
    assert not recorded[round(gap["start_s"] * RATE) : round(gap["stop_s"] * RATE)].any()
    assert len(recorded) / RATE == pytest.approx(live[-1]["time"], abs=0.5)

    voices = [soundfile.read(path)[0] for path in (tmp_path / "voices").glob("*.wav")]
    played = sum(np.sum((pcm[:, 1] / 32768) ** 2) for pcm in sounds.values())
    assert sum(voice @ voice for voice in voices) == pytest.approx(played, rel=0.3)

    streamdoa("track", capture, "--out", tmp_path / "replay.jsonl")
    live, replayed = (
        [(record["time"], record["utc"], record["tracks"]) for record in records]
        for records in (live, read_records(tmp_path / "replay.jsonl"))
    )
    assert replayed[: len(live)] == live
    assert len(replayed) <= len(live) + 1  # Ctrl-C may fall within the last window


@pytest.mark.parametrize("frozen", [False, True], ids=["running server", "frozen server"])
def test_kill_9_leaves_no_child_and_readable_recordings(server, tmp_path, frozen):
    wav, capture = tmp_path / "a.wav", tmp_path / "a.sdoa"
    outs = ["--bind", free_endpoint(), "--out", wav, "--out", capture, "--max-delay-s", 60]
    with Node("publish", "mic:vmic", "--array", PRESET, *outs) as node:
        node.wait_to_say("Capturing")
        server.play(noise(1))
        wait_until(lambda: holds(soundfile.read(wav, dtype="float32")[0], noise(1)))
        wait_until(lambda: holds(samples_of(replay(capture)), noise(1)))
        (child,) = capturing_children(node.pid)
        if frozen:
            server.freeze()
        node.kill()
        wait_until(lambda: is_gone(child), timeout=30)
    assert holds(soundfile.read(wav, dtype="float32")[0], noise(1))
    assert holds(samples_of(replay(capture)), noise(1))
