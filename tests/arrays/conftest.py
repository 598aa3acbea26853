import pytest

from streamdoa import Array, StreamdoaError


@pytest.fixture
def load(tmp_path):
    """The array in a file of that text or those bytes."""

    def load(content, name="array.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Array.load(path)

    return load


@pytest.fixture
def refusal(load):
    """The message that such a file gets. It must name the file."""

    def refusal(content, name="array.csv"):
        with pytest.raises(StreamdoaError) as caught:
            load(content, name)
        assert name in str(caught.value)
        return str(caught.value)

    return refusal
