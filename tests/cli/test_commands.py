import json
import os
import re
import subprocess
import sys

import pytest

from tests.commands import COMMAND, Node, read_records, refusal, streamdoa

SHORT = "sim:demo", "--duration", 1


def test_help_lists_the_commands_and_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    for command in (
        "demo",
        "track",
        "publish",
        "log",
        "view",
        "run",
        "check",
        "calibrate",
        "evaluate",
    ):
        assert re.search(rf"\b{command}  ", done.stdout)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "scipy", "zmq", "aiohttp", "matplotlib"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.wav", "--array", "respeaker-usb-4"], r"no file absent\.wav"),
        (["sim:demo", "--los", "mvt"], r"--loss"),
        (["sim:demo", "--loss", "student"], r"loss cannot be 'student'.*gauss, huber, mvt, tyler"),
        (["sim:demo", "--solver", "paper", "--num-sources", 20], r"20 sensors|fewer"),
        (["sim:demo", "--out", "tracks.xls"], r"No sink can write tracks\.xls.*\.jsonl"),
        (["sim:demo", "-o", "a.csv", "-o", "./a.csv"], r"given twice"),
        (["rtsp://camera"], r"no source is installed for 'rtsp:'"),
        (["a.wav", "b.wav"], r"--out-dir.*mics:"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(tmp_path, arguments, message):
    assert re.search(message, refusal("track", *arguments, cwd=tmp_path))
    assert not os.listdir(tmp_path)


def test_a_file_is_replaced_only_when_asked(tmp_path):
    log = tmp_path / "tracks.jsonl"
    log.write_text("precious")
    assert "--overwrite" in refusal("track", *SHORT, "--out", log)
    refusal("track", *SHORT, "--start", "1e9", "--num-sources", 20, "--out", log, "--overwrite")
    assert log.read_text() == "precious"
    done = streamdoa("track", *SHORT, "--out", log, "--overwrite")
    assert len(read_records(log)) == 20
    assert "Heard for" in done.stdout


def test_standard_output_can_carry_only_json_lines():
    done = streamdoa("track", *SHORT, "--out", "-")
    assert sum("tracks" in json.loads(line) for line in done.stdout.splitlines()) == 20
    assert "Heard for" in done.stderr


@pytest.mark.parametrize("live", [[], ["--realtime"]], ids=["replay", "live"])
def test_a_reader_that_leaves_ends_the_command_quietly(live):
    endless = "sim:two-sources", "--rate", 500, "--duration", 36_000
    with Node("track", *endless, *live, "--out", "-", stdout=subprocess.PIPE) as node:
        node.stdout.readline()
        node.stdout.close()
        node.wait(120)
        assert "Traceback" not in node.said
        assert "BrokenPipe" not in node.said


def test_without_a_terminal_the_view_is_plain_lines():
    shown = streamdoa("track", *SHORT).stdout
    assert re.search(r"0\.\d\d s  #\d az +4\d\.\d +#\d az +11\d\.\d", shown)
    assert "\x1b" not in shown


def on_a_terminal(*arguments, until=None):
    ours, theirs = pytest.importorskip("pty", exc_type=ImportError).openpty()
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "100"}
    shown = b""
    with (
        Node(*arguments, stdout=theirs, stderr=theirs, env=environment),
        open(ours, "rb", 0) as pipe,
    ):
        os.close(theirs)
        try:
            while not (until and re.search(until, shown)) and (more := pipe.read(4096)):
                shown += more
        except OSError:  # the command closed its end
            pass
    return re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode(errors="replace"))


def test_on_a_terminal_the_view_is_a_live_table():
    shown = on_a_terminal("track", *SHORT, "--realtime")
    assert shown.count("azimuth") > 1
    assert re.search(r"\d +4\d\.\d° .*·●·", shown)


def test_a_long_file_gets_a_progress_bar(tmp_path):
    long = "sim:talkers", "--duration", 600, "--out", tmp_path / "t.jsonl"
    assert re.search(r"sim:talkers ━+.* \d+%", on_a_terminal("track", *long, until=rb"\d%"))


def test_the_demo_shows_the_robust_loss_beating_gauss(tmp_path):
    done = streamdoa("demo", "--duration", 3, "--web-address", "127.0.0.1:0", cwd=tmp_path)
    robust, gauss = (
        float(re.search(rf"{name} loss +([\d.]+)°", done.stdout)[1]) for name in (r"\)", "Gauss")
    )
    assert robust < gauss
    assert "http://127.0.0.1:" in done.stderr
    assert not os.listdir(tmp_path)
