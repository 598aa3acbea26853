from contextlib import suppress

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamdoa._limits import MAX_MESSAGE_BYTES
from streamdoa._runtime.transport.wire import BrokenMessage, Decoder, Encoder
from tests.environment import ROOT
from tests.messages import audio_block, audio_stream, one_of_each, plain

GOOD = [[bytes(frame) for frame in Encoder().encode(message)] for message in one_of_each()]
AUDIO, SNAPSHOTS, _, TRACKS, GAP, *_ = GOOD


def changed(frames, index, **changes):
    frames = list(frames)
    frames[index] = msgpack.packb(msgpack.unpackb(frames[index]) | changes)
    return frames


def test_every_kind_of_message_survives_the_wire():
    assert [plain(Decoder().decode(frames)) for frames in GOOD] == [*map(plain, one_of_each())]


def test_version_1_is_still_read():
    golden = msgpack.unpackb((ROOT / "tests/golden/wire-v1.msgpack").read_bytes())
    assert [plain(Decoder().decode(frames)) for frames in golden] == [*map(plain, one_of_each())]


def test_version_1_is_still_written():
    golden = msgpack.unpackb((ROOT / "tests/golden/wire-v1.msgpack").read_bytes())
    for old, new in zip(golden, GOOD, strict=True):
        assert (old[0], old[3]) == (new[0], new[3])
        for index in 1, 2:
            assert msgpack.unpackb(old[index]).items() <= msgpack.unpackb(new[index]).items()


def test_samples_are_not_copied_on_either_side():
    block = audio_block(audio_stream())
    assert np.shares_memory(Decoder().decode(Encoder().encode(block)).samples, block.samples)


def test_a_payload_at_an_odd_address_comes_out_aligned():
    samples = Decoder().decode([*AUDIO[:3], memoryview(b"x" + AUDIO[3])[1:]]).samples
    assert samples.flags.aligned
    assert samples.tobytes() == AUDIO[3]


def test_messages_are_numbered_and_share_their_stream():
    encoder, decoder, stream = Encoder(), Decoder(), audio_stream()
    first, second = (decoder.decode(encoder.encode(audio_block(stream))) for _ in range(2))
    assert first.stream is second.stream
    assert decoder.sequence == 1


def test_keys_from_a_later_release_are_ignored():
    frames = changed(changed(TRACKS, 1, colour="red"), 2, mood=[1, 2])
    assert plain(Decoder().decode(frames)) == plain(Decoder().decode(TRACKS))


def test_names_cannot_steer_a_terminal():
    assert Decoder().decode(changed(AUDIO, 1, name="a\x1b[2J\nb")).stream.name == "a?[2J?b"


BROKEN = {
    "frames, not 4": AUDIO[:3],
    "cut short": [*AUDIO[:2], AUDIO[2][:-3], AUDIO[3]],
    "not msgpack": [*AUDIO[:2], b"\x91" * 100_000, AUDIO[3]],
    "too large": [*AUDIO[:2], b"\xdd\x7f\xff\xff\xff", AUDIO[3]],
    "not a map": [*AUDIO[:2], b"\x01", AUDIO[3]],
    "header is past the limit": changed(AUDIO, 1, name="x" * 300_000),
    "payload is past the limit": [*AUDIO[:3], bytes(MAX_MESSAGE_BYTES + 1)],
    "Upgrade streamdoa": changed(AUDIO, 2, version=2),
    "no wire version": changed(AUDIO, 2, version="1"),
    "is unknown": [b"pickle", *AUDIO[1:]],
    "bytes are not": changed(AUDIO, 2, shape=[1 << 40, 1 << 40]),
    "shape.0 is wrong": changed(AUDIO, 2, shape=[-4, -5]),
    "dtype is wrong": changed(AUDIO, 2, dtype="O"),
    "first_sample is wrong": changed(AUDIO, 2, first_sample=-1),
    "needs channels 1, 2, 3, 4": changed(AUDIO, 2, shape=[10, 2]),
    "do not fit its stream": changed(SNAPSHOTS, 2, shape=[3, 2, 2]),
    "rate_hz is wrong": changed(AUDIO, 1, rate_hz=0),
    "coincide": changed(AUDIO, 1, array={"positions": [[0, 0], [0, 0]]}),
    "positions is wrong": changed(AUDIO, 1, array={"positions": [[n, 0] for n in range(4000)]}),
    "tracks.0.azimuth_deg is wrong": changed(
        TRACKS, 2, tracks=[{"id": 1, "azimuth_deg": np.nan, "elevation_deg": 0, "active": True}]
    ),
    "sensors that its array does not have": changed(TRACKS, 2, dead_sensors=[4]),
    "spectrum is not finite": [*TRACKS[:3], np.float32([np.inf]).tobytes()],
    "ends before it starts": changed(GAP, 2, end_sample=0),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_message_is_refused_with_its_cause(cause):
    with pytest.raises(BrokenMessage, match=cause):
        Decoder().decode(BROKEN[cause])


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=6,
)


def assert_refused_or_usable(frames):
    with suppress(BrokenMessage):
        message = Decoder().decode(frames)
        again = Decoder().decode(Encoder().encode(message))
        assert repr(plain(again)) == repr(plain(message))


@settings(max_examples=300)
@given(st.sampled_from(GOOD), st.sampled_from([1, 2]), VALUES, st.data())
def test_any_value_in_any_field_is_refused_or_usable(frames, index, value, data):
    key = data.draw(st.sampled_from(sorted(msgpack.unpackb(frames[index]))))
    assert_refused_or_usable(changed(frames, index, **{key: value}))


@settings(max_examples=300)
@given(st.sampled_from(GOOD), st.integers(0, 3), st.binary(max_size=6), st.data())
def test_any_damage_to_the_bytes_is_refused_or_usable(frames, index, junk, data):
    at = data.draw(st.integers(0, len(frames[index])))
    lost = data.draw(st.sampled_from([len(junk), 0, 10_000]))
    damaged = frames[index][:at] + junk + frames[index][at + lost :]
    assert_refused_or_usable([*frames[:index], damaged, *frames[index + 1 :]])
