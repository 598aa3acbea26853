import asyncio
import stat
import threading
from contextlib import closing, suppress

import pytest
import zmq
from zmq.auth import load_certificate

from streamdoa import InputError, OutputError, Request, SettingsError
from streamdoa._runtime.transport.endpoints import Endpoint
from streamdoa._runtime.transport.security import client_options, secure_server, write_keys
from streamdoa._settings import Settings
from streamdoa.wire import Publication, subscribe
from tests.commands import Node, free_endpoint, streamdoa, wait_until
from tests.messages import audio_block, audio_stream


@pytest.fixture
def keys(tmp_path):
    for name in "board", "desk", "stranger":
        write_keys(tmp_path / name)
    return tmp_path


def test_keygen_makes_a_private_secret_and_never_replaces_it(tmp_path):
    assert "board.key_secret" in streamdoa("keygen", tmp_path / "board").stdout
    assert stat.S_IMODE((tmp_path / "board.key_secret").stat().st_mode) == 0o600
    public, secret = load_certificate(tmp_path / "board.key_secret")
    assert (
        load_certificate(tmp_path / "board.key")
        == (zmq.curve_public(secret), None)
        == (public, None)
    )
    with pytest.raises(OutputError, match="never replaced"):
        write_keys(tmp_path / "board")


def test_only_the_allowed_key_receives_anything(keys):
    endpoint = free_endpoint()
    secure = "--key", keys / "board.key_secret", "--allow", keys / "desk.key"
    live = "sim:demo", "--realtime", "--duration", 600

    def client(name, *more):
        mine = "--key", keys / f"{name}.key_secret", "--server-key", keys / "board.key"
        return "log", endpoint, *mine, "--out", keys / f"{name}.sdoa", *more

    with (
        Node("publish", *live, "--bind", endpoint, *secure) as publisher,
        Node(*client("stranger")) as stranger,
        zmq.Context() as context,
        context.socket(zmq.SUB) as keyless,
    ):
        keyless.linger = 0
        keyless.subscribe(b"")
        keyless.connect(endpoint)
        publisher.wait_to_say("Refused a subscriber")
        stranger.wait_to_say("refused the connection")
        streamdoa(*client("desk", "--duration", 0.5))
        wait_until((keys / "desk.sdoa").exists)
        assert not keyless.poll(0)
        assert not (keys / "stranger.sdoa").exists()


def request(endpoint, folder, **names):
    files = {
        flag: folder / f"{name}.key{'_secret' * (flag == 'key')}" for flag, name in names.items()
    }
    return Request(endpoint, None, Settings.parse(files | {"max_wait_s": 60}))


BOARD, DESK = {"key": "board", "allow": "desk"}, {"key": "desk", "server_key": "board"}


@pytest.mark.parametrize(
    ("server", "client", "server_says", "client_says"),
    [
        (BOARD, {}, "that has no keys", "this node has no keys"),
        ({}, DESK, "this node does not encrypt", "it does not encrypt"),
        (BOARD, DESK | {"server_key": "stranger"}, "wrong server key", "server key is wrong"),
        (BOARD, DESK | {"key": "stranger"}, "is not in --allow", "is not on its list"),
    ],
)
def test_both_ends_name_the_mistake(keys, caplog, server, client, server_says, client_says):
    endpoint, got = free_endpoint(), []
    asked = request(endpoint, keys, **client)

    def read():
        with closing(subscribe(asked)) as messages, suppress(InputError):
            got.append(next(messages))

    reader = threading.Thread(target=read)
    with closing(Publication(request(endpoint, keys, **server))):
        reader.start()
        wait_until(lambda: server_says in caplog.text and client_says in caplog.text, 50)
    assert client_says in asked.faults.current()[0].text
    assert sum(message.startswith("Refused") for message in caplog.messages) == 1

    mended = {"key": "board", "allow": client["key"]} if client else {}
    mended |= {"key": client["server_key"]} if client else {}
    with closing(Publication(request(endpoint, keys, **mended))) as publication:
        publication.send(audio_block(audio_stream()))
        reader.join()
    assert len(got) == 1
    assert asked.faults.current() == []


def test_encryption_needs_no_event_loop_that_can_watch_sockets(keys, monkeypatch):
    """The default one on Windows cannot."""
    monkeypatch.delattr(asyncio.selector_events.BaseSelectorEventLoop, "add_reader")
    endpoint = free_endpoint()
    with (
        closing(Publication(request(endpoint, keys, **BOARD))) as publication,
        closing(subscribe(request(endpoint, keys, **DESK))) as messages,
    ):
        sender = threading.Thread(target=publication.send, args=[audio_block(audio_stream())])
        sender.start()
        assert next(messages).end_sample == 160
        sender.join()


def guarded(address, **settings):
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        secure_server(socket, Endpoint.parse(address), Settings.parse(settings))()
        return socket.mechanism


def test_an_address_beyond_loopback_needs_keys_or_a_flag(keys):
    with pytest.raises(SettingsError, match=r"--key and --allow.*--insecure"):
        guarded("tcp://*:5555")
    assert guarded("tcp://*:5555", insecure=True) == zmq.NULL
    assert guarded("tcp://*:5555", key=keys / "board.key_secret", allow=keys) == zmq.CURVE


def test_keys_for_reading_do_not_open_a_nodes_own_socket(keys):
    with pytest.raises(SettingsError, match="--insecure"):
        guarded("tcp://*:5555", key=keys / "desk.key_secret", server_key=keys / "board.key")


def test_a_muddle_of_keys_is_named(keys):
    (keys / "notes.txt").write_text('public-key = "short"')
    (keys / "empty").mkdir()
    secret = keys / "board.key_secret"
    for settings, cause in [
        ({"key": secret}, "needs --allow"),
        ({"allow": keys}, "needs --key"),
        ({"key": keys / "board.key", "allow": keys}, "is a public key"),
        ({"key": secret, "allow": keys / "absent.key"}, "Cannot read the key file"),
        ({"key": secret, "allow": keys / "notes.txt"}, "holds no key"),
        ({"key": secret, "allow": keys / "empty"}, r"holds no \.key file"),
    ]:
        with pytest.raises(SettingsError, match=cause):
            guarded("5555", **settings)
    with pytest.raises(SettingsError, match="needs --server-key"):
        client_options(Settings.parse({"key": secret}))
