"""A TCP relay on loopback, whose link can be cut, stalled and restored."""

import socket
import threading
from contextlib import suppress


class Relay:
    """Carries connections from its own `endpoint` to another."""

    def __init__(self, target):
        self._target = "127.0.0.1", int(target.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self.sprung = threading.Event()
        self._flowing, self._lock = threading.Event(), threading.Lock()
        self._flowing.set()
        self._sockets, self._deaf = [], set()
        self._refusing, self._trap = False, None
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.cut()
        self._flowing.set()
        _hang_up(self._listener)

    def stall_at(self, marker, count=1):
        """Stall just before those bytes pass for the `count`th time, and set `sprung`."""
        self.sprung.clear()
        self._trap = [marker, count]

    def stall(self):
        """Nothing passes, and nothing is lost."""
        self._flowing.clear()

    def cut(self):
        """Hang up, with the loss of all that is under way, and go on doing so."""
        self._refusing = True
        sockets, self._sockets = self._sockets, []
        for one in sockets:
            _hang_up(one)

    def deafen(self):
        """The present connections stay open and never carry anything again. New ones work."""
        self._deaf.update(self._sockets)

    def restore(self):
        self._refusing = False
        self._flowing.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                try:
                    if self._refusing:
                        raise ConnectionRefusedError
                    far = socket.create_connection(self._target)
                except OSError:
                    near.close()
                    continue
                self._sockets += [near, far]
                for pair in (near, far), (far, near):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=pair, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                self._flowing.wait()
                if source in self._deaf:
                    return
                passing, springs = self._before_trap(data)
                sink.sendall(data[:passing])
                if springs:
                    self.sprung.set()
                    self._flowing.wait()
                    if source in self._deaf:
                        return
                    sink.sendall(data[passing:])
        self._flowing.wait()
        if source not in self._deaf:
            _hang_up(source)
            _hang_up(sink)

    def _before_trap(self, data):
        with self._lock:
            at = -1
            while self._trap and (at := data.find(self._trap[0], at + 1)) >= 0:
                self._trap[1] -= 1
                if not self._trap[1]:
                    self._trap = None
                    self.stall()
                    return at, True
        return len(data), False


def _hang_up(one):
    with suppress(OSError):
        one.shutdown(socket.SHUT_RDWR)
    one.close()
