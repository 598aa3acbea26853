"""A measured response travels apart, in pieces. A stream's description names it by its digest."""

import math
from collections.abc import Iterator
from typing import Any

import msgpack
import numpy as np

from ..._arrays.array import Array
from ..._arrays.positions import distances
from ..._arrays.steering_table import SteeringTable, check_size
from ..._errors import InputError
from . import headers

TABLE_KIND = b"table"

_PIECE_BYTES = 8 << 20
_REMEMBERED = 2
_STAND_IN_M = 0.001


class MissingTable(InputError):
    """A message whose stream names a table that has not come."""


def table_of(array: Array) -> SteeringTable | None:
    return array.response if isinstance(array.response, SteeringTable) else None


def described_response(array: Array) -> dict[str, Any]:
    """The keys that a response adds to the description of an array."""
    if array.response is None:
        return {}
    table = table_of(array)
    keys: dict[str, Any] = {"table": table.digest} if table else {"response": array.response}
    apart = distances(array.positions)[np.triu_indices(len(array), 1)]
    if apart.min() <= max(1e-6 * apart.max(), 1e-12):
        # A reader that knows no responses refuses sensors that coincide, and their tracks too.
        steps = np.arange(len(array))[:, None] ** np.arange(1, 4) / len(array) ** np.arange(3)
        keys["positions"] = (array.positions + _STAND_IN_M * steps).tolist()
        keys["true_positions"] = array.positions.tolist()
    return keys


def pieces(table: SteeringTable) -> Iterator[tuple[bytes, memoryview]]:
    """The header and payload of each message that carries the table."""
    offset, fields = 0, {"sha256": table.digest, "shape": table.steering.shape}
    for part in table.parts():
        for start in range(0, len(part), _PIECE_BYTES):
            payload = part[start : start + _PIECE_BYTES]
            yield msgpack.packb(fields | {"offset": offset}), payload
            offset += len(payload)


class TableStore:
    """Joins pieces, and keeps the newest tables. It holds no more than has arrived."""

    def __init__(self) -> None:
        self._tables: dict[str, SteeringTable] = {}
        self._joined = bytearray()

    def add(self, piece: headers.TableHeader, payload: bytes | memoryview) -> None:
        """A piece out of turn is passed over, since the table will be sent again from its start."""
        if piece.offset == 0:
            self._joined = bytearray()
        if piece.sha256 in self._tables:
            self._tables[piece.sha256] = self._tables.pop(piece.sha256)
            return
        if piece.offset != len(self._joined):
            return
        frequencies, directions, sensors = piece.shape
        check_size(frequencies, directions, sensors)
        self._joined += payload
        numbers, size = frequencies + 2 * directions, math.prod(piece.shape)
        if len(self._joined) < 8 * (numbers + size):
            return
        joined, self._joined = self._joined, bytearray()
        axes = np.frombuffer(joined, "<f8", numbers)
        hz, azimuth, elevation = np.split(axes, [frequencies, frequencies + directions])
        steering = np.frombuffer(joined, "<c8", size, 8 * numbers).reshape(piece.shape)
        table = SteeringTable.checked(hz, azimuth, elevation, steering)
        if table.digest != piece.sha256:
            raise InputError("its table does not match its digest")
        self._tables[table.digest] = table
        if len(self._tables) > _REMEMBERED:
            del self._tables[next(iter(self._tables))]

    def array_of(self, given: headers.ArrayHeader) -> Array:
        keys = dict(vars(given))
        if (digest := keys.pop("table")) is not None:
            if digest not in self._tables:
                raise MissingTable("its array's measured response has not arrived")
            keys["response"] = self._tables[digest]
        keys["positions"] = keys.pop("true_positions") or given.positions
        return Array(**keys)
