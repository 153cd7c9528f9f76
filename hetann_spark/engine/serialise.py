"""Arrays and records of `core` as bytes, for messages and checkpoints."""

import io
import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array

_NUMPY_PARTS = ("_frombuffer", "_reconstruct", "ndarray", "dtype", "scalar")
_ARROW_PARTS = (
    "_restore_array",
    "py_buffer",
    "type_for_alias",
    "decimal128",
    "timestamp",
    "duration",
)


def serialise(content: Any) -> bytes:
    serialised = io.BytesIO()
    serialise_into(serialised, content)
    return serialised.getvalue()


def serialise_into(stream: IO[bytes], content: Any) -> None:
    _Narrowing(stream, protocol=5).dump(content)


def deserialise(payload: bytes | bytearray | pa.Buffer, buffers: Iterable[Any] = ()) -> Any:
    return _ArraysOnly(pa.BufferReader(payload), buffers=buffers).load()


@dataclass(frozen=True)
class Link:
    """Stands for the content of another message's file."""

    path: str


def _widen(values: Array, kind: str, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(values, shape).astype(kind, order="C")


class _Narrowing(pickle.Pickler):
    """Integers travel in the smallest type that holds them. Bytes are dearer in Spark."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is not np.ndarray or value.dtype.kind not in "iu" or value.size < 4096:
            return NotImplemented
        low, high = value.min(), value.max()
        narrow = np.min_scalar_type(high)
        if low == high:
            return _widen, (np.array(low), value.dtype.str, value.shape)
        if low >= 0 and narrow.itemsize < value.itemsize:
            return _widen, (value.astype(narrow), value.dtype.str, value.shape)
        return NotImplemented


class _ArraysOnly(pickle.Unpickler):
    """Checkpoints lie in a folder that others may write to, so they may hold nothing that runs."""

    def find_class(self, module: str, name: str) -> Any:
        if module == __name__ and name in (_widen.__name__, Link.__name__):
            return super().find_class(module, name)
        if module.split(".")[0] in ("numpy", "pyarrow") and name in _NUMPY_PARTS + _ARROW_PARTS:
            return super().find_class(module, name)
        if module.startswith("hetann_spark.core.") and "." not in name:
            found = super().find_class(module, name)
            if hasattr(found, "__dataclass_fields__"):
                return found
        raise pickle.UnpicklingError(f"A work file names {module}.{name}, which is not data.")
