import socket

import pytest
from pythonosc.osc_message import OscMessage
from streamdoa.sinks._osc import OscFeed

from streamdoa._arrays.array import Array
from streamdoa._errors import OutputError
from streamdoa._messages import Stream, Track, TrackFrame
from streamdoa._plugins import Request
from tests.commands import read_records, streamdoa

STREAM = Stream(Array.circular(4, 0.05), 10.0)
TALKER = Track(id=3, azimuth_deg=-42.5, elevation_deg=12.25, active=True, power_db=-30.0)


@pytest.fixture
def listener():
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(60)
        yield server


def target(listener):
    return f"osc://127.0.0.1:{listener.getsockname()[1]}"


def received(listener, count):
    messages = [OscMessage(listener.recv(1000)) for _ in range(count)]
    return [(message.address, *message.params) for message in messages]


def test_each_track_is_a_message_and_a_frame_message_follows_them(listener):
    silent = Track(id=4, azimuth_deg=90.0, elevation_deg=None, active=False)
    feed = OscFeed(Request(target(listener)))
    feed.write(TrackFrame(STREAM, 15, (TALKER, silent)))
    feed.write(TrackFrame(STREAM, 20, (TALKER,)))
    feed.close()
    assert received(listener, 7) == [
        ("/streamdoa/track", 3, -42.5, 12.25, 1, -30.0),
        ("/streamdoa/track", 4, 90.0, 0.0, 0, 0.0),
        ("/streamdoa/frame", 1.5, 2),
        ("/streamdoa/gone", 4),
        ("/streamdoa/track", 3, -42.5, 12.25, 1, -30.0),
        ("/streamdoa/frame", 2.0, 1),
        ("/streamdoa/gone", 3),
    ]


def test_a_new_run_ends_the_old_tracks_even_if_it_reuses_their_ids(listener):
    feed = OscFeed(Request(target(listener)))
    for run in "ab":
        feed.write(TrackFrame(STREAM, 5, (TALKER,), run=run))
    feed.close()
    assert received(listener, 4)[2] == ("/streamdoa/gone", 3)


def test_the_command_sends_what_it_logs(listener, tmp_path):
    log = tmp_path / "tracks.jsonl"
    streamdoa("track", "sim:demo", "--duration", 1, "--out", target(listener), "--out", log)
    logged = [track["azimuth_deg"] for record in read_records(log) for track in record["tracks"]]
    messages = received(listener, len(logged) + len(read_records(log)))
    sent = [message[2] for message in messages if message[0] == "/streamdoa/track"]
    assert logged
    assert sent == pytest.approx(logged, abs=0.01)


def test_an_address_without_a_port_is_refused():
    with pytest.raises(OutputError, match="a port from 1 to 65535"):
        OscFeed(Request("osc://127.0.0.1"))
