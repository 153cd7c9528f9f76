"""Messages as Arrow rows of an address, a kind and a payload, and back.

A payload is serialised content, the name of a file that holds it, or a bundle of further rows.
"""

import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, Generic, NamedTuple, TypeVar, cast

import pyarrow as pa

from hetann_spark.engine import message_files
from hetann_spark.engine.serialise import Link, deserialise, serialise_into

SCHEMA = "address long, kind string, payload binary"
MESSAGE_BYTES = 4 << 20

_ARROW = pa.schema([("address", pa.int64()), ("kind", pa.string()), ("payload", pa.binary())])
_BUNDLE = b"+"
_BATCH_BYTES, _WAITING_BYTES = 1 << 20, 128 << 20

Batches = Iterable[pa.RecordBatch]
_Row = tuple[int, str, Any]
Content = TypeVar("Content")
Held = TypeVar("Held", covariant=True)


class Message(NamedTuple, Generic[Held]):
    address: int
    kind: str
    content: Held


class Kind(str, Generic[Content]):
    """The name of a kind of message, with the type of its content for mypy to check."""

    __slots__ = ()

    def to(self, address: int, content: Content) -> Message[Content]:
        return Message(address, self, content)

    def content_of(self, message: Message[object]) -> Content:
        assert message.kind == self
        return cast(Content, message.content)


class Received:
    """The contents of one address's messages, by kind."""

    def __init__(self, messages: Iterator[Message[object]], streamed: str = "") -> None:
        self._lists: dict[str, list[Any]] = defaultdict(list)
        self._stream: Iterator[Message[object]] = iter(())
        for message in messages:
            if message.kind == streamed:  # that kind comes last
                self._stream = chain([message], messages)
                break
            self._lists[message.kind].append(message.content)

    def __getitem__(self, kind: Kind[Content]) -> list[Content]:
        return self._lists[kind]

    def pop(self, kind: Kind[Content]) -> list[Content]:
        """For contents that should be freed once they are used."""
        return self._lists.pop(kind, [])

    def stream(self, kind: Kind[Content]) -> Iterator[Content]:
        return map(kind.content_of, self._stream)


def encoded(messages: Iterable[Message[object]], folder: str | None) -> Iterator[pa.RecordBatch]:
    """The payloads are written straight into the batch's buffer, to spare a copy of each."""
    messages = iter(messages)
    while True:
        addresses, kinds, ends, stream = [], [], [0], io.BytesIO()
        for address, kind, content in messages:
            if folder and (name := message_files.write(folder, content)):
                stream.write(name)
            else:
                serialise_into(stream, content)
            addresses.append(int(address))
            kinds.append(str(kind))
            ends.append(stream.tell())
            if ends[-1] >= _BATCH_BYTES:
                break
        if not kinds:
            return
        buffers = [None, pa.array(ends, pa.int32()).buffers()[1], pa.py_buffer(stream.getvalue())]
        payloads = pa.Array.from_buffers(pa.binary(), len(kinds), buffers)
        yield pa.record_batch([addresses, kinds, payloads], _ARROW)


def opened(batches: Batches) -> Iterator[Message[Any]]:
    return (Message(address, kind, content_of(data)) for address, kind, data in _rows(batches))


def content_of(payload: Any) -> Any:
    if bytes(payload[:1]) == message_files.MARK:
        content = message_files.read(message_files.path_of(bytes(payload)))
    else:
        content = deserialise(payload)
    if type(content) is tuple and any(isinstance(one, Link) for one in content):
        return tuple(message_files.read(c.path) if isinstance(c, Link) else c for c in content)
    return content


def bundled(batches: Batches, label: Callable[[int, str], tuple[int, str]]) -> Batches:
    """As few rows as fit in memory. `label` gives the address and kind of a message's bundle."""
    waiting: dict[tuple[int, str], list[_Row]] = defaultdict(list)
    sizes: dict[tuple[int, str], int] = defaultdict(int)
    total = 0
    for address, kind, payload in _rows(batches):
        own = label(address, kind)
        waiting[own].append((address, kind, payload.to_pybytes()))
        sizes[own] += len(payload)
        total += len(payload)
        for full in (
            list(waiting) if total > _WAITING_BYTES else [own] * (sizes[own] > MESSAGE_BYTES)
        ):
            total -= sizes.pop(full)
            yield _bundle(*full, waiting.pop(full))
    for own, rows in waiting.items():
        yield _bundle(*own, rows)


def _bundle(address: int, kind: str, rows: list[_Row]) -> pa.RecordBatch:
    inner = pa.record_batch(list(map(list, zip(*rows, strict=True))), _ARROW).serialize()
    # The mark is as long as Arrow's alignment.
    return pa.record_batch([[address], [kind], [_BUNDLE * 8 + inner.to_pybytes()]], _ARROW)


def _rows(batches: Batches) -> Iterator[_Row]:
    for batch in batches:
        addresses, kinds, payloads = batch.columns
        for address, kind, cell in zip(
            addresses.to_pylist(), kinds.to_pylist(), payloads, strict=True
        ):
            if not cell.is_valid:
                continue
            payload = cell.as_buffer()
            if bytes(payload[:1]) == _BUNDLE:
                inner = pa.py_buffer(payload[8:].to_pybytes())
                yield from _rows([pa.ipc.read_record_batch(inner, _ARROW)])
            else:
                yield address, kind, payload
