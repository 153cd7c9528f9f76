"""Any kind of content column to bags of features."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array, offsets_of
from hetann_spark.core.features.bags import Bags, intern
from hetann_spark.core.features.tokens import text_bags
from hetann_spark.core.features.versions import VERSION

_COLUMN_SHIFT = np.uint64(48)
_TEXT = pa.large_string()


def featurise(
    columns: Sequence[pa.Array], content: str, names: Sequence[str] = (), version: int | None = None
) -> Bags:
    """`content` is words, characters, features or categorical. `names` label categorical values.

    `version` is that of a saved model's features. Without it, they are today's.
    """
    if content == "features":
        return _ready_bags(columns[0])
    if content == "categorical":
        return _categorical_bags(columns, names)
    texts = [column.cast(_TEXT).fill_null("") for column in columns]
    joined = pc.binary_join_element_wise(*texts, pa.scalar("\n", _TEXT))
    return text_bags(joined, content == "characters", version or VERSION)


def column_of(hashes: Array) -> Array:
    """The number of the column that each categorical feature comes from."""
    return (hashes >> _COLUMN_SHIFT).astype(np.int64)


def _ready_bags(column: pa.Array) -> Bags:
    if pa.types.is_struct(column.type):
        offsets, values = _vector_indices(column)
    else:
        offsets, values = _flatten(column)
        if values.null_count:
            offsets = offsets_of(values.is_valid().to_numpy(zero_copy_only=False))[offsets]
    if pa.types.is_integer(values.type):
        distinct, tokens, _ = intern(values.drop_null().to_numpy().astype(np.int64).view(np.uint64))
        words = pa.array(distinct.view(np.int64))
    else:
        encoded = pc.dictionary_encode(values.drop_null())
        words, tokens = encoded.dictionary, encoded.indices.to_numpy()
    words = words.cast(_TEXT)  # so that 7 on one side is "7" on the other
    return Bags.of_tokens(hash_strings(words) >> np.uint64(2), words, offsets, tokens)


def _flatten(lists: pa.Array) -> tuple[Array, pa.Array]:
    return offsets_of(pc.list_value_length(lists).fill_null(0).to_numpy()), lists.flatten()


def _vector_indices(vectors: pa.StructArray) -> tuple[Array, pa.Array]:
    """The places of the values that are not zero, in sparse or dense vectors of Spark ML."""
    fields = dict(zip((field.name for field in vectors.type), vectors.flatten(), strict=True))
    offsets, values = _flatten(fields["values"])
    lengths = np.diff(offsets)
    places = np.arange(len(values)) - np.repeat(offsets[:-1], lengths)
    is_sparse = fields["indices"].is_valid().to_numpy(zero_copy_only=False)
    places[np.repeat(is_sparse, lengths)] = fields["indices"].flatten().to_numpy()
    is_set = values.to_numpy() != 0
    return offsets_of(is_set)[offsets], pa.array(places[is_set])


def _categorical_bags(columns: Sequence[pa.Array], names: Sequence[str]) -> Bags:
    """A feature for each column's value. A missing value has none, so it agrees with nothing."""
    hashes, words, tokens, size = [], [], [], 0
    for number, (column, name) in enumerate(zip(columns, names, strict=True)):
        text = pc.utf8_trim_whitespace(column.cast(_TEXT))
        missing = pc.is_in(text, pa.array(["", "NaN", None], _TEXT))  # Spark spells a NaN so
        encoded = pc.dictionary_encode(pc.if_else(missing, pa.scalar(None, _TEXT), text))
        values = encoded.dictionary
        own = hash_strings(pc.utf8_normalize(values, "NFD")) >> np.uint64(16)
        hashes.append(own | np.uint64(number) << _COLUMN_SHIFT)
        label = pa.scalar(name, _TEXT)
        words.append(pc.binary_join_element_wise(label, values, pa.scalar("=", _TEXT)))
        tokens.append(pc.add(encoded.indices, size).fill_null(-1).to_numpy())
        size += len(values)
    cells = np.stack(tokens, axis=1)
    offsets = offsets_of((cells >= 0).sum(axis=1))
    return Bags.of_tokens(
        np.concatenate(hashes), pa.concat_arrays(words), offsets, cells[cells >= 0]
    )
