"""A gap says why it is there, and a fault reaches the other nodes and goes when it is over."""

import threading
import time
from contextlib import closing, contextmanager
from itertools import count

import pytest
import zmq

import streamdoa as sd
from streamdoa._runtime.transport.control import pack
from streamdoa._settings import Settings
from streamdoa.plugins import Fault
from streamdoa.wire import Encoder, Publication, subscribe
from tests.commands import Node, free_endpoint, read_lines, wait_until
from tests.messages import audio_block, audio_stream, track_frame
from tests.relay import Relay


def request(endpoint, **settings):
    return sd.Request(endpoint, None, Settings.parse(settings))


@contextmanager
def publishing(endpoint, stream, began):
    """A live stream at its own pace, from the time `began`."""
    stop, asked = threading.Event(), request(endpoint, name="board")

    def run():
        for index in count(round(100 * (time.monotonic() - began))):
            if stop.wait(began + index / 100 - time.monotonic()):
                return
            publication.send(audio_block(stream, 160 * index))

    with closing(Publication(asked)) as publication:
        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield asked
        finally:
            stop.set()
            thread.join()


def next_gap(messages):
    deadline = time.monotonic() + 60
    while not isinstance(message := next(messages), sd.Gap):
        assert time.monotonic() < deadline
    return message


def test_each_gap_in_a_live_stream_has_its_true_cause():
    endpoint, stream, began = free_endpoint(), audio_stream(live=True), time.monotonic()
    with Relay(endpoint) as relay:
        asked = request(relay.endpoint, max_delay_s=1)
        with closing(subscribe(asked)) as messages:
            with publishing(endpoint, stream, began):
                next(messages)
                relay.cut()
                threading.Timer(0.3, relay.restore).start()
                assert next_gap(messages).reason == "the link was lost"
            with publishing(endpoint, stream, began - 1):
                assert next_gap(messages).reason == "the publishing node restarted"
                assert asked.counters.drops == 0
                time.sleep(3.5)  # well past max_delay_s, even if the publisher is held up too
                assert next_gap(messages).reason == "a node fell behind"
                drops = asked.counters.drops
                relay.stall()
                threading.Timer(2, relay.restore).start()
                assert next_gap(messages).reason == "the link stalled"
                assert asked.counters.drops == drops > 0
            with publishing(endpoint, audio_stream(live=True), time.monotonic()):
                while (gap := next_gap(messages)).reason == "the link stalled":
                    pass
                assert (gap.reason, gap.stream.id) == ("the producer restarted", stream.id)


def test_a_wait_for_a_node_that_never_comes_is_bounded_by_the_setting():
    with pytest.raises(sd.InputError, match=r"Nothing was read.*out of reach for over 0.5 s"):
        next(subscribe(request(free_endpoint(), max_wait_s=0.5)))
    with (
        closing(Publication(request(free_endpoint(), max_wait_s=0.5))) as publication,
        pytest.raises(sd.OutputError, match=r"from 0.00 s to 2.00 s: a subscriber was missing"),
    ):
        publication.send(audio_block(audio_stream(length=32_000)))


def test_a_publisher_names_what_a_reader_that_never_returns_has_not_confirmed():
    endpoint, stream = free_endpoint(), audio_stream(length=16_000)
    with (
        Relay(endpoint) as relay,
        closing(Publication(request(endpoint, max_wait_s=2, subscribers=0))) as publication,
        closing(subscribe(request(relay.endpoint, name="desk"))) as messages,
    ):
        publication.send(audio_block(stream))
        assert next(messages).end_sample == 160
        relay.cut()
        with pytest.raises(
            sd.OutputError, match=r"from 0.0[01] s to 1.00 s: the node 'desk' was away"
        ):
            publication.send(sd.End(stream))


def test_faults_reach_nodes_before_and_beside_and_clear():
    endpoint = free_endpoint()
    recorder, view = request(endpoint, name="recorder"), request(endpoint, name="view")
    with (
        publishing(endpoint, audio_stream(live=True), time.monotonic()) as board,
        closing(subscribe(recorder)) as recorded,
        closing(subscribe(view)) as viewed,
    ):

        def shown():
            next(recorded), next(viewed)
            return view.faults.current()

        recorder.faults.begin("disk", "The disk is full.", error=True)
        board.faults.begin("device", "The device is gone.")
        both = [
            Fault("The disk is full.", True, "recorder"),
            Fault("The device is gone.", False, "board"),
        ]
        wait_until(lambda: shown() == both)
        assert board.faults.current() == [both[0], Fault("The device is gone.")]
        recorder.faults.end("disk")
        board.faults.end("device")
        wait_until(lambda: shown() == recorder.faults.current() == [])


def test_the_terminal_shows_another_nodes_fault_until_it_is_over():
    endpoint = free_endpoint()
    asked = request(endpoint, name="board")
    with closing(Publication(asked)), Node("log", endpoint) as node:
        asked.faults.begin("device", "The device is gone.")
        node.wait_to_say("Warning in board: The device is gone.")
        asked.faults.end("device")
        node.wait_to_say("Over in board: The device is gone.")


def test_a_publisher_that_cannot_send_again_leaves_a_named_loss(tmp_path):
    """It does what release c0322fa does: it broadcasts, and takes no acknowledgements."""
    endpoint, log = free_endpoint(), tmp_path / "tracks.jsonl"
    stream, encoder = audio_stream(length=8000), Encoder()
    sent = [encoder.encode(track_frame(stream, 1600 * n)) for n in range(1, 6)]
    with (
        zmq.Context() as context,
        context.socket(zmq.XPUB) as socket,
        Relay(endpoint) as relay,
        Node("log", relay.endpoint, "--out", log) as node,
    ):
        socket.linger, socket.rcvtimeo = 0, 90_000
        socket.bind(endpoint)

        def wait_for(notice):
            while socket.recv() != notice:
                pass

        wait_for(b"\1")
        socket.send_multipart(sent[0])
        wait_until(lambda: read_lines(log))
        relay.cut()
        wait_for(b"\0")
        relay.restore()
        wait_for(b"\1")
        for frames in *sent[3:], encoder.encode(sd.End(stream)):
            socket.send_multipart(frames)
        assert node.wait(90) == 1
        assert "Lost: from 0.10 s to 0.40 s (the link was lost)" in node.said
    assert not any("end" in line for line in read_lines(log))


@pytest.mark.parametrize("other", ["a", "z"])
def test_another_replay_is_never_joined_on_though_its_publisher_does_not_notice(other):
    endpoint, got = free_endpoint(), []
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.bind(endpoint)
        reader = threading.Thread(target=lambda: got.extend(subscribe(request(endpoint))))
        reader.start()
        while not (address := socket.recv()[1:]).startswith(b"@"):
            pass
        for replay in "m", other:
            _, *frames = Encoder().encode(audio_block(audio_stream()))
            socket.send_multipart([address + pack(kind="audio", place=[replay, 0, 320]), *frames])
        reader.join(60)
    assert [type(message) for message in got] == [sd.AudioBlock, sd.Gap, sd.End]
    assert got[1].missed
