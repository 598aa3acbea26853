"""A response reaches every node and stays in a capture, and a table travels apart."""

import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import msgpack
import numpy as np
import pytest

from streamdoa import Array, AudioBlock, InputError, Request, Stream
from streamdoa._plugins import open_source
from streamdoa._runtime.transport import tables
from streamdoa._runtime.transport.publication import Publication
from streamdoa.wire import CaptureReader, CaptureWriter, Damage, Decoder, Encoder
from tests.commands import free_endpoint, wait_until
from tests.environment import ROOT
from tests.heads import robot, tabulated


@pytest.fixture
def array(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_PIECE_BYTES", 30_000)
    return tabulated(robot(), tmp_path / "t.npz", np.arange(0, 360, 10))


def blocks(array, count, frames=160, **more):
    stream = Stream(array, 16000, **more)
    return [AudioBlock(stream, n * frames, np.zeros((frames, 4), "f4")) for n in range(count)]


def alike(one, other):
    return (one.steering([900, 3000], [13, -140]) == other.steering([900, 3000], [13, -140])).all()


@pytest.mark.parametrize("array", [robot(), Array.load("ambix")])
def test_a_named_response_is_in_the_description(array):
    frames = Encoder().encode(blocks(array, 1)[0])
    found = Decoder().decode(frames).stream.array
    assert alike(found, array)
    assert (found.positions == array.positions).all()
    assert len(Array(msgpack.unpackb(frames[1])["array"]["positions"])) == 4  # as old nodes read it


def test_a_stream_cannot_name_a_file(array):
    kind, description, *rest = Encoder().encode(blocks(robot(), 1)[0])
    stream = msgpack.unpackb(description)
    stream["array"]["response"] = array.response.path
    with pytest.raises(InputError, match="response is wrong"):
        Decoder().decode([kind, msgpack.packb(stream), *rest])


def test_a_table_that_was_changed_on_the_way_is_refused(array):
    *most, (header, payload) = tables.pieces(array.response)
    decoder = Decoder()
    for piece in most:
        decoder.take_table([b"table", b"", *piece])
    with pytest.raises(InputError, match="digest"):
        decoder.take_table([b"table", b"", header, bytes(payload)[:-4] + bytes(4)])
    with pytest.raises(InputError, match="has not arrived"):
        decoder.decode(Encoder().encode(blocks(array, 1)[0]))


def test_a_capture_holds_its_table_now_and_then_and_outlasts_damage_to_it(array):
    writer, sent = CaptureWriter(), blocks(array, 200, 1000)
    data = b"".join(map(writer.record, sent))
    assert len(data) < 1.1 * sum(block.samples.nbytes for block in sent)
    read = list(CaptureReader(io.BytesIO(data), "a").read())
    assert [block.first_sample for block in read] == [block.first_sample for block in sent]
    assert alike(read[0].stream.array, array)
    first, *rest = CaptureReader(io.BytesIO(data[:5000] + data[6000:]), "a").read()
    assert isinstance(first, Damage)
    assert alike(rest[-1].stream.array, array)


def test_version_1_of_a_capture_with_a_table_is_still_read():
    with (ROOT / "tests/golden/capture-v1-table.sdoa").open("rb") as file:
        (block,) = CaptureReader(file, "golden").read()
    assert block.samples.shape == (8, 4)
    found, true = (a.steering([500, 1000], [0, 90, 210]) for a in (block.stream.array, robot()))
    np.testing.assert_allclose(found / found[..., :1], true / true[..., :1], atol=1e-3)


def test_nodes_that_join_a_live_stream_late_get_its_table(array):
    address, (block,) = free_endpoint(), blocks(array, 1, live=True)
    publication, starts = Publication(Request(address)), iter(range(0, 1 << 40, 160))

    def first_message():
        request = Request(address)
        source = open_source(request)
        try:
            return next(source), request.counters.rejected
        finally:
            source.close()

    def sent_and_done():
        publication.send(replace(block, first_sample=next(starts)))
        return joined.done()

    try:
        with ThreadPoolExecutor() as pool:
            for _ in range(2):
                joined = pool.submit(first_message)
                wait_until(sent_and_done)
                message, rejected = joined.result()
                assert alike(message.stream.array, array)
                assert not rejected
    finally:
        publication.close()
