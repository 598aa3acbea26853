"""CURVE keys, and who may subscribe."""

import logging
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import zmq
from zmq.utils import z85

from ..._errors import OutputError, SettingsError
from ..._settings.network import NetworkSettings
from .endpoints import Endpoint

Socket = zmq.Socket[bytes]

_log = logging.getLogger("streamdoa")


def write_keys(stem: Path) -> tuple[Path, Path]:
    """Make STEM.key, which is public, and STEM.key_secret, in ZeroMQ's certificate format."""
    _require_curve()
    public, secret = (key.decode() for key in zmq.curve_keypair())
    paths = stem.with_name(stem.name + ".key"), stem.with_name(stem.name + ".key_secret")
    for path in paths:
        if path.exists():
            raise OutputError(f"{path} exists, and keys are never replaced. Choose another name.")
    text = f'metadata\ncurve\n    public-key = "{public}"\n'
    contents = (text, 0o644), (f'{text}    secret-key = "{secret}"\n', 0o600)
    for path, (content, mode) in zip(paths, contents, strict=True):
        try:
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
                file.write(content)
        except OSError as error:
            raise OutputError(f"Cannot write {path}: {error.strerror}. Write elsewhere.") from None
    return paths


def client_options(settings: NetworkSettings) -> dict[int, bytes]:
    """The socket options of a subscriber: none, unless it was given its server's key."""
    if settings.server_key is None:
        if settings.key is not None and not settings.allow:
            raise SettingsError("--key needs --server-key: the public key of the node to read.")
        return {}
    public, secret = _own_keys(settings, "--server-key")
    server = _read_keys(settings.server_key)[0]
    return {zmq.CURVE_PUBLICKEY: public, zmq.CURVE_SECRETKEY: secret, zmq.CURVE_SERVERKEY: server}


def secure_server(
    socket: Socket, endpoint: Endpoint, settings: NetworkSettings
) -> Callable[[], None]:
    """Before it binds, close a socket to all but the allowed. Call the result once it is shut."""
    if not settings.allow:
        if settings.key is not None and settings.server_key is None:
            raise SettingsError("--key needs --allow: the public keys that may subscribe.")
        if not endpoint.local and not settings.insecure:
            raise SettingsError(
                f"Anyone who can reach {endpoint.address} could listen in. Encrypt it with --key "
                "and --allow (`streamdoa keygen` makes keys), bind to tcp://127.0.0.1:PORT, or "
                "add --insecure to go without."
            )
        return lambda: None
    public, secret = _own_keys(settings, "--allow")
    authenticator = _Authenticator(socket.context, _AllowList(settings.allow))
    socket.curve_publickey, socket.curve_secretkey, socket.curve_server = public, secret, True
    return authenticator.stop


class _Authenticator:
    """Answers ZeroMQ's question whether to admit a client (ZAP, RFC 27), from a thread.

    pyzmq's own needs an event loop that can watch sockets, and Windows' default one cannot.
    """

    def __init__(self, context: "zmq.Context[Socket]", allowed: "_AllowList") -> None:
        self._allowed = allowed
        self._socket = context.socket(zmq.REP)
        self._socket.linger, self._socket.rcvtimeo = 0, 100
        self._socket.bind("inproc://zeromq.zap.01")
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._answer, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def _answer(self) -> None:
        with self._socket, suppress(zmq.ContextTerminated):
            while not self._stopped.is_set():
                with suppress(zmq.Again):
                    version, request, _, _, _, mechanism, *keys = self._socket.recv_multipart()
                    known = mechanism == b"CURVE" and self._allowed.admits(z85.encode(keys[0]))
                    status = [b"200", b"OK"] if known else [b"400", b"Unknown key"]
                    self._socket.send_multipart([version, request, *status, b"", b""])


class _AllowList:
    _MAX_REPORTED = 100

    def __init__(self, paths: tuple[Path, ...]) -> None:
        self._keys: set[bytes] = set()
        self._reported: set[bytes] = set()
        for path in paths:
            files = sorted(path.glob("*.key")) if path.is_dir() else [path]
            if not files:
                raise SettingsError(f"{path} holds no .key file. Copy the clients' keys there.")
            self._keys.update(_read_keys(file)[0] for file in files)

    def admits(self, key: bytes) -> bool:
        known = key in self._keys
        if not known and key not in self._reported and len(self._reported) < self._MAX_REPORTED:
            self._reported.add(key)
            _log.warning("Refused a subscriber whose key, %s, is not in --allow.", key.decode())
        return known


def _own_keys(settings: NetworkSettings, flag: str) -> tuple[bytes, bytes]:
    if settings.key is None:
        raise SettingsError(f"{flag} needs --key: this node's secret key, from `streamdoa keygen`.")
    public, secret = _read_keys(settings.key)
    if secret is None:
        raise SettingsError(f"{settings.key} is a public key. Give --key the .key_secret file.")
    return public, secret


def _read_keys(path: Path) -> tuple[bytes, bytes | None]:
    from zmq.auth import load_certificate

    _require_curve()
    try:
        keys = load_certificate(path.expanduser())
        if all(len(z85.decode(key)) == 32 for key in keys if key is not None):
            return keys
    except OSError:
        raise SettingsError(
            f"Cannot read the key file {path}. Check its name and permissions, or make keys "
            "with `streamdoa keygen`."
        ) from None
    except (ValueError, KeyError, IndexError):
        pass
    raise SettingsError(f"{path} holds no key. Give a file that `streamdoa keygen` made.")


def _require_curve() -> None:
    if not zmq.has("curve"):
        raise SettingsError("This build of ZeroMQ cannot encrypt. Install pyzmq from its wheel.")
