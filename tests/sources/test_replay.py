import numpy as np
import pytest

from streamdoa import Array, End, Gap, InputError, OutputError, Status, Stream
from tests.recordings import (
    ARRAY,
    audio,
    disk_with_room_for,
    one_of_everything,
    plain,
    record,
    recorder,
    replay,
)

STREAM = Stream(ARRAY, 16_000, live=True)
RENEWED = ("id", "name", "live", "length")


@pytest.fixture
def long(tmp_path):
    """10 s in 160 blocks."""
    return record(tmp_path / "a.sdoa", (audio(STREAM, n * 1000, 1000) for n in range(160)))


def test_geometry_times_gaps_and_streams_are_kept(tmp_path):
    recorded = one_of_everything()
    health = {"messages_per_s": 1.0, "delay_ms": None, "drops": 0, "gaps": 0, "rejected": 0}
    status = Status(stream=STREAM, node="track", **health)
    replayed = replay(record(tmp_path / "a.sdoa", [status, *recorded]))
    expected = [plain(m, *RENEWED) for m in recorded if not isinstance(m, End)]
    assert [plain(message, *RENEWED) for message in replayed] == expected
    assert len({message.stream for message in replayed}) == 3


def test_each_replay_is_a_new_stream_that_is_not_live_and_knows_its_length(long):
    first, second = replay(long)[0].stream, replay(long)[0].stream
    assert len({first.id, second.id, STREAM.id}) == 3
    assert (first.live, first.length) == (False, 160_000)


def test_time_never_goes_back_within_a_replayed_stream(tmp_path):
    first, second = replay(record(tmp_path / "a.sdoa", [audio(STREAM, 0, 10)] * 2))
    assert first.stream.id != second.stream.id


@pytest.mark.parametrize("start_s", [0.01, 4.0, 7.77, 9.99])
def test_a_replay_seeks_to_just_before_its_start(long, start_s):
    blocks = replay(long, start_s=start_s)
    assert start_s - 0.5 < blocks[0].first_sample / 16_000 <= start_s
    assert [block.first_sample for block in blocks] == [
        *range(blocks[0].first_sample, 160_000, 1000)
    ]


def test_another_array_corrects_the_recorded_one(long):
    array = Array.circular(4, 0.1)
    assert replay(long, array)[0].stream.array is array
    with pytest.raises(InputError, match="has 4 channels"):
        replay(long, Array.circular(5, 0.1))


def test_damage_becomes_a_gap_and_is_reported(long, caplog):
    data = bytearray(long.read_bytes())
    data[500_000:540_000] = bytes(40_000)
    long.write_bytes(data)
    messages = replay(long)
    (gap,) = (message for message in messages if isinstance(message, Gap))
    assert (gap.first_sample, gap.end_sample) == (30_000, 34_000)
    assert len(messages) == 160 - 4 + 1
    assert "a.sdoa is damaged" in caplog.text


def test_a_capture_is_readable_while_it_is_written(tmp_path, caplog):
    with recorder(tmp_path / "a.sdoa") as sink:
        sink.write(audio(STREAM, 0, 10))
        assert len(replay(tmp_path / "a.sdoa")) == 1
    assert not caplog.text


def test_when_the_disk_fills_all_earlier_blocks_are_readable(tmp_path, caplog):
    blocks = (audio(STREAM, first, 1000) for first in range(0, 10**6, 1000))
    with pytest.raises(OutputError, match="Free some space"), disk_with_room_for(1_000_003):
        record(tmp_path / "a.sdoa", blocks)
    samples = np.concatenate([block.samples for block in replay(tmp_path / "a.sdoa")])
    np.testing.assert_array_equal(samples, audio(STREAM, 0, 61_000).samples)
    assert "a.sdoa is cut short" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"RIFF" + bytes(100), "not a streamdoa capture"),
        (b"\x89SDOA\r\n\x1a\1\0\0\0\xa7RE", "Nothing in .* is readable"),
    ],
)
def test_a_file_with_nothing_to_replay_is_refused(content, words, tmp_path):
    if content is not None:
        (tmp_path / "a.sdoa").write_bytes(content)
    with pytest.raises(InputError, match=words):
        replay(tmp_path / "a.sdoa")
