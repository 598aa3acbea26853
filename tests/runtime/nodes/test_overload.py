import threading
import time
from itertools import pairwise
from types import SimpleNamespace

import pytest

from streamdoa import AudioBlock, End, Gap, OutputError, Request, Sink
from streamdoa._plugins import Counters
from streamdoa._runtime.backlog import Backlog
from streamdoa._runtime.nodes import fan_out, pacing
from streamdoa._runtime.nodes.pacing import paced
from streamdoa._settings import Settings
from tests.commands import wait_until
from tests.messages import audio_block, audio_stream


def blocks(stream, seconds):
    return [audio_block(stream, first) for first in range(0, round(16_000 * seconds), 160)]


def assert_unbroken(messages):
    for earlier, later in pairwise(messages):
        assert earlier.end_sample == later.first_sample


@pytest.mark.parametrize("live", [True, False])
def test_a_full_backlog_drops_the_oldest_of_a_live_stream_only(live):
    counters, sent = Counters(), blocks(audio_stream(live=live), 3)
    backlog = Backlog(0.5, counters, "behind")
    for block in sent:
        backlog.put(block)
    taken = [backlog.take() for _ in range(len(backlog))]
    kept = [message for message in taken if isinstance(message, AudioBlock)]
    assert kept == sent[counters.drops :]
    assert len(kept) <= 52 if live else counters.drops == 0
    assert isinstance(taken[0], Gap) is live
    assert taken[0].first_sample == 0
    assert_unbroken(taken)


def test_pacing_makes_a_live_stream_that_is_never_early():
    started = time.time()
    for block in paced(blocks(audio_stream(), 0.3), 60, Counters(), lambda block: None):
        assert block.stream.live
        assert time.time() + 0.001 >= block.utc >= started + block.end_sample / 16_000 - 0.001


def test_a_paced_reader_that_stalls_skips_to_the_present(monkeypatch):
    counters, got, slept = Counters(), [], []
    clock = SimpleNamespace(monotonic=lambda: sum(slept), sleep=slept.append, time=time.time)
    monkeypatch.setattr(pacing, "time", clock)
    for message in paced(blocks(audio_stream(), 60), 0.1, counters, lambda block: None):
        got.append(message)
        if len(got) == 1:
            clock.sleep(0.4)
        if len(got) == 5:
            break
    assert isinstance(got[1], Gap)
    assert got[1].end_sample > 0.35 * 16_000
    assert counters.drops > 40
    assert_unbroken(got)


class Collector(Sink):
    takes = "input"

    def __init__(self, request):
        self.got, self.open, self.full = [], threading.Event(), request.target == "full:"
        if not request.target.startswith("stalled"):
            self.open.set()
        Collector.made[request.target] = self

    def write(self, message):
        if self.full:
            raise OutputError("The disk is full.")
        self.open.wait()
        self.got.append(message)


def opened(monkeypatch, counters, *targets, **settings):
    Collector.made = {}
    monkeypatch.setattr(fan_out, "sink_class", lambda target: Collector)
    return fan_out.FanOut([Request(t, None, Settings.parse(settings)) for t in targets], counters)


def test_a_stalled_sink_holds_up_neither_the_node_nor_another_sink(monkeypatch):
    counters, sent = Counters(), blocks(audio_stream(live=True), 5)
    with opened(monkeypatch, counters, "stalled:", "recording.wav") as sinks:
        for block in sent:
            sinks.write_input(block)
        wait_until(lambda: Collector.made["recording.wav"].got == sent)
        stalled = Collector.made["stalled:"]
        stalled.open.set()
        wait_until(lambda: sent[-1] in stalled.got)
    assert counters.drops > 400
    assert len(stalled.got) < 60
    assert_unbroken(stalled.got)


@pytest.mark.parametrize(
    ("seconds", "settings", "drops"),
    [(59, {}, False), (61, {}, True), (3, {"max_file_delay_s": 2}, True)],
)
def test_a_stalled_file_loses_nothing_within_its_delay(monkeypatch, seconds, settings, drops):
    counters = Counters()
    with opened(monkeypatch, counters, "stalled.wav", **settings) as sinks:
        for block in blocks(audio_stream(live=True), seconds):
            sinks.write_input(block)
        Collector.made["stalled.wav"].open.set()
    assert bool(counters.drops) == drops


def test_a_live_node_outlasts_a_failed_sink_and_then_fails(monkeypatch, caplog):
    sent = blocks(audio_stream(live=True), 1)
    with (
        pytest.raises(OutputError, match="disk is full"),
        opened(monkeypatch, Counters(), "full:", "log.jsonl") as sinks,
    ):
        sinks.write_input(sent[0])
        wait_until(lambda: sinks.write_output(sent[0]) or "other outputs go on" in caplog.text)
        for block in sent[1:]:
            sinks.write_input(block)
        sinks.write_output(End(sent[0].stream))
    assert Collector.made["log.jsonl"].got == sent
