"""The explicit vectors and the one buffer, against NumPy. `test_bounds_checks` runs them again."""

import numba
import numpy as np
import pytest

from streamdoa._compiler import lanes
from streamdoa._compiler.memory import from_column, load, store
from streamdoa._estimators.narrowband.work import LAYOUT, work_in

A, B = np.random.default_rng(0).normal(size=(2, 16, 2)).view(complex)[..., 0]


def table(buffer, name, rows, columns):
    parts = LAYOUT.view(buffer, name, rows)[..., :columns]
    return parts[:, 0] + 1j * parts[:, 1]


@numba.njit
def operate(given, out):
    a, b = load(given, (0, 0)), load(given, (1, 0))
    store(out, (0, 0), a * b - (2 - 3j) * a + b.imag)
    store(out, (1, 0), (1.5 - a) / b.real)
    store(out, (2, 0), lanes.join(lanes.root(lanes.inner(a, a)), lanes.rounded(3 * b.real)))
    store(out, (3, 0), lanes.join(lanes.if_above(a.real, 0.1, b.real, -1), lanes.inner(a, b)))
    store(out, (4, 0), lanes.with_lane(lanes.with_lane(a, 5, 7.0), -1, 9.0))
    out[5, 0] = lanes.total(a.real)
    store(out, (6, 0), lanes.conj(a) * b)
    store(out, (7, 0), lanes.join(lanes.maximum(a.real, b.real), lanes.minimum(0.2, a.imag)))
    number = given[0, 0].real
    out[8, 0] = complex(lanes.maximum(number, 1), lanes.minimum(number, 1))


@numba.njit
def operate_in_both_precisions(buffer):
    work = work_in(buffer)
    operate(work.data, work.table)
    operate(work.probes, work.dictionary)


@pytest.mark.parametrize(
    ("name", "count", "error"), [("table", 8, 1e-13), ("dictionary", 16, 1e-5)]
)
def test_each_operation_is_numpys(name, count, error):
    buffer = LAYOUT.allocate(dict.fromkeys(["data", "table", "probes", "dictionary"], (9, 16)))
    for given in "data", "probes":
        LAYOUT.assign(buffer, given, [A, B])
    operate_in_both_precisions(buffer)
    a, b = A[:count], B[:count]
    expected = [
        a * b - (2 - 3j) * a + b.imag,
        (1.5 - a) / b.real,
        abs(a) + 1j * np.rint(3 * b.real),
        np.where(a.real > 0.1, b.real, -1) + 1j * (a * b.conj()).real,
        np.where(np.arange(count) == 5, 7, a),
        a.real.sum() * np.eye(count)[0],
        a.conj() * b,
        np.maximum(a.real, b.real) + 1j * np.minimum(0.2, a.imag),
        (1 + 1j * a[0].real) * np.eye(count)[0],
    ]
    np.testing.assert_allclose(table(buffer, name, 9, count), expected, error, error)


@numba.njit
def take_apart(buffer):
    table = work_in(buffer).probes
    values = load(table, (0, 0))
    store(table, (1, 0), lanes.unpacked(lanes.packed(values)) / lanes.UNPACKED_SCALE)
    mantissa, exponent = lanes.frexp(load(table, (2, 0)).real)
    store(table, (2, 0), lanes.join(mantissa, exponent))


def test_packing_keeps_four_digits_and_frexp_all():
    buffer, sizes = LAYOUT.allocate({"probes": (3, 16)}), np.float32(np.geomspace(1e-30, 1e30, 16))
    given = np.r_[1, -1, 1j, -1j, 0, A[:11] / abs(A).max()]
    LAYOUT.assign(buffer, "probes", [given, 0 * given, sizes])
    take_apart(buffer)
    _, again, parts = table(buffer, "probes", 3, 16)
    assert again == pytest.approx(given, abs=5e-5)
    assert np.array_equal(parts.real * 2.0**parts.imag, sizes)
    assert (abs(np.log2(parts.real)) <= 0.5).all()


@numba.njit
def narrow(buffer, start, row, column):
    work = work_in(buffer)
    store(work.probes, (1, 3), load(from_column(work.data, start), (row, column)))
    work.count, work.noise = work.count + 1, work.data[0, 2].imag


def test_a_store_changes_its_own_lanes_and_nothing_else():
    buffer = LAYOUT.allocate({"data": (2, 16), "probes": (2, 16), "weights": (1, 8)})
    assert buffer.ctypes.data % 64 == 0
    LAYOUT.assign(buffer, "data", [A, B])
    expected = buffer.copy()
    LAYOUT.assign(expected, "probes", np.r_[0, 0, 0, B[6:14]], first_row=1)
    LAYOUT.assign(expected, "count", 1)
    LAYOUT.assign(expected, "noise", A[2].imag)
    narrow(buffer, 4, 1, 2)
    assert bytes(buffer) == bytes(expected)


if numba.config.BOUNDSCHECK:

    @pytest.mark.parametrize("place", [(0, 2, 0), (0, -1, 0), (0, 0, -1), (0, 0, 17), (9, 0, 8)])
    def test_an_index_outside_a_table_is_caught(place):
        buffer = LAYOUT.allocate({"data": (2, 24), "probes": (2, 16)})
        narrow(buffer, 8, 1, 8)
        with pytest.raises(IndexError, match="outside the table"):
            narrow(buffer, *place)
