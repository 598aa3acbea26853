"""The live view, in a real Chromium."""

import http.client
import os
import re
import shutil
import signal
import socket
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from streamdoa.sinks._web import WebView

from streamdoa import Request
from tests.commands import Node, free_endpoint, free_port, read_records, refusal, wait_until
from tests.environment import require
from tests.sinks.test_returning_id import conversation
from tests.sounds import RATE_HZ, scene

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=60_000)

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium, "Chromium")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=_OFFLINE)
        page, faults = browser.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        yield page
        browser.close()
    assert not faults


def serving(port, *arguments):
    node = Node(*arguments, "--web-address", f"127.0.0.1:{port}")
    try:
        node.wait_to_say("Live view")
    except BaseException:
        node.__exit__(None, None, None)
        raise
    return node


@pytest.fixture
def long_talk(tmp_path):
    path = tmp_path / "talk.toml"
    path.write_text(
        'kind = "audio"\nduration_s = 600\narray = { sensors = 8, radius = 0.05 }\n'
        "[[sources]]\nazimuth_deg = 60\nelevation_deg = 30\n"
    )
    return "track", f"sim:{path}", "--realtime", "--web"


def test_it_shows_the_talker_and_fetches_nothing_from_outside(page, long_talk):
    port, fetched = free_port(), []
    page.on("request", lambda request: fetched.append(request.url))
    with serving(port, *long_talk):
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#state")).to_have_text("Live")
        expect(page.locator("#tracks tbody tr")).to_contain_text(
            [re.compile(r"(59|60)\.\d°.*(2|3)\d\.\d°")]
        )
        expect(page.locator("#compass .microphone")).to_have_count(8)
        expect(page.locator("#compass .source")).to_have_count(1)
        expect(page.locator("#levels .channel")).to_have_count(8)
        expect(page.locator("#truth-key")).to_be_visible()
        expect(page.locator("#delay")).to_contain_text("ms")
        drawn = "timeline.getContext('2d').getImageData(0, 0, 600, 200).data.some(Boolean)"
        wait_until(lambda: page.evaluate(drawn))

        colours = set()
        for scheme in "light", "dark":
            page.emulate_media(color_scheme=scheme)
            colours.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
        assert len(colours) == 2
        page.set_viewport_size({"width": 360, "height": 700})
        page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    assert all(url.startswith((f"http://127.0.0.1:{port}/", "data:")) for url in fetched)


def test_it_says_when_data_are_stale_and_reconnects_by_itself(page, long_talk):
    port, endpoint = free_port(), free_endpoint()
    with Node(*long_talk[:-1], "--bind", endpoint) as tracker:
        with serving(port, "view", endpoint):
            page.goto(f"http://127.0.0.1:{port}/")
            expect(page.locator("#state")).to_have_text("Live")
            tracker.send_signal(signal.SIGSTOP)
            expect(page.locator("#notice")).to_contain_text("stale")
            tracker.send_signal(signal.SIGCONT)
            expect(page.locator("#state")).to_have_text("Live")
        expect(page.locator("#state")).to_have_text("Disconnected")
        with serving(port, "view", endpoint):
            expect(page.locator("#state")).to_have_text("Live")


def test_a_name_is_shown_as_text_and_a_dead_channel_as_dead(page, tmp_path):
    port, name = free_port(), "<img src=x onerror=alert(1)>.wav"
    audio = scene({"azimuth_deg": 0}, duration_s=5)[:, :4] * [0.1, 0.1, 0, 0.1]
    soundfile.write(tmp_path / name, np.tile(audio, (36, 1)), RATE_HZ)  # it outlasts any wait
    with serving(port, "track", tmp_path / name, "--array", "ps3-eye", "--realtime", "--web"):
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#name")).to_have_text(name)
        expect(page.locator("img")).to_have_count(0)
        expect(page.locator("#compass-hint")).to_contain_text("half-plane")
        expect(page.locator("#levels-hint")).to_have_text("dead, and left out: 2")


def test_the_faults_of_other_nodes_are_shown_until_they_are_over(page, long_talk, tmp_path):
    require(os.path.exists("/dev/full"), "/dev/full")
    port, endpoint, full = free_port(), free_endpoint(), tmp_path / "<b>full.sdoa"
    full.symlink_to("/dev/full")
    tracker = *long_talk[:-1], "--bind", endpoint
    with serving(port, "view", endpoint):
        page.goto(f"http://127.0.0.1:{port}/")
        with Node(*tracker, "--out", full):
            expect(page.locator("#state")).to_have_text("Live, with an error")
            error = page.locator("#faults .error")
            expect(error).to_contain_text(re.compile("Error in track.*<b>full.sdoa: No space left"))
        expect(page.locator("#faults")).to_contain_text(f"The link to {endpoint} is lost")
        with Node(*tracker):
            expect(page.locator("#state")).to_have_text("Live")
            expect(page.locator("#faults")).to_be_hidden()


def status(port, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_other_sites_are_refused(long_talk):
    port = free_port()
    with serving(port, *long_talk):
        assert status(port) == status(port, Host=f"localhost:{port}") == 200
        assert status(port, Host=f"other.example:{port}") == 403
        assert status(port, "/updates", Origin="http://other.example", **_UPGRADE) == 403
        assert status(port, "/updates", Origin=f"http://127.0.0.1:{port}", **_UPGRADE) == 101
        assert status(port, "/../server.py") == 404
        assert "the port is in use" in refusal(*long_talk, "--web-address", f"127.0.0.1:{port}")


def test_a_browser_that_reads_nothing_does_not_hold_up_a_replay(long_talk, tmp_path):
    port, log = free_port(), tmp_path / "tracks.jsonl"
    with (
        serving(port, *long_talk[:2], "--web", "--duration", 100, "--out", log),
        socket.create_connection(("127.0.0.1", port)) as stalled,
    ):
        lines = "".join(f"{key}: {value}\r\n" for key, value in _UPGRADE.items())
        stalled.sendall(f"GET /updates HTTP/1.1\r\nHost: 127.0.0.1\r\n{lines}\r\n".encode())
        assert b" 101 " in stalled.recv(20)
        wait_until(lambda: (records := read_records(log)) and records[-1]["time"] > 99)


def test_an_id_that_returns_has_one_row_and_no_line_across_its_silence(page):
    port = free_port()
    view = WebView(Request(f"web://127.0.0.1:{port}"))
    try:
        for frame in conversation():
            view.write(replace(frame, levels_db=(-40, -40, -20, -41), dead_sensors=(2,)))
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#tracks tbody tr")).to_contain_text(["50.0°"])
        expect(page.locator("#levels-hint")).to_have_text("noisy, and left out: 2")
        # How many pixels of the azimuths above 0° are coloured, at 1.5, 10 and 18.5 s of 30.
        coloured = """() => [1.5, 10, 18.5].map((time) => {
              const x = 42 + ((timeline.width - 56) * time) / 30;
              const pen = timeline.getContext("2d");
              const { data } = pen.getImageData(x, 0, 1, timeline.height / 2.5);
              return data.filter((red, at) => at % 4 === 0 && data[at + 2] - red > 80).length;
            })"""
        wait_until(lambda: [count > 0 for count in page.evaluate(coloured)] == [True, False, True])
    finally:
        view.close()


_NOTE_PLAYING = """
window.played = [];
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when) {
  const peak = Math.max(...this.buffer.getChannelData(0));
  played.push({ when, seconds: this.buffer.duration, peak, state: this.context.state });
  start.call(this, when);
};
"""


def test_it_plays_the_chosen_voice(page, long_talk):
    port = free_port()
    page.add_init_script(_NOTE_PLAYING)
    with serving(port, *long_talk, "--voices", "--beam", "-120", "--max-delay-s", 60):
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.get_by_role("button", name="Beam 1")).to_be_visible()
        button = page.get_by_role("button", name="Track 1")
        assert page.evaluate("played") == []
        button.click()
        expect(button).to_have_attribute("aria-pressed", "true")
        heard = "played.filter((block) => block.state === 'running' && block.peak > 0.01).length"
        wait_until(lambda: page.evaluate(heard) > 10 and page.evaluate("played.length") > 20)
        button.click()
        played = page.evaluate("played")
        page.wait_for_timeout(300)
        assert len(page.evaluate("played")) == len(played)
    assert played[-1]["state"] == "running"
    gaps = [b["when"] - a["when"] - a["seconds"] for a, b in pairwise(played)]
    assert min(gaps) > -1e-6
    assert sorted(gaps)[len(gaps) // 2] < 1e-6
