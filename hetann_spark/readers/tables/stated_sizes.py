"""How many bytes a Parquet, ORC or Arrow file says that it unpacks to, without unpacking it.

PyArrow shows these figures only for Parquet. For the others they are read from the metadata as
the formats' specifications lay it out: Protocol Buffers in ORC, and FlatBuffers in Arrow.
"""

from collections import defaultdict
from collections.abc import Container, Iterator
from struct import iter_unpack, unpack_from
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

VALUE_BYTES = 8  # what a value counts at least, however little it takes in the file


def of_parquet(metadata: pq.FileMetaData, columns: Container[int]) -> int:
    """Of these leaf columns. A text that a dictionary repeats is counted only once."""
    chunks = (
        metadata.row_group(group).column(at)
        for group in range(metadata.num_row_groups)
        for at in range(metadata.num_columns)
        if at in columns
    )
    return sum(max(one.total_uncompressed_size, VALUE_BYTES * one.num_values) for one in chunks)


def of_orc(tail: bytes, names: Container[str]) -> int:
    """Of these top columns, from the statistics in the file's tail."""
    footer = _protobuf(_protobuf(tail)[2][0])
    root, statistics = _protobuf(footer[4][0]), footer[7]
    # Columns are numbered depth first, so a top column's parts reach to the next top column.
    firsts = [n for one in root[2] for n in ([one] if isinstance(one, int) else _varints(one))]
    total = 0
    for name, first, end in zip(root[3], firsts, [*firsts[1:], len(statistics)], strict=False):
        for column in map(_protobuf, statistics[first:end] * (name.decode() in names)):
            strings = (n for one in column[4] for n in _protobuf(one)[3])
            binaries = (n for one in column[8] for n in _protobuf(one)[1])
            lengths = sum((*strings, *binaries)) >> 1  # the lowest bit is the sign
            total += max(lengths, VALUE_BYTES * sum(column[1]))
    return total


def of_arrow(message: pa.ipc.Message) -> int:
    """Of a batch or a dictionary, with all its columns, since all are unpacked together."""
    if message.type not in ("record batch", "dictionary"):
        return 0
    data, body = message.metadata.to_pybytes(), message.body
    batch = _child(data, unpack_from("<I", data)[0], 2)
    if message.type == "dictionary":
        batch = _child(data, batch, 1)
    values = sum(length for length, _ in _pairs(data, _child(data, batch, 1)))
    size = len(body)
    if _child(data, batch, 3):  # each compressed buffer starts with its unpacked size, or -1
        buffers = _pairs(data, _child(data, batch, 2))
        size = sum(max(unpack_from("<q", body, at)[0], own) for at, own in buffers if own)
    return max(size, VALUE_BYTES * values)


def _child(data: bytes, table: int, field: int) -> int:
    """Where the table or vector in a FlatBuffers table's field lies; 0 if the field is unset."""
    layout = table - unpack_from("<i", data, table)[0]
    slots = unpack_from("<H", data, layout)[0] // 2 - 2
    offset = unpack_from("<H", data, layout + 4 + 2 * field)[0] if field < slots else 0
    return offset and table + offset + unpack_from("<I", data, table + offset)[0]


def _pairs(data: bytes, vector: int) -> Iterator[tuple[int, int]]:
    count = unpack_from("<I", data, vector)[0] if vector else 0
    return iter_unpack("<qq", data[vector + 4 :][: 16 * count])


def _protobuf(data: bytes) -> dict[int, list[Any]]:
    """Each field's values: whole numbers, and bytes for all else."""
    fields: dict[int, list[Any]] = defaultdict(list)
    at = 0
    while at < len(data):
        key, at = _varint(data, at)
        fixed = {1: 8, 5: 4}.get(key & 7)
        value, at = (fixed, at) if fixed else _varint(data, at)
        fields[key >> 3].append(data[at : (at := at + value)] if key & 7 else value)
    return fields


def _varints(data: bytes) -> Iterator[int]:
    at = 0
    while at < len(data):
        value, at = _varint(data, at)
        yield value


def _varint(data: bytes, at: int) -> tuple[int, int]:
    end = next(place for place in range(at, len(data)) if data[place] < 0x80) + 1
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(data[at:end])), end
