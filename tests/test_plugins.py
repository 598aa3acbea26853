"""The tools that a third party's plug-in may use, through their public names alone."""

import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import streamdoa as sd
from streamdoa import plugins, wire
from tests.messages import ARRAY, audio_block, audio_stream, one_of_each, plain


def request(target="mine:", array=None, **settings):
    return sd.Request(target, array, plugins.Settings.parse(settings))


def test_a_request_gives_the_settings_and_shares_its_counters():
    given = request(rate_hz=8000)
    assert (given.settings.rate_hz, given.settings.overwrite) == (8000, False)
    replace(given, target="other:").counters.reject("It is broken.")
    assert (given.counters.rejected, given.counters.drops) == (1, 0)


def test_a_request_gives_frequencies_however_the_user_stated_them():
    line = sd.Array.linear(4, 0.5, wave_speed=1500)
    assert request(array=line, wavelength=3).require_frequencies_hz().tolist() == [500]
    assert request(array=line, frequencies_hz=[7, 9]).require_frequencies_hz().tolist() == [7, 9]
    with pytest.raises(sd.SettingsError, match="wavelength"):
        request(array=line).require_frequencies_hz()


@pytest.mark.parametrize(
    ("positions", "expected"),
    [
        ([[0, 0], [1, 0]], 90),
        ([[0, 0], [0, 1]], 0),
        ([[0, 0], [1, 1]], 135),
        ([[0, 0, 0], [0, 0, 1]], None),
        (ARRAY.positions, None),
    ],
)
def test_only_a_level_line_has_a_broadside(positions, expected):
    assert plugins.broadside_deg(sd.Array(positions)) == pytest.approx(expected)


def test_a_scenario_is_simulated_with_the_requests_array_and_settings():
    blocks = list(plugins.simulate_scenario("talkers", request(array=ARRAY, duration_s=0.5)))
    stream = blocks[0].stream
    assert (stream.array, stream.name, blocks[-1].end_sample) == (ARRAY, "mine:", 8000)


def test_a_block_is_split_at_the_multiples_of_a_length():
    block = audio_block(audio_stream(), 70, 160)
    pieces = list(plugins.split_block(block, 100))
    assert [piece.first_sample for piece in pieces] == [70, 100, 200]
    np.testing.assert_array_equal(np.concatenate([p.samples for p in pieces]), block.samples)


def test_messages_come_back_from_frames_and_from_a_capture():
    sent = one_of_each()
    encoder, decoder, writer = wire.Encoder(), wire.Decoder(), wire.CaptureWriter()
    assert [plain(decoder.decode(encoder.encode(m))) for m in sent] == [*map(plain, sent)]
    with pytest.raises(sd.InputError):
        decoder.decode([b"junk"])
    file = io.BytesIO(b"".join(map(writer.record, sent)) + b"junk")
    *read, damage = wire.CaptureReader(file, "memory").read()
    assert [*map(plain, read)] == [*map(plain, sent)]
    assert isinstance(damage, wire.Damage)


def test_nothing_heavy_is_imported_before_it_is_used():
    code = """
import sys, streamdoa
assert "numpy" not in sys.modules
import streamdoa.plugins, streamdoa.wire
assert not {"numba", "scipy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
