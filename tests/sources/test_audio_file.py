"""Audio files as users hold them: each gives the talker's direction, or says why not."""

import shutil
import subprocess

import numpy as np
import pytest
import soundfile

import streamdoa
from streamdoa import Array, InputError, LimitError
from tests.environment import require
from tests.sounds import CIRCLE, RATE_HZ, azimuths, scene

TRUE = pytest.approx([-35], abs=1)


@pytest.fixture(scope="module")
def audio():
    samples = scene({"azimuth_deg": -35, "elevation_deg": 15}, duration_s=2)
    return 0.9 * samples / abs(samples).max()


def tracked(target, array=CIRCLE):
    return list(streamdoa.track(target, array))


@pytest.mark.parametrize(
    ("name", "kind", "subtype"),
    [
        *(("a.wav", "WAV", s) for s in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        ("a.wav", "WAVEX", "PCM_24"),
        ("a.wav", "RF64", "PCM_16"),
        ("a.w64", "W64", "PCM_16"),
        ("a.flac", "FLAC", "PCM_24"),
        ("a.aif", "AIFF", "PCM_16"),
        ("a.caf", "CAF", "FLOAT"),
        ("TAKE.WAV", "WAV", "PCM_16"),
        ("réunion du 3 août [1].FLAC", "FLAC", "PCM_16"),
        ("really-flac.wav", "FLAC", "PCM_16"),
    ],
)
def test_each_form(audio, tmp_path, name, kind, subtype):
    soundfile.write(tmp_path / name, audio, RATE_HZ, subtype, format=kind)
    assert azimuths(tracked(tmp_path / name)) == TRUE


@pytest.mark.parametrize("length", [0, 1200, 0x7FFF_FFFF, 0xFFFF_FFFF])
@pytest.mark.parametrize(("name", "chunk"), [("a.wav", b"data"), ("a.aiff", b"SSND")])
def test_a_header_with_a_wrong_length_loses_nothing(audio, tmp_path, caplog, name, chunk, length):
    path = tmp_path / name
    soundfile.write(path, audio, RATE_HZ, "PCM_16")
    clean, data = tracked(path), bytearray(path.read_bytes())
    for at in 4, data.index(chunk) + 4:
        data[at : at + 4] = length.to_bytes(4, "little" if chunk == b"data" else "big")
    path.write_bytes(data)
    assert [frame.tracks for frame in tracked(path)] == [frame.tracks for frame in clean]
    assert "holds 2.00 s of audio" in caplog.text


@pytest.mark.parametrize("kind", ["wav", "flac", "aiff", "au"])
def test_a_file_that_was_written_to_a_pipe(audio, tmp_path, kind):
    require(shutil.which("sox"), "sox")
    command = f"sox -V0 -t s16 -r {RATE_HZ} -c 6 - -t {kind} -".split()
    raw = (audio * 32767).astype("<i2").tobytes()
    path = tmp_path / f"piped.{kind}"
    path.write_bytes(subprocess.run(command, input=raw, capture_output=True, check=True).stdout)
    frames = tracked(path)
    assert azimuths(frames) == TRUE
    assert frames[-1].time > 1.9


@pytest.mark.parametrize("name", ["a.wav", "a.rf64", "a.w64", "a.flac", "a.aiff", "a.caf"])
def test_a_file_cut_short_is_read_as_far_as_it_goes(audio, tmp_path, caplog, name):
    path = tmp_path / name
    soundfile.write(path, audio, RATE_HZ, "PCM_16")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4 + 1])
    frames = tracked(path)
    assert azimuths(frames) == TRUE
    assert 1.2 < frames[-1].time < 1.6
    assert "cut short" in caplog.text


def test_nan_is_reported_and_skipped(audio, tmp_path, caplog):
    spoilt = audio.copy()
    spoilt[8000:8100, 1], spoilt[20_000] = np.nan, np.inf
    soundfile.write(tmp_path / "a.wav", spoilt, RATE_HZ, "FLOAT")
    assert azimuths(tracked(tmp_path / "a.wav")) == TRUE
    assert "the first at 0.500 s" in caplog.text
    assert "106 samples in all" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.wav", b"", "is empty"),
        ("a.wav", b"time,azimuth\n" * 50, "Cannot read .* as audio"),
        ("a.raw", bytes(9000), "raw PCM.*--rate"),
        ("a.wav", np.zeros((0, 6)), "holds no audio"),
        ("a.wav", np.zeros((100, 6)), "too short"),
        ("a.wav", np.zeros((9000, 2)), "has 2 channels, but the array has 6"),
        ("a.wav", np.zeros((9000, 8)), "Say which channels"),
        ("a.wav", np.zeros(9000), "give mics:"),
    ],
    ids=range(8),
)
def test_a_file_that_cannot_serve_gets_its_cause(tmp_path, name, content, cause):
    if isinstance(content, bytes):
        (tmp_path / name).write_bytes(content)
    else:
        soundfile.write(tmp_path / name, content, RATE_HZ)
    with pytest.raises(InputError, match=cause):
        tracked(tmp_path / name)


@pytest.mark.parametrize(("channels", "rate_hz"), [(600, RATE_HZ), (6, 1_000_000)])
def test_sizes_past_the_limits_are_refused(tmp_path, channels, rate_hz):
    soundfile.write(tmp_path / "a.wav", np.zeros((10, channels)), rate_hz)
    with pytest.raises(LimitError, match="past the limit"):
        tracked(tmp_path / "a.wav")


class TestAFileForEachMicrophone:
    ARRAY = Array.circular(12, 0.06)

    @pytest.fixture
    def folder(self, tmp_path):
        samples = scene({"azimuth_deg": -35}, array=self.ARRAY, duration_s=1)
        for number, channel in enumerate(samples.T, 1):
            soundfile.write(tmp_path / f"mic{number}.wav", channel, RATE_HZ, "FLOAT")
        return tmp_path

    def test_they_are_taken_in_natural_order(self, folder):
        (folder / "._mic1.wav").write_bytes(b"what macOS leaves")
        (folder / "notes.txt").write_text("take 1")
        for target in folder, folder / "mic*.wav":
            assert azimuths(tracked(f"mics:{target}", self.ARRAY)) == TRUE

    def test_a_folder_alone_is_never_taken_for_them(self, folder):
        with pytest.raises(InputError, match=r"give mics:.*--out-dir"):
            tracked(folder, self.ARRAY)

    def test_a_missing_one_is_noticed(self, folder):
        (folder / "mic7.wav").unlink()
        with pytest.raises(InputError, match=r"has 11 files .* needs 12"):
            tracked(f"mics:{folder}", self.ARRAY)

    def test_one_at_another_rate_is_named(self, folder):
        soundfile.write(folder / "mic7.wav", np.zeros(8000), 8000)
        with pytest.raises(InputError, match=r"mic7\.wav at 8000 Hz"):
            tracked(f"mics:{folder}", self.ARRAY)
