import json
import socket
import threading

import pytest
from streamdoa.sinks._odas import OdasFeed

from streamdoa._arrays.array import Array
from streamdoa._errors import OutputError
from streamdoa._messages import End, Stream, Track, TrackFrame
from streamdoa._plugins import Request
from streamdoa.plugins import Settings
from tests.commands import Node, read_records, wait_until

ARRAY = Array.circular(4, 0.05)
REPLAY, LIVE = Stream(ARRAY, 10.0), Stream(ARRAY, 10.0, live=True)


@pytest.fixture
def listener():
    """Bound, so that the port is ours, but it refuses connections until `listen`."""
    with socket.socket() as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        server.bind(("127.0.0.1", 0))
        server.settimeout(90)
        yield server


def target(listener):
    return f"odas://127.0.0.1:{listener.getsockname()[1]}"


def track(number, azimuth=0.0, elevation=0.0, active=True, power_db=0.0):
    return Track(
        id=number, azimuth_deg=azimuth, elevation_deg=elevation, active=active, power_db=power_db
    )


def received(listener):
    """All that the next connection sends."""
    connection, _ = listener.accept()
    connection.settimeout(90)
    with connection, connection.makefile() as text:
        return text.read()


def objects(text):
    return json.loads("[" + text.replace("}\n{", "},{") + "]")


def fed(listener, *frames, **settings):
    listener.listen()
    feed = OdasFeed(Request(target(listener), None, Settings.parse(settings)))
    for index, tracks in enumerate(frames):
        feed.write(TrackFrame(REPLAY, index, tuple(tracks)))
    feed.write(End(REPLAY))
    feed.close()
    return received(listener)


def test_a_frame_is_four_slots_of_unit_vectors(listener):
    first, second = objects(fed(listener, [track(7, 90, 30), track(9, 180, None, False)], []))
    empty = {"id": 0, "tag": "", "x": 0, "y": 0, "z": 0, "activity": 0}
    assert first == {
        "timeStamp": 1,
        "src": [
            {"id": 7, "tag": "dynamic", "x": 0, "y": 0.866, "z": 0.5, "activity": 1},
            {"id": 9, "tag": "dynamic", "x": -1, "y": 0, "z": 0, "activity": 0},
            empty,
            empty,
        ],
    }
    assert second == {"timeStamp": 2, "src": [empty] * 4}


def test_more_slots_carry_more_tracks(listener):
    (frame,) = objects(fed(listener, [track(number) for number in range(1, 6)], odas_slots=6))
    assert [source["id"] for source in frame["src"]] == [1, 2, 3, 4, 5, 0]


def test_odas_web_would_put_back_the_brace_that_it_splits_on(listener):
    pieces = fed(listener, [track(1)], [track(1)], []).split("}\n{")
    assert len(pieces) == 3
    # It takes a brace among a piece's last characters for the closing one.
    assert all("}" not in piece[-3:] for piece in pieces[:-1])


def test_a_track_keeps_its_slot_until_it_is_silent_and_the_slot_is_needed(listener):
    four = [track(number) for number in (1, 2, 3, 4)]
    loud = track(5, power_db=30)
    text = fed(
        listener,
        four,
        [*four, loud],
        [*four[:2], track(3, active=False), four[3], loud],
        [four[3], loud],
    )
    slots = [[source["id"] for source in frame["src"]] for frame in objects(text)]
    assert slots == [[1, 2, 3, 4], [1, 2, 3, 4], [1, 2, 5, 4], [0, 0, 5, 4]]


def test_a_replay_waits_for_a_late_listener_and_loses_nothing(listener, tmp_path):
    log = tmp_path / "tracks.jsonl"
    with Node("track", "sim:demo", "--out", target(listener), "--out", log) as node:
        node.wait_to_say("Waiting for an ODAS listener")
        listener.listen()
        frames = objects(received(listener))
        assert node.wait(90) == 0
    assert [frame["timeStamp"] for frame in frames] == list(range(1, len(read_records(log)) + 1))
    assert any(source["activity"] for frame in frames for source in frame["src"])


def test_a_live_stream_carries_on_without_a_listener_and_finds_each_new_one(listener, caplog):
    feed = OdasFeed(Request(target(listener)))
    frame = TrackFrame(LIVE, 1, (track(1),))
    feed.write(frame)
    assert "Waiting for an ODAS listener" in caplog.text
    listener.listen()
    listener.setblocking(False)

    def accepted():
        feed.write(frame)
        try:
            return listener.accept()[0]
        except BlockingIOError:
            return None

    wait_until(accepted).close()
    with wait_until(accepted) as second, second.makefile() as text:
        feed.close()
        assert objects(text.read())[0]["timeStamp"] == 1
    assert "Lost the ODAS listener" in caplog.text


def test_a_stalled_listener_costs_a_live_stream_only_whole_frames_that_are_counted(listener):
    listener.listen()
    request = Request(target(listener))
    feed = OdasFeed(request)
    for index in range(2000):
        feed.write(TrackFrame(LIVE, index, (track(1),)))
    threading.Thread(target=feed.close).start()
    text = received(listener)
    stamps = [frame["timeStamp"] for frame in objects(text[: text.rindex("\n}\n") + 3])]
    assert stamps == list(range(1, len(stamps) + 1))
    assert request.counters.drops > 1500
    assert 2000 - len(stamps) - request.counters.drops in (0, 1)


def test_closing_releases_a_replay_that_waits(listener):
    feed = OdasFeed(Request(target(listener)))
    writer = threading.Thread(target=feed.write, args=[TrackFrame(REPLAY, 1, ())], daemon=True)
    writer.start()
    writer.join(0.3)
    assert writer.is_alive()
    feed.close()
    writer.join(60)
    assert not writer.is_alive()


@pytest.mark.parametrize(
    "address",
    ["odas:", "odas://127.0.0.1", "odas://:9000", "odas://127.0.0.1:99999", "odas://[::1"],
)
def test_a_broken_address_is_refused_with_an_example(address):
    with pytest.raises(OutputError, match=r"as in odas://127\.0\.0\.1:9000"):
        OdasFeed(Request(address))
