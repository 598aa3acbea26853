import pytest

from streamdoa import SettingsError
from streamdoa._runtime.pipelines.plan import read_pipeline
from tests.environment import ROOT

NODE = '[nodes.a]\ncommand = "track"\ninput = "sim:demo"\n'


def planned(tmp_path, text, encoding="utf-8"):
    (tmp_path / "p.toml").write_text(text, encoding=encoding)
    return read_pipeline(tmp_path / "p.toml")


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/pipelines/*.toml")), ids=lambda p: p.name)
def test_the_shipped_pipelines_are_valid(path):
    assert len(read_pipeline(path)) >= 3


def test_version_1_is_still_read():
    board, tracker, log, view = read_pipeline(ROOT / "tests/golden/pipeline-v1.toml")
    assert (board.starts_live, tracker.starts_live) == (True, False)
    assert {"--array=respeaker-usb-4", "--subscribers=1", "--out=raw.sdoa"} <= {*board.arguments}
    assert f"--bind={tracker.arguments[-1]}" in board.arguments
    assert {"--loss=tyler", "--exclude-deg=170.0:-170.0", "--subscribers=2"} <= {*tracker.arguments}
    assert {"--out=tracks.jsonl", "--out=tracks.csv"} <= {*log.arguments}
    assert (log.arguments[-1], view.arguments[-1]) == (
        "tcp://127.0.0.1:5556",
        "tcp://localhost:5556",
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_reads_the_same(tmp_path, encoding):
    text = NODE + 'out = "café.csv"\n'
    assert planned(tmp_path, text.replace("\n", "\r\n"), encoding) == planned(tmp_path, text)


def test_one_value_stands_for_a_list_of_one(tmp_path):
    one = planned(tmp_path, NODE + 'out = "a.csv"\nexclude_deg = [10, 20]\nfrequencies_hz = 5')
    many = planned(
        tmp_path, NODE + 'out = ["a.csv"]\nexclude_deg = [[10, 20]]\nfrequencies_hz = [5]'
    )
    assert one == many


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 1", r"'nodes' is missing.*\[nodes\.NAME\]"),
        (NODE.replace("nodes", "node"), r"Did you mean 'nodes'"),
        ("version = 2\n" + NODE, "Upgrade streamdoa"),
        (NODE + "num_source = 2", r"\[nodes\.a\]: Unknown setting 'num_source'.*'num_sources'"),
        (NODE + "mvt_dof = -1", r"\[nodes\.a\]: mvt_dof cannot be -1.*above 0"),
        (NODE + "window = true", r"window cannot be 'true'.*at least 1"),
        (NODE + 'bind = "here"', r"\[nodes\.a\]: here is not an endpoint"),
        (NODE.replace("track", "follow"), "track, publish, log, view"),
        (NODE.replace("track", "log") + 'loss = "mvt"', "a log node has no use for 'loss'"),
        (NODE.replace("track", "publish"), "nothing reads this node"),
        (NODE + 'from = "a"', "either input, or from"),
        (NODE + '[nodes.b]\ncommand = "log"\nfrom = "aa"', "no node is 'aa'. Did you mean 'a'"),
        ('[nodes.a]\ncommand = "track"\nfrom = "a"', "reads its own output"),
        (
            NODE.replace("track", "log") + '[nodes.b]\ncommand = "log"\nfrom = "a"',
            "publishes nothing",
        ),
    ],
)
def test_a_mistake_names_its_file_and_the_way_out(tmp_path, text, message):
    with pytest.raises(SettingsError, match=rf"p\.toml.*({message})"):
        planned(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("".join(f"[nodes.n{n}]\n" for n in range(65)), "has 65 nodes, and the limit is 64"),
        ("[nodes]", "has no nodes"),
        ("a." * 100_000 + "a = 1", "line 1 has a dotted key past the limit of 32"),
        ("x = 1\n[" + '"a" . ' * 30_000 + "a]", "line 2 has a dotted key"),
        ("x = {" + "'a'." * 50_000 + "a = 1}", "has a dotted key"),
        ('x = "\\u0000"', "null character"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_past_a_limit_is_told_the_limit(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(SettingsError, match=message):
        read_pipeline(tmp_path / "p.toml")
