"""Voices and turns, in files and across nodes."""

from dataclasses import replace

import msgpack
import numpy as np
import pytest
import soundfile
from streamdoa.sinks._voices import VoiceFolder

import streamdoa as sd
from streamdoa._runtime.nodes.node import run_node
from streamdoa.plugins import Settings
from streamdoa.wire import Decoder, Encoder
from tests.commands import Node, free_endpoint, read_lines
from tests.environment import ROOT
from tests.messages import audio_stream, track_frame
from tests.recordings import disk_with_room_for
from tests.sounds import CIRCLE, RATE_HZ
from tests.talkers import duet, laid_out

MIXTURE, _ = duet()


@pytest.fixture
def recording(tmp_path):
    soundfile.write(tmp_path / "a duet.wav", MIXTURE, RATE_HZ, "FLOAT")
    (tmp_path / "array.json").write_text(f'{{"positions": {CIRCLE.positions.tolist()}}}')
    return str(tmp_path / "a duet.wav")


def read_voices(folder):
    for line in read_lines(folder / "index.jsonl"):
        samples, rate_hz = soundfile.read(folder / line["file"], dtype="float32")
        yield sd.Voice(line["id"], round(line["start_s"] * rate_hz), samples, rate_hz)


def assert_same(voices, others):
    expected = laid_out(others, len(MIXTURE))
    assert len(expected) >= 2
    np.testing.assert_equal(laid_out(voices, len(MIXTURE)), expected)


def test_the_files_hold_the_voices_and_the_turns(recording, tmp_path):
    outs = [f"voices:{tmp_path / 'v'}", str(tmp_path / "turns.rttm")]
    run_node(recording, CIRCLE, outs, Settings(beam_deg=[40]))
    assert_same(read_voices(tmp_path / "v"), sd.voices(recording, CIRCLE, beam_deg=40))
    turns = [line.split() for line in (tmp_path / "turns.rttm").read_text().splitlines()]
    assert [(len(f), *f[:2], f[7]) for f in turns] == [(10, "SPEAKER", "a_duet", n) for n in "12"]
    assert [float(turns[1][3]), float(turns[1][4])] == pytest.approx([1, 2], abs=0.15)
    with pytest.raises(sd.OutputError, match="--overwrite"):
        run_node(recording, CIRCLE, outs[:1], Settings())
    for out in outs:
        with pytest.raises(sd.OutputError, match="--resume cannot carry on"):
            run_node(recording, CIRCLE, [out], Settings(resume=True))
    (tmp_path / "v/mine.wav").touch()
    run_node(recording, CIRCLE, outs[:1], Settings(overwrite=True))
    assert sorted(path.name[:6] for path in (tmp_path / "v").glob("*.wav")) == [
        "mine.w",
        "track1",
        "track2",
    ]


def test_files_are_whole_at_every_moment_and_few_are_open(tmp_path):
    process = pytest.importorskip("psutil").Process()
    sink, stream = VoiceFolder(sd.Request(f"voices:{tmp_path}")), audio_stream()
    before = len(process.open_files())
    for step in range(100):
        voice = sd.Voice(step // 2, 100 * step, np.ones(100, np.float32), 16_000.0)
        sink.write(track_frame(stream, 100 * step + 200, voices=(voice,)))
    assert len(process.open_files()) <= before + 2
    assert [len(voice.samples) for voice in read_voices(tmp_path)] == [200] * 50
    with pytest.raises(sd.InputError, match="no voices"):
        sink.write(track_frame(stream))
    sink.close()


def test_a_full_disk_leaves_every_indexed_voice_readable(recording, tmp_path):
    whole = laid_out(sd.voices(recording, CIRCLE), len(MIXTURE))
    with disk_with_room_for(100_001), pytest.raises(sd.OutputError, match="Free some space"):
        run_node(recording, CIRCLE, [f"voices:{tmp_path / 'v'}"], Settings())
    voices = list(read_voices(tmp_path / "v"))
    assert len(voices[0].samples) > 23_000
    for voice in voices:
        expected = whole[voice.id][voice.first_sample : voice.end_sample]
        np.testing.assert_array_equal(voice.samples, expected)


def test_version_1_of_a_frame_with_voices_is_still_read_and_written():
    (golden,) = msgpack.unpackb((ROOT / "tests/golden/wire-v1-voices.msgpack").read_bytes())
    frame = Decoder().decode(golden)
    assert [(v.id, v.first_sample, v.samples.tolist()) for v in frame.voices] == [
        (-1, 0, [0.5, -0.25]),
        (3, 1000, [0.125, 0, -1]),
    ]
    again = [bytes(part) for part in Encoder().encode(frame)]
    assert (again[0], again[3]) == (golden[0], golden[3])
    assert msgpack.unpackb(golden[2]).items() <= msgpack.unpackb(again[2]).items()


@pytest.mark.parametrize("asked", [True, False])
def test_subscribers_get_voices_only_if_the_node_was_told_so(recording, tmp_path, asked):
    endpoint, outs = free_endpoint(), ["--out", f"voices:{tmp_path / 'v'}", *["--voices"] * asked]
    with Node("track", recording, "--array", tmp_path / "array.json", "--bind", endpoint, *outs):
        frames = list(sd.track(endpoint))
    if asked:
        assert_same([v for frame in frames for v in frame.voices], sd.voices(recording, CIRCLE))
    else:
        assert {frame.voices for frame in frames} == {None}


def test_long_voices_are_sent_in_half_precision_and_bad_ones_are_rejected():
    def sent(samples):
        voice = sd.Voice(-1, 5, np.asarray(samples, np.float32), 16_000.0)
        frame = replace(track_frame(audio_stream()), voices=(voice,))
        return Decoder().decode(Encoder().encode(frame)).voices[0].samples

    np.testing.assert_allclose(sent(np.full(100_000, 0.1)), 0.1, rtol=1e-3)
    with pytest.raises(sd.OutputError, match="Shorten hop"):
        sent(np.zeros(200_000))
    with pytest.raises(sd.InputError, match="not finite"):
        sent([np.nan])
