import pytest

from streamdoa import SettingsError
from streamdoa._runtime.transport.endpoints import Endpoint


@pytest.mark.parametrize("text", ["5555", ":5555", "tcp://:5555", "TCP://localhost:5555/"])
def test_an_endpoint_without_a_host_is_on_loopback(text):
    assert Endpoint.parse(text) == Endpoint("tcp://127.0.0.1:5555", local=True)


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "eth0", "127.0.0.1.example"])
def test_only_loopback_addresses_count_as_local(host):
    assert not Endpoint.parse(f"tcp://{host}:5555").local
    assert Endpoint.parse("tcp://[::1]:5555").local


@pytest.mark.parametrize("text", ["", "tcp://host", "tcp://a:99999", "udp://a:1", "a:1;b:2"])
def test_a_malformed_endpoint_is_shown_a_good_one(text):
    with pytest.raises(SettingsError, match=r"tcp://127\.0\.0\.1:5555"):
        Endpoint.parse(text)
