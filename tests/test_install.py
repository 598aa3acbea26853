"""The package as users get it: built into a wheel, and installed away from the checkout."""

import os
import runpy
import shutil
import subprocess
import sys

import pytest

from tests.commands import read_records
from tests.environment import ROOT

FOLDERS = {"streamdoa": ".", "sources": "sources", "sinks": "sinks", "config": "presets"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    copy, site = tmp_path_factory.mktemp("checkout"), tmp_path_factory.mktemp("site")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, copy)
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--no-compile", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *offline, copy], check=True)
    return site


def files(folder):
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in paths if path.is_file()}


def test_the_wheel_holds_every_file_under_the_one_name(site):
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"streamdoa", "bin"}
    for name, installed in FOLDERS.items():
        assert files(ROOT / name) <= files(site / "streamdoa" / installed)


def test_a_read_only_install_compiles_once_and_finds_a_real_talker(site, shared, tmp_path):
    folder = shared / "data/real/kuleuven-linear5-reverberant"
    command = [site / "bin/streamdoa", "track", folder / "REC_y_targetSourceOnly.flac"]
    command += ["--array", folder / "array.json", "--out", "t.jsonl", "--overwrite"]
    # A file in the place of each cache folder makes the install read-only, even to root.
    for package in site.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    environment = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path)}

    def run():
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done, [record["tracks"] for record in read_records(tmp_path / "t.jsonl")]

    (first, compiled), (second, cached) = run(), run()
    assert compiled == cached
    assert first.stderr.count("Compiling") == 1
    assert "Compiling" not in second.stderr
    scorer = runpy.run_path(str(shared / "tools/score_real.py"))
    score = scorer["summary"](scorer["count"](read_records(tmp_path / "t.jsonl"), [90.0]))
    assert score["found"] == 1
    assert score["precision"] >= 0.9
