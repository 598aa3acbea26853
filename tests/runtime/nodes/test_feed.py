import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from streamdoa import Array, AudioBlock, End, Gap, InputError, Request
from streamdoa._plugins import open_source
from streamdoa._runtime.nodes.feed import cut, in_order
from streamdoa._runtime.nodes.flow import Flow
from tests.messages import audio_block, audio_stream, track_frame

STREAM = audio_stream()


def spans(messages):
    return [(type(m), m.first_sample, m.end_sample) for m in messages if not isinstance(m, End)]


@given(st.integers(1, 700), st.integers(0, 1500), st.integers(1, 3000))
def test_a_cut_holds_the_same_samples_for_any_block_size(size, start, length):
    blocks = (audio_block(STREAM, first, size) for first in range(0, 6000, size))
    kept = list(cut(blocks, start / 16_000, length / 16_000))
    assert kept[0].first_sample == start
    joined = np.concatenate([block.samples for block in kept])
    np.testing.assert_array_equal(joined, audio_block(STREAM, start, length).samples)


def test_a_duration_counts_from_where_a_node_joins():
    blocks = (audio_block(STREAM, first) for first in range(32_000, 64_000, 160))
    assert list(cut(blocks, 0, 0.5))[-1].end_sample == 40_000


def test_tracks_are_cut_by_their_time():
    frames = (track_frame(STREAM, end) for end in range(1600, 32_000, 1600))
    assert [frame.time for frame in cut(frames, 0.5, 0.2)] == [0.6, 0.7]


def test_missing_samples_become_one_gap_and_the_stream_gets_one_end():
    given = [audio_block(STREAM, 0), audio_block(STREAM, 320), Gap(STREAM, 480, 640, "unplugged")]
    messages = list(in_order([*given, audio_block(STREAM, 640), End(STREAM)], "in"))
    assert [span[1:] for span in spans(messages) if span[0] is Gap] == [(160, 320), (480, 640)]
    assert [type(message) for message in messages[-2:]] == [AudioBlock, End]


def test_a_new_stream_is_no_gap():
    messages = in_order([audio_block(STREAM), audio_block(audio_stream(), 8000)], "in")
    assert [kind for kind, *_ in spans(messages)] == [AudioBlock, AudioBlock]


def test_a_huge_block_is_split_to_fit_a_message():
    *blocks, _ = in_order([audio_block(STREAM, 7, 200_000)], "in")
    assert max(block.samples.nbytes for block in blocks) <= 1 << 20
    joined = np.concatenate([block.samples for block in blocks])
    np.testing.assert_array_equal(joined, audio_block(STREAM, 7, 200_000).samples)


def test_a_start_past_the_end_is_an_error():
    with pytest.raises(InputError, match=r"hall\.wav gave no data after 9 s"):
        list(in_order(cut([audio_block(STREAM)], 9, None), "hall.wav", 9))


@pytest.mark.parametrize(("estimate", "longest"), [(True, 32_768), (False, 4096)])
def test_a_file_is_tracked_in_long_blocks_and_sent_in_short_ones(tmp_path, estimate, longest):
    samples = np.random.default_rng(0).uniform(-0.5, 0.5, (70_000, 4)).astype(np.float32)
    soundfile.write(tmp_path / "a.wav", samples, 16_000, "FLOAT")
    request, seen = Request(str(tmp_path / "a.wav"), Array.circular(4, 0.03)), []
    flow = Flow(request, estimate=estimate, need_tracks=False)
    list(flow.messages(open_source(request), seen.append))
    blocks = [message.samples for message in seen if isinstance(message, AudioBlock)]
    assert max(map(len, blocks)) == longest
    np.testing.assert_array_equal(np.concatenate(blocks), samples)
