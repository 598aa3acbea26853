import io
from itertools import accumulate
from zlib import crc32

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamdoa import InputError, Stream
from streamdoa._runtime.transport.capture import (
    MAGIC,
    PREAMBLE,
    CaptureReader,
    CaptureWriter,
    Damage,
    pack_record,
)
from streamdoa._runtime.transport.wire import Encoder
from tests.environment import ROOT
from tests.recordings import ARRAY, audio, one_of_everything, plain

MESSAGES = one_of_everything()
EXPECTED = [plain(message) for message in MESSAGES]


def records(messages):
    return list(map(CaptureWriter().record, messages))


RECORDS = records(MESSAGES)
DATA = b"".join(RECORDS)
ENDS = list(accumulate(map(len, RECORDS)))


def read(data):
    items = list(CaptureReader(io.BytesIO(data), "a.sdoa").read())
    damages = [item for item in items if isinstance(item, Damage)]
    return [plain(item) for item in items if not isinstance(item, Damage)], damages


def test_every_kind_of_message_comes_back_as_it_was():
    assert read(DATA) == (EXPECTED, [])


def test_a_version_1_file_stays_readable():
    assert read((ROOT / "tests/golden/capture-v1.sdoa").read_bytes()) == (EXPECTED, [])


def test_captures_can_be_joined_end_to_end():
    assert read(DATA + DATA) == (EXPECTED * 2, [])


def test_a_later_version_is_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        read(MAGIC + b"\2\0\0\0" + DATA[len(PREAMBLE) :])


def test_a_file_cut_at_any_byte_gives_every_whole_record_and_says_that_it_is_torn():
    for size in range(len(PREAMBLE) + 1, len(DATA), 3):
        messages, damages = read(DATA[:size])
        assert messages == EXPECTED[: sum(end <= size for end in ENDS)]
        assert [damage.torn for damage in damages] == ([] if size in ENDS else [True])


@settings(max_examples=200)
@given(st.integers(len(PREAMBLE), len(DATA) - 1), st.integers(0, 7))
def test_a_flipped_bit_is_always_noticed_and_costs_no_other_stream(place, bit):
    data = bytearray(DATA)
    data[place] ^= 1 << bit
    messages, damages = read(bytes(data))
    hit = MESSAGES[sum(end <= place for end in ENDS)].stream.id
    assert any(damage.start <= place < damage.stop for damage in damages)
    assert all(message in EXPECTED for message in messages)
    assert all(message in messages for message in EXPECTED if message["stream"]["id"] != hit)


@given(st.integers(0, len(RECORDS) - 1), st.binary(min_size=1), st.sampled_from([0, 1, 4090, 9000]))
def test_reading_goes_on_after_rubbish_between_records(index, rubbish, zeros):
    rubbish = b"\xa7REC" + rubbish + bytes(zeros)
    messages, damages = read(DATA[: ENDS[index]] + rubbish + DATA[ENDS[index] :])
    assert messages == EXPECTED
    assert [(d.start, d.stop) for d in damages] == [(ENDS[index], ENDS[index] + len(rubbish))]


@settings(max_examples=200)
@given(st.sampled_from(MESSAGES), st.integers(0, 3), st.integers(0), st.binary(max_size=12))
def test_a_hostile_record_with_good_checksums_harms_no_other(message, which, place, change):
    frames = list(map(bytes, Encoder().encode(message)))
    place %= len(frames[which]) + 1
    frames[which] = frames[which][:place] + change + frames[which][place + 1 :]
    messages, damages = read(PREAMBLE + pack_record(frames, crc32(frames[1])) + DATA)
    assert messages[-len(EXPECTED) :] == EXPECTED
    assert len(messages) + len(damages) == len(EXPECTED) + 1


def test_losing_the_start_of_a_file_costs_only_a_short_stretch():
    stream = Stream(ARRAY, 16_000)
    data = b"".join(records(audio(stream, 64 * n, 64) for n in range(200)))
    messages, damages = read(bytes(512) + data[512:])
    assert len(messages) > 140
    assert len(damages) == 1
    assert len(data) < 1.15 * 200 * 64 * 16  # and yet the description is seldom repeated
