"""Recordings as cameras, phones, FFmpeg and ODAS write them keep their channels in order."""

import shutil
import subprocess
import sys

import av
import numpy as np
import pytest
import soundfile

import streamdoa
from streamdoa import Array, AudioBlock, Gap, InputError
from tests import commands
from tests.containers import write_container
from tests.environment import require
from tests.recordings import replay
from tests.sounds import CIRCLE, RATE_HZ, azimuths, hiss, plane_wave


def tones(channels, seconds=0.2):
    """Channel n holds 40 + 20 n Hz, which is low enough for a subwoofer's channel."""
    times_s = np.arange(round(48_000 * seconds)) / 48_000
    return 0.3 * np.sin(2 * np.pi * np.outer(times_s, 40 + 20 * np.arange(channels)))


def samples_of(path, channels, **settings):
    messages = replay(path, Array.circular(channels, 0.05), **settings)
    return np.concatenate([m.samples for m in messages if isinstance(m, AudioBlock)])


def order_in(path, channels):
    middle = samples_of(path, channels)[2400:7200] * np.hanning(4800)[:, None]
    return ((abs(np.fft.rfft(middle, axis=0)).argmax(axis=0) - 4) / 2).tolist()


def opus_layout(channels):
    return {3: "3.0", 4: "quad"}.get(channels)


@pytest.mark.parametrize(
    ("name", "codec", "counts", "options"),
    [
        ("a.mkv", "flac", range(2, 9), {}),
        ("a.mkv", "pcm_s24le", range(2, 17), {}),
        ("a.mov", "pcm_s16be", range(2, 17), {}),
        ("a.wv", "wavpack", range(2, 17), {}),
        ("a.m4a", "alac", (2, 4, 5, 6), {}),
        ("a.mp4", "aac", range(2, 9), {}),
        ("a.opus", "libopus", range(2, 9), {}),
        ("a.webm", "libopus", range(2, 9), {}),
        ("a.mp4", "libopus", range(2, 9), {}),
        ("a.opus", "libopus", (3, 4, 6, 7, 8), {"mapping_family": "1"}),
        ("a.opus", "libopus", (3, 6, 9, 16), {"mapping_family": "255"}),
        ("a.mkv", "libopus", (3, 6, 9, 16), {"mapping_family": "255"}),
    ],
)
def test_channels_come_out_as_they_went_in(tmp_path, caplog, name, codec, counts, options):
    for count in counts:
        layout = opus_layout(count) if codec == "libopus" else None
        path = write_container(tmp_path / name, tones(count), codec, layout=layout, **options)
        assert order_in(path, count) == list(range(count))
    assert ("lossy" in caplog.text) == (codec in ("aac", "libopus"))


def test_the_doubt_over_five_channels_of_opus_comes_with_its_cure(tmp_path, caplog):
    path = write_container(tmp_path / "a.opus", tones(5), "libopus", mapping_family="1")
    found = order_in(path, 5)
    assert f'give "channels": {[found.index(channel) for channel in range(5)]}' in caplog.text


@pytest.mark.parametrize("subtype", ["OPUS", "VORBIS"])
def test_libsndfiles_ogg_files_keep_their_order(tmp_path, subtype):
    soundfile.write(tmp_path / "a.ogg", tones(6), 48_000, subtype)
    assert order_in(tmp_path / "a.ogg", 6) == list(range(6))


def test_ogg_vorbis_is_reordered_for_ffmpeg_and_not_for_sox(tmp_path):
    require(shutil.which("sox"), "SoX")
    soundfile.write(tmp_path / "a.wav", tones(6), 48_000)
    subprocess.run(["sox", tmp_path / "a.wav", tmp_path / "sox.ogg"], check=True)
    assert order_in(tmp_path / "sox.ogg", 6) == list(range(6))
    with av.open(tmp_path / "sox.ogg") as old, av.open(tmp_path / "ffmpeg.ogg", "w") as new:
        track = new.add_stream_from_template(old.streams[0])
        for packet in filter(lambda packet: packet.size, old.demux()):
            packet.stream = track
            new.mux(packet)
    assert order_in(tmp_path / "ffmpeg.ogg", 6) == [0, 2, 1, 5, 3, 4]


def test_a_cameras_mono_tracks_are_read_side_by_side(tmp_path):
    path = write_container(tmp_path / "a.mov", tones(4, 1), "pcm_s24le", tracks=4)
    np.testing.assert_allclose(samples_of(path, 4), tones(4, 1), atol=1e-6)


@pytest.fixture(scope="module")
def talk():
    return 0.1 * plane_wave(hiss(1.5), 40) + 0.003 * hiss(1.5, 6, seed=1)


@pytest.mark.parametrize(("name", "codec"), [("a.mkv", "flac"), ("a.opus", "libopus")])
def test_a_container_gives_the_talkers_direction(tmp_path, talk, name, codec):
    path = write_container(tmp_path / name, talk, codec, RATE_HZ)
    assert azimuths(streamdoa.track(path, CIRCLE)) == pytest.approx([40], abs=2)


def test_damage_is_a_gap_and_a_cut_is_reported(tmp_path, caplog):
    path = write_container(tmp_path / "a.mkv", 0.1 * hiss(12, 2), "flac", RATE_HZ)
    data = bytearray(path.read_bytes())
    data[len(data) // 4 : len(data) // 4 + 20_000] = bytes(20_000)
    path.write_bytes(data[: -len(data) // 8])
    messages = replay(path, Array.linear(2, 0.1))
    assert any(isinstance(message, Gap) for message in messages)
    last = messages[-1]
    wanted = 0.1 * hiss(12, 2)[last.first_sample : last.end_sample]
    np.testing.assert_allclose(last.samples, wanted, atol=1e-4)
    assert "cut short" in caplog.text


def test_an_mp4_without_its_index_says_so(tmp_path):
    path = write_container(tmp_path / "a.mp4", tones(2), "aac")
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(InputError, match="without its index"):
        samples_of(path, 2)


def test_a_playlist_is_not_followed(tmp_path):
    write_container(tmp_path / "a.mkv", tones(2), "flac")
    (tmp_path / "list.mkv").write_text("ffconcat version 1.0\nfile a.mkv\n")
    with pytest.raises(InputError, match="as audio"):
        samples_of(tmp_path / "list.mkv", 2)


def test_without_pyav_the_extra_is_named(tmp_path, monkeypatch):
    path = write_container(tmp_path / "a.mkv", tones(2), "flac")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match=r"streamdoa\[media\]"):
        samples_of(path, 2)


def odas_config(folder, bits):
    mics = ",".join(f"{{ mu = ({x:f}, {y:f}, 0.0); }}" for x, y, _ in CIRCLE.positions)
    (folder / "a.cfg").write_text(
        f"raw: {{ fS = {RATE_HZ}; nBits = {bits}; nChannels = 6; }};"
        f"mapping: {{ map: (1,2,3,4,5,6); }}; general: {{ mics = ({mics}); }};"
    )
    return folder / "a.cfg"


def pcm(samples, bits):
    wide = (samples * 2**31).astype("<i4")[..., None].view(np.uint8)
    return wide[..., 4 - bits // 8 :].tobytes()


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_an_odas_configuration_describes_a_raw_file(tmp_path, talk, bits):
    (tmp_path / "a.raw").write_bytes(pcm(talk, bits))
    frames = streamdoa.track(tmp_path / "a.raw", odas_config(tmp_path, bits))
    assert azimuths(frames) == pytest.approx([40], abs=1)


def test_an_odas_configuration_describes_standard_input(tmp_path, talk):
    (tmp_path / "a.raw").write_bytes(pcm(talk, 32))
    with open(tmp_path / "a.raw", "rb") as file:
        out = tmp_path / "a.jsonl"
        commands.streamdoa("track", "-", "-a", odas_config(tmp_path, 32), "--out", out, stdin=file)
    (track,) = commands.read_records(out)[-1]["tracks"]
    assert track["azimuth_deg"] == pytest.approx(40, abs=1)


@pytest.mark.parametrize("name", ["a.pcm", "a.bin"])
def test_flags_describe_a_raw_file_of_any_name(tmp_path, talk, name):
    (tmp_path / name).write_bytes(talk.astype("<f4").tobytes())
    read = samples_of(tmp_path / name, 6, rate_hz=RATE_HZ, sample_format="f32le", start_s=1)
    np.testing.assert_allclose(read, talk[-len(read) :], atol=1e-6)
    assert len(read) < len(talk) / 2


def test_a_raw_file_asks_for_its_rate_unless_it_has_a_header(tmp_path, talk):
    (tmp_path / "a.raw").write_bytes(pcm(talk, 16))
    with pytest.raises(InputError, match="Add --rate"):
        samples_of(tmp_path / "a.raw", 6)
    soundfile.write(tmp_path / "a.wav", talk, RATE_HZ)
    (tmp_path / "a.wav").replace(tmp_path / "a.raw")
    np.testing.assert_allclose(samples_of(tmp_path / "a.raw", 6), talk, atol=1e-4)
