"""A gap says why it is there, and a fault reaches the other nodes and goes when it is over."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from itertools import count, islice

import pytest
import zmq

import streamdoa as sd
from streamdoa._runtime.transport.client import Client
from streamdoa._runtime.transport.control import TICK_S, pack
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


def restore_when(relay, condition):
    """From a thread, since the reader notices a silence only while it is being read."""

    def run():
        try:
            wait_until(condition)
        finally:
            relay.restore()

    threading.Thread(target=run, daemon=True).start()


def test_a_lost_link_and_each_restart_are_named_as_the_cause_of_their_gap():
    endpoint, stream, began = free_endpoint(), audio_stream(live=True), time.monotonic()
    with Relay(endpoint) as relay:
        asked = request(relay.endpoint, max_delay_s=600)
        with closing(subscribe(asked)) as messages:
            with publishing(endpoint, stream, began):
                list(islice(messages, 20))
                relay.cut()
                restore_when(relay, lambda: "is lost" in str(asked.faults.current()))
                assert next_gap(messages).reason == "the link was lost"
            with publishing(endpoint, stream, began - 1):
                assert next_gap(messages).reason == "the publishing node restarted"
            with publishing(endpoint, audio_stream(live=True), time.monotonic()):
                gap = next_gap(messages)
                assert (gap.reason, gap.stream.id) == ("the producer restarted", stream.id)
    assert asked.counters.drops == 0


class Link:
    """A live stream through a relay, which moves only when the test does, however long it takes."""

    def __init__(self, stack):
        endpoint, self._stream, self._sent = free_endpoint(), audio_stream(live=True), 0
        self.relay = stack.enter_context(Relay(endpoint))
        self.asked = request(self.relay.endpoint, max_delay_s=1)
        self._publication = stack.enter_context(closing(Publication(request(endpoint))))
        self._messages = stack.enter_context(closing(subscribe(self.asked)))
        with ThreadPoolExecutor(1) as pool:
            first = pool.submit(next, self._messages)
            wait_until(lambda: self.send(1) or first.done())

    def send(self, blocks):
        """Each is 0.1 s."""
        for _ in range(blocks):
            self._publication.send(audio_block(self._stream, self._sent, 1600))
            self._sent += 1600

    def read(self):
        return next(self._messages)

    def keep_up(self, blocks=100):
        """Read all that was sent, and that many more as they come. Returns the gaps' reasons."""
        reasons = set()
        for _ in range(blocks):
            self.send(1)
            message = None
            while message is None or message.end_sample < self._sent:
                if isinstance(message := self.read(), sd.Gap):
                    reasons.add(message.reason)
        return reasons

    def stall(self):
        """Hold back 2.5 s. A reader that keeps pace with it as it comes has no gap."""
        client = self.asked._ledger.upstream._client
        self.relay.stall()
        self.send(25)
        restore_when(self.relay, lambda: client.silent_s > 1)
        return self.keep_up()

    def fall_behind(self):
        """Read at half the stream's pace until data are dropped."""
        message = None
        while not isinstance(message, sd.Gap):
            self.send(2)
            message = self.read()
        return {message.reason} | self.keep_up()


@pytest.fixture
def link():
    with ExitStack() as stack:
        link = Link(stack)
        link.keep_up()
        yield link


def test_a_stalled_link_is_blamed_for_what_it_held_back_and_a_slow_node_for_the_rest(link):
    counters = link.asked.counters
    for _ in range(2):
        before = counters.drops
        assert link.fall_behind() == {"a node fell behind"}
        drops = counters.drops
        assert wait_until(link.stall) == {"the link stalled"}
        assert counters.drops == drops > before


def test_a_node_that_is_frozen_while_it_listens_does_not_blame_the_link():
    client = Client(request(endpoint := free_endpoint()))
    with closing(Publication(request(endpoint))) as publication, closing(client):
        client.open()
        wait_until(lambda: client.receive() and client.answered)
        with publication._ticker.lock:  # no signs of life
            while client.receive():
                pass
            silent_s, client.clock._read_at = client.silent_s, client.clock._read_at - 60
            assert client.receive() or client.silent_s == pytest.approx(silent_s + TICK_S)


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
