"""The manual is run, and kept in step with the code."""

import os
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import streamdoa as sd
from streamdoa import plugins, wire
from streamdoa._arrays.saving import save_array
from streamdoa._plugins import open_source
from tests.commands import read_records, streamdoa
from tests.environment import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def samples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)


def printed_by(code, capsys):
    exec(code, {})
    return capsys.readouterr().out


def test_the_settings_page_is_what_the_code_gives():
    page = runpy.run_path(str(ROOT / "docs/settings.py"))["page"]()
    assert (ROOT / "docs/settings.md").read_text() == page, "run `make settings`"


@pytest.mark.parametrize("module", [sd, plugins, wire])
def test_every_public_name_exists_and_is_documented(module):
    manual = (ROOT / "docs/python.md").read_text()
    for name in module.__all__:
        assert getattr(module, name)
        assert f"`{name}`" in manual


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text()
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_samples_that_track_a_file_find_its_talker(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    source = open_source(sd.Request("sim:talkers"))
    blocks = [block for block, _ in zip(source, range(10), strict=False)]
    soundfile.write("meeting.wav", np.concatenate([b.samples for b in blocks]), 16_000, "FLOAT")
    save_array(blocks[0].stream.array, tmp_path / "array.json")
    assert re.search(
        r"talker 1 at (59|60|61)°", printed_by(samples("docs/python.md", "python")[0], capsys)
    )
    assert re.search(r" 1 (59|60)\.", printed_by(samples("README.md", "python")[0], capsys))
    streamdoa("track", "meeting.wav", "--array", "array.json", "--out", "tracks.jsonl")
    assert re.search(r" 1 (59|60)\.", printed_by(samples("docs/track-log.md", "python")[0], capsys))


def test_the_sample_that_fits_windows_comes_near_the_bound(capsys):
    lines = printed_by(samples("docs/python.md", "python")[1], capsys).splitlines()
    rmse, bound = (float(line.split()[1]) for line in lines)
    assert 0.8 * bound < rmse < 1.3 * bound


def test_the_sample_beamformer_peaks_at_the_source(capsys):
    assert printed_by(samples("docs/python.md", "python")[2], capsys).split()[-1] == "60"


def test_the_readme_shows_what_the_command_prints():
    def numbers(text):
        return [float(n) for n in re.findall(r"-?[\d.]+", text.partition("\nTrack ")[2])]

    (shown,) = samples("README.md", "console")
    printed = streamdoa(*shown.partition("|")[0].split()[2:]).stdout
    assert len(numbers(shown)) > 20
    assert numbers(printed) == pytest.approx(numbers(shown), abs=1)


def test_the_sample_pipeline_runs(tmp_path):
    pipeline = samples("docs/nodes.md", "toml")[0].replace('talkers"', 'talkers"\nduration_s = 2')
    (tmp_path / "chain.toml").write_text(pipeline)
    streamdoa("run", tmp_path / "chain.toml")
    assert read_records(tmp_path / "tracks.jsonl")[-1]["tracks"]
    assert (tmp_path / "tracks.csv").exists()


def test_the_sample_plugins_install_and_work(tmp_path):
    project, site = tmp_path / "project", tmp_path / "site"
    project.mkdir()
    (project / "my_plugins.py").write_text(samples("docs/python.md", "python")[3])
    (project / "pyproject.toml").write_text(samples("docs/python.md", "toml")[0])
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *offline, project], check=True)
    command = samples("docs/python.md", "sh")[0].splitlines()[1].split()[1:]
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    streamdoa(*command, **options)
    lines = (tmp_path / "hiss.bearings").read_text().splitlines()
    assert len(lines) > 15
    assert {line.split()[1] for line in lines} == {"0"}  # broadside to a line along y
    assert "hiss.bearings" in streamdoa(*command, check=False, **options).stderr


def test_the_sample_scenario_and_experiment_run(tmp_path):
    for name, text in zip(("s.toml", "e.toml"), samples("docs/simulator.md", "toml"), strict=True):
        (tmp_path / name).write_text(text)
    *_, last = sd.track(f"sim:{tmp_path / 's.toml'}")
    assert [round(track.azimuth_deg, -1) for track in last.tracks] == [60]
    streamdoa("evaluate", "e.toml", "--runs", 2, "--workers", 1, "--out", "e.csv", cwd=tmp_path)
    assert len((tmp_path / "e.csv").read_text().splitlines()) == 1 + 6 * 4
