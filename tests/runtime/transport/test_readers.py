from streamdoa._ledger import Place
from streamdoa._runtime.transport.control import CREDIT_BYTES, Ack, pack, unpack
from streamdoa._runtime.transport.readers import Entry, Journal, Reader

MIB = 1 << 20


def place(n):
    return Place("replay", 0, 2 * n)


def ack(**facts):
    return unpack(Ack, pack(reader="a", number=0, **facts))


def journal_of(megabytes, released):
    journal = Journal()
    for n in range(1, megabytes + 1):
        journal.append(Entry(place(n), b"", [], MIB))
        journal.forget(released)
    return journal


def test_a_journal_keeps_what_is_not_released_but_only_up_to_its_limit():
    assert journal_of(50, place(20)).first == 20
    assert journal_of(50, place(50)).first == 41
    assert journal_of(500, None).first == 500 - 64


def test_a_reader_is_sent_what_follows_its_place_as_far_as_its_credit_goes():
    journal, reader = journal_of(30, None), Reader(b"@a", ack(taken=place(10)), 0.0)
    assert [entry.place for entry in journal.due(reader)] == [*map(place, range(11, 15))]
    assert reader.bytes_in_flight == CREDIT_BYTES
    reader.hear(ack(taken=place(12)), 0.0)
    assert [entry.place for entry in journal.due(reader)] == [place(15), place(16)]
    journal.rewind(reader)
    assert next(journal.due(reader)).place == place(13)


def test_a_broken_acknowledgement_is_ignored():
    whole = pack(reader="a", number=1, taken=place(1), later_key=True)
    assert unpack(Ack, whole).taken == place(1)
    for broken in whole[:-3], b"", b"\x91" * 2000, pack(reader="a", number=1, taken=[1, 2]):
        assert unpack(Ack, broken) is None
