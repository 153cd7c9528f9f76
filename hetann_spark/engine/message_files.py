"""On one machine, a large message lies in a file, and Spark carries only the file's name.

The receiver maps the file into its memory. Through the JVM each byte would be copied eight times.
"""

import mmap
import os
import pickle
import uuid
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pyarrow as pa

from hetann_spark.engine.serialise import Link, deserialise

MARK = b"@"  # starts a payload that is a file's path

_LEAST_BYTES, _MAPPED_BYTES = 32 << 10, 4 << 20  # each mapping keeps a file descriptor open
_ALIGNMENT = 64

_folder: ContextVar[str | None] = ContextVar("folder", default=None)
_origins: dict[int, str] = {}  # the files of the records that are open, by their `id`


@contextmanager
def written_to(folder: str | None) -> Iterator[None]:
    """Stages that are planned within this block keep their large messages in that folder."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def current_folder() -> str | None:
    return _folder.get()


def write(folder: str, content: Any) -> bytes | None:
    """The payload that names the new file, or None if the content is too small for one."""
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(content, 5, buffer_callback=buffers.append)
    parts = [memoryview(pickled), *(buffer.raw() for buffer in buffers)]
    if sum(map(len, parts)) < _LEAST_BYTES:
        return None
    path = os.path.join(folder, uuid.uuid4().hex)
    with open(path, "wb") as file:
        sizes = np.array([len(parts), *map(len, parts)], np.int64)
        for part in (memoryview(sizes.tobytes()), *parts):
            file.write(part)
            file.write(bytes(-len(part) % _ALIGNMENT))
    return MARK + os.fsencode(path)


def path_of(payload: bytes) -> str:
    return os.fsdecode(payload[len(MARK) :])


def read(path: str) -> Any:
    data, parts = _contents(path), []
    count = int(data[:8].view(np.int64)[0])
    end = 8 * (count + 1)
    for size in data[8:end].view(np.int64).tolist():
        start = end + -end % _ALIGNMENT
        parts.append(memoryview(data[start : (end := start + size)]))
    content = deserialise(pa.py_buffer(parts[0]), parts[1:])
    if hasattr(content, "__dataclass_fields__"):
        _origins[id(content)] = path
        weakref.finalize(content, _origins.pop, id(content), None)
    return content


def link_to(record: Any) -> Link | None:
    """If the record is all that a file holds."""
    return Link(_origins[id(record)]) if id(record) in _origins else None


def checksum(path: str) -> int:
    """A plain sum, which runs at the speed of memory and notices what a crash does to a file."""
    data = _contents(path)
    whole = len(data) - len(data) % 8
    return int(data[:whole].view(np.uint64).sum()) ^ int.from_bytes(data[whole:].tobytes())


def _contents(path: str) -> Any:
    """The bytes, as an array whose changes stay in this process."""
    if os.path.getsize(path) < _MAPPED_BYTES:
        return np.fromfile(path, np.uint8)
    with open(path, "rb") as file:
        return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), np.uint8)
