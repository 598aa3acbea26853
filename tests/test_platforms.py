"""What can be checked here of installing and testing on other systems."""

import ast
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.environment import ROOT

POSIX_ONLY = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}


def test_no_module_needs_one_that_windows_lacks_to_be_imported():
    for folder in "streamdoa", "sources", "sinks", "tests", "benchmarks":
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.parse(path.read_bytes()).body:
                if isinstance(node, ast.Import):
                    assert not POSIX_ONLY & {alias.name for alias in node.names}, path
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    assert node.module not in POSIX_ONLY, path


@pytest.mark.parametrize(
    ("system", "machine"), [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64")]
)
def test_only_an_intel_mac_is_held_to_the_last_numba_with_wheels_for_it(system, machine):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    host = {"sys_platform": system, "platform_machine": machine}
    needs = [Requirement(text) for text in project["dependencies"]]
    needs = [need for need in needs if need.marker is None or need.marker.evaluate(host)]

    def allowed(name, version):
        return all(version in need.specifier for need in needs if need.name == name)

    assert allowed("llvmlite", "0.45.1") and allowed("numba", "0.62.1")
    intel_mac = (system, machine) == ("darwin", "x86_64")
    assert allowed("llvmlite", "0.46.0") == allowed("numba", "0.63.0") == (not intel_mac)
