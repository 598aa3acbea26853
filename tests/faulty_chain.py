"""`publish`, `track` and `log` as real processes, with a relay on each link, and their faults."""

import time
from contextlib import ExitStack
from typing import NamedTuple

from tests.commands import Node, free_endpoint, read_lines, read_records, wait_until
from tests.relay import Relay

# 1,200 windows, which is more than a publisher keeps for no reason.
INPUT = "sim:two-sources", "--rate", 1000, "--duration", 30

# The bytes by which a relay knows a message of a replay, its end, and the answer to that.
MESSAGE, END, DONE = b"\xa5place", b"\xa4kind\xa3end", b"\xa5state\xa4done"


class Fault(NamedTuple):
    """`what` happens when `marker` is about to cross `link` for the `count`th time from now.

    It is `cut`, `stall` or `deafen` for that link, or the names of nodes to kill.
    """

    what: str
    link: str
    marker: bytes
    count: int = 1
    lasts_s: float = 0.2


def results(log):
    return [(record["time"], record["tracks"]) for record in read_records(log)]


def times(log):
    return [record["time"] for record in read_records(log)]


def ended(log):
    return any(line.get("end") for line in read_lines(log))


class FaultyChain(ExitStack):
    def __init__(self, folder, *flags, input=INPUT, outs=("tracks.jsonl",)):
        super().__init__()
        blocks, tracks = free_endpoint(), free_endpoint()
        self.log = folder / "tracks.jsonl"
        self.links = {
            "blocks": self.enter_context(Relay(blocks)),
            "tracks": self.enter_context(Relay(tracks)),
        }
        written = [word for out in outs for word in ("--out", folder / out)]
        self.commands = {
            "publish": ["publish", *input, "--bind", blocks, *flags],
            "track": ["track", self.links["blocks"].endpoint, "--bind", tracks, *flags],
            "log": ["log", self.links["tracks"].endpoint, *written, "--resume", *flags],
        }
        self.nodes, self._all = {}, []

    @property
    def said(self):
        return "\n".join(f"--- {name}\n{node.said}" for name, node in self._all)

    def start(self, *names, **options):
        for name in names:
            self.nodes[name] = self.enter_context(Node(*self.commands[name], **options))
            self._all.append((name, self.nodes[name]))

    def kill(self, *names):
        for name in names:
            self.nodes[name].kill()
            self.nodes[name].wait()

    def run(self, faults, timeout=180):
        """Start the nodes, and return those of the faults that came before they all ended."""
        done, waiting = [], list(faults)
        self._lay_trap(waiting)
        self.start("track", "log", "publish")
        while waiting:
            fault, relay = waiting[0], self.links[waiting.pop(0).link]
            wait_until(
                lambda r=relay: r.sprung.is_set() or self._over(), timeout, lambda: self.said
            )
            if not relay.sprung.is_set():
                break
            killed = []
            if fault.what in ("cut", "stall", "deafen"):
                getattr(relay, fault.what)()
            else:
                killed = [name for name in fault.what.split() if self.nodes[name].poll() is None]
                self.kill(*killed)
                relay.cut()  # what the relay holds would have died with the node's host
            time.sleep(fault.lasts_s)
            self._lay_trap(waiting)
            relay.restore()
            self.start(*killed)
            done.append(fault)
        return done

    def exit_codes(self, timeout=180):
        wait_until(self._over, timeout, lambda: self.said)
        assert "Traceback" not in self.said, self.said
        return [self.nodes[name].returncode for name in self.commands if name in self.nodes]

    def _lay_trap(self, waiting):
        if waiting:
            self.links[waiting[0].link].stall_at(waiting[0].marker, waiting[0].count)

    def _over(self):
        return all(node.poll() is not None for node in self.nodes.values())
