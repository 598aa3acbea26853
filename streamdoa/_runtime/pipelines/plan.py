"""Reads a pipeline file, and works out the command line of each of its nodes."""

import socket
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ..._errors import SettingsError
from ..._plugins import scheme_of
from ..._settings import Settings
from ..._settings.commands import NODE_SETTINGS
from ..._settings.model import Model, suggestion
from ..._text import read_toml
from ..transport.endpoints import Endpoint

VERSION = 1
_MAX_NODES = 64

_KEYS = {
    "track": ["command", "input", "from", "array", "out", "bind"],
    "publish": ["command", "input", "from", "array", "out", "bind"],
    "log": ["command", "input", "from", "array", "out"],
    "view": ["command", "input", "from"],
}


@dataclass(frozen=True)
class NodePlan:
    """A node's arguments to `streamdoa`, and whether it starts a stream that waits for nobody."""

    name: str
    arguments: list[str]
    starts_live: bool


class _File(Model):
    version: int = Field(VERSION, ge=1, description="The version of the file's format.")
    nodes: dict[str, dict[str, Any]] = Field(
        min_length=1, description="Give each node a [nodes.NAME] table."
    )


class _Wiring(Model):
    command: Literal["track", "publish", "log", "view"] = Field(
        description="Give track, publish, log or view."
    )
    input: str | None = Field(None, min_length=1, description="Give it as text, in quotes.")
    array: str | None = Field(None, min_length=1, description="Give a preset or an array file.")
    out: tuple[str, ...] = Field((), description="Give one name in quotes, or a list of them.")
    bind: str | None = Field(None, description='Give an endpoint: "tcp://127.0.0.1:5555".')


@dataclass
class _Node:
    wiring: _Wiring
    upstream: str | None
    settings: Settings
    origin: str


def read_pipeline(path: Path, overwrite: bool = False) -> list[NodePlan]:
    """The nodes of a file, checked. Their paths are relative to the file's folder."""
    table = read_toml(path)
    if type(version := table.get("version")) is int and version > VERSION:
        raise SettingsError(
            f"{path} has version {version}, and this release reads {VERSION}. Upgrade streamdoa."
        )
    if isinstance(nodes := table.get("nodes"), dict) and not 0 < len(nodes) <= _MAX_NODES:
        raise SettingsError(
            f"{path} has {len(nodes)} nodes, and the limit is {_MAX_NODES}. Split it in two."
            if nodes
            else f"{path} has no nodes. Give each node a [nodes.NAME] table."
        )
    return plan_nodes(_File.parse(table, str(path)).nodes, str(path), overwrite)


def plan_nodes(
    tables: Mapping[str, Mapping[str, Any]], origin: str, overwrite: bool = False
) -> list[NodePlan]:
    """Check the nodes, and connect each `from` over a free port on loopback."""
    nodes = {name: _node(table, f"{origin}, [nodes.{name}]") for name, table in tables.items()}
    binds = {name: _endpoint(node) for name, node in nodes.items() if node.wiring.bind}
    for name, node in nodes.items():
        _check_upstream(name, nodes)
        if node.upstream is None and scheme_of(node.wiring.input or "") in ("tcp", "ipc"):
            address = _endpoint(node, node.wiring.input).to_connect
            node.upstream = next((n for n, at in binds.items() if at.to_connect == address), None)
    upstreams = [node.upstream for node in nodes.values()]
    unbound = [name for name in nodes if name in upstreams and name not in binds]
    binds |= zip(unbound, _free_endpoints(len(unbound)), strict=True)
    plans = []
    for name, node in nodes.items():
        wiring, given = node.wiring, node.settings.model_dump(exclude_unset=True)
        if wiring.command == "publish" and name not in binds:
            raise SettingsError(
                f'{node.origin}: nothing reads this node. Give another node from = "{name}", '
                "or give this one a bind."
            )
        given = {"name": name} | given
        if name in upstreams:
            given = {"subscribers": upstreams.count(name)} | given
        if overwrite and wiring.command != "view":
            given["overwrite"] = True
        given |= {"array": wiring.array, "out": wiring.out}
        given["bind"] = binds[name].address if name in binds else None
        input = wiring.input or binds[node.upstream or ""].to_connect
        live = node.settings.realtime or scheme_of(input) == "mic"
        plans.append(NodePlan(name, [wiring.command, *_flags(given), "--", input], live))
    return plans


def _node(table: Mapping[str, Any], origin: str) -> _Node:
    command = table.get("command")
    command = command if isinstance(command, str) and command in _KEYS else "track"
    known = _KEYS[command] + NODE_SETTINGS[command]
    for key in table:
        if key in known:
            continue
        if key in Settings.model_fields or key in _KEYS["track"]:
            raise SettingsError(f"{origin}: a {command} node has no use for '{key}'. Remove it.")
        raise SettingsError(f"{origin}: Unknown setting '{key}'. {suggestion(key, known)}")
    wiring = _Wiring.parse({k: v for k, v in table.items() if k in _Wiring.model_fields}, origin)
    if (wiring.input is None) == ("from" not in table):
        raise SettingsError(f"{origin}: give either input, or from with another node's name.")
    settings = Settings.parse({k: v for k, v in table.items() if k not in _KEYS[command]}, origin)
    return _Node(wiring, str(table["from"]) if "from" in table else None, settings, origin)


def _check_upstream(name: str, nodes: Mapping[str, _Node]) -> None:
    node, upstream = nodes[name], nodes[name].upstream
    if upstream is None:
        return
    if upstream not in nodes:
        raise SettingsError(
            f"{node.origin}: no node is '{upstream}'. {suggestion(upstream, nodes)}"
        )
    if "bind" not in _KEYS[command := nodes[upstream].wiring.command]:
        raise SettingsError(
            f"{node.origin}: '{upstream}' is a {command} node, which publishes nothing. "
            "Read from a track or publish node."
        )
    for _ in nodes:
        if upstream == name:
            raise SettingsError(f"{node.origin}: it reads its own output. Give one node an input.")
        upstream = nodes[upstream].upstream if upstream and upstream in nodes else None


def _endpoint(node: _Node, text: str | None = None) -> Endpoint:
    try:
        return Endpoint.parse(text or node.wiring.bind or "")
    except SettingsError as error:
        raise SettingsError(f"{node.origin}: {error}") from None


def _free_endpoints(count: int) -> list[Endpoint]:
    probes = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return [Endpoint.parse(str(port)) for port in ports]


def _flags(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        flag = "--" + name.replace("_", "-")
        repeats = name == "out" or (name in Settings.model_fields and Settings.repeats(name))
        for item in value if repeats else [value]:
            if item is True:
                yield flag
            elif isinstance(item, tuple):
                yield f"{flag}={item[0]}:{item[1]}"
            elif item is not None and item is not False:
                yield f"{flag}={item}"
