import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from streamdoa import Gap, OutputError, Stream
from tests.environment import require
from tests.recordings import (
    ARRAY,
    audio,
    disk_with_room_for,
    one_of_everything,
    record,
    recorder,
    replay,
)

STREAM = Stream(ARRAY, 48_000)
LIVE = Stream(ARRAY, 48_000, live=True)


def read(path, **options):
    return soundfile.read(path, dtype="float32", **options)[0]


def sox(*arguments, **options):
    require(shutil.which("sox"), "sox")
    done = subprocess.run(["sox", *arguments], capture_output=True, **options)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


def read_with_sox(path):
    return np.frombuffer(sox(path, "-t", "f32", "-"), np.float32).reshape(-1, 4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tool", [read, read_with_sox, lambda path: wavfile.read(path)[1]])
def test_other_tools_read_every_channel_exactly(tool, tmp_path):
    path = record(tmp_path / "a.wav", [audio(STREAM, 0, 100), audio(STREAM, 100, 33)])
    np.testing.assert_array_equal(tool(path), audio(STREAM, 0, 133).samples)
    assert soundfile.info(path).samplerate == 48_000


def test_the_file_is_complete_after_each_block_without_being_closed(tmp_path):
    with recorder(tmp_path / "a.wav") as sink:
        for first in range(0, 30, 10):
            sink.write(audio(STREAM, first, 10))
            assert len(wavfile.read(tmp_path / "a.wav")[1]) == first + 10


@pytest.mark.parametrize("name", ["a.wav", "a.sdoa"])
def test_a_live_recording_is_never_more_than_a_tenth_of_a_second_behind(name, tmp_path):
    def frames():
        return len(read(path)) if name == "a.wav" else replay(path)[-1].end_sample

    path = tmp_path / name
    with recorder(path) as sink:
        for first in range(0, 21_000, 700):
            sink.write(audio(LIVE, first, 700))
            assert first + 700 - frames() < 4800
    assert frames() == 21_000


@pytest.mark.parametrize("stream", [STREAM, LIVE], ids=["replay", "live"])
def test_a_gap_becomes_silence_of_its_length(stream, tmp_path):
    blocks = [audio(stream, 0, 10), Gap(stream, 10, 5000, "lost"), audio(stream, 5000, 10)]
    expected = audio(STREAM, 0, 5010).samples
    expected[10:5000] = 0
    np.testing.assert_array_equal(read(record(tmp_path / "a.wav", blocks)), expected)


def test_a_recorder_that_joins_late_notes_where_it_started(tmp_path):
    with soundfile.SoundFile(record(tmp_path / "a.wav", [audio(STREAM, 480_000, 10)])) as file:
        assert file.frames == 10
        assert file.comment == "streamdoa first_sample=480000 utc=2027-01-15T08:00:10.000+00:00"


def test_past_4_gb_the_file_becomes_rf64(tmp_path):
    blocks = [audio(STREAM, first, 100) for first in (0, 150_000_000, 300_000_000)]
    path = tmp_path / "a.wav"  # nearly all of it is a hole, which takes no space
    try:
        with recorder(path) as sink:
            for block, kind in zip(blocks, ("WAV", "WAV", "RF64"), strict=True):
                sink.write(block)
                info = soundfile.info(path)
                assert (info.format, info.frames) == (kind, block.end_sample)
        assert path.stat().st_size > 2**32
        for block in blocks:
            found = read(path, start=block.first_sample, frames=100)
            np.testing.assert_array_equal(found, block.samples)
        np.testing.assert_array_equal(wavfile.read(path, mmap=True)[1][-100:], blocks[-1].samples)
        with path.open("rb") as file:  # given a name, sox would search all the silence for tags
            assert int(sox("--info", "-s", "-", input=file.read(1000))) == blocks[-1].end_sample
    finally:
        path.unlink()


@pytest.mark.parametrize(
    "block",
    [audio(Stream(ARRAY, 16_000), 10, 5), audio(LIVE, 2**40, 5), audio(LIVE, 3, 5)],
    ids=["restarted producer", "endless gap", "time goes back"],
)
def test_what_cannot_continue_a_file_starts_the_next_free_one(block, tmp_path, caplog):
    (tmp_path / "a-2.wav").write_text("precious")
    record(tmp_path / "a.wav", [audio(LIVE, 0, 10), block], overwrite=True)
    assert len(read(tmp_path / "a.wav")) == 10
    assert (tmp_path / "a-2.wav").read_text() == "precious"
    np.testing.assert_array_equal(read(tmp_path / "a-3.wav"), block.samples)
    assert "a-3.wav" in caplog.text


def test_when_the_disk_fills_all_earlier_blocks_are_readable(tmp_path):
    blocks = (audio(STREAM, first, 1000) for first in range(0, 10**6, 1000))
    with pytest.raises(OutputError, match="Free some space"), disk_with_room_for(1_000_003):
        record(tmp_path / "a.wav", blocks)
    np.testing.assert_array_equal(read(tmp_path / "a.wav"), audio(STREAM, 0, 62_000).samples)


@pytest.mark.parametrize("name", ["a.wav", "a.sdoa"])
def test_a_full_disk_is_named_as_the_cause(name, tmp_path):
    require(Path("/dev/full").exists(), "/dev/full")
    (tmp_path / name).symlink_to("/dev/full")
    with pytest.raises(OutputError, match="No space left"):
        record(tmp_path / name, [audio(STREAM, 0, 10)])


def test_a_fractional_rate_is_rounded_with_a_warning(tmp_path, caplog):
    path = record(tmp_path / "a.wav", [audio(replace(STREAM, rate_hz=7812.5), 0, 10)])
    assert soundfile.info(path).samplerate == 7812
    assert "only whole rates" in caplog.text


@pytest.mark.parametrize(("index", "kind"), [(4, "snapshots"), (6, "tracks")])
def test_what_is_not_audio_is_refused_and_leaves_no_file(index, kind, tmp_path):
    with pytest.raises(OutputError, match=rf"the input is {kind}\. Record it to a \.sdoa"):
        record(tmp_path / "a.wav", [one_of_everything()[index]])
    assert not list(tmp_path.iterdir())
