"""Tell dense embedding vectors from sets of features, however they were stored."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_ROWS, _FEWEST_DIMENSIONS = 50, 8
_LONG = 48  # dimensions; a shorter row that is partly filled may come from a tiny vocabulary
_DECIMAL = r"^[\[(]?[-+]?\d*\.\d*([eE][-+]?\d+)?,?[\])]?$"


def looks_dense(column: pa.Array) -> bool:
    """By its first rows. The column holds lists of features, or Spark ML vectors."""
    column = column.slice(0, 20 * _ROWS).drop_null().slice(0, _ROWS)
    if not len(column):
        return False
    if pa.types.is_struct(column.type):
        values = pc.struct_field(column, ["values"])
        sizes = pc.coalesce(pc.struct_field(column, ["size"]), pc.list_value_length(values))
        size, numbers = pc.sum(sizes).as_py() or 0, values.flatten().to_numpy()
        filled = float(np.count_nonzero(numbers) / max(size, 1))
        # After a ReLU half of the values are zero, as they are among fair bits.
        is_real = bool((numbers % 1).any()) and size >= _LONG * len(column)
        return size >= _FEWEST_DIMENSIONS * len(column) and filled > (0.35 if is_real else 0.9)
    lengths, values = pc.list_value_length(column).to_numpy(), column.flatten().drop_null()
    if not pa.types.is_integer(values.type):
        is_joined = (
            pc.count_substring_regex(values, r"\d\.\d+,-?\d").to_numpy() >= _FEWEST_DIMENSIONS
        )
        decimals = pc.match_substring_regex(values, _DECIMAL).to_numpy(zero_copy_only=False)
        is_even = np.ptp(lengths) <= 2 and lengths.min() >= _FEWEST_DIMENSIONS
        return bool(len(values) and (is_joined.all() or (is_even and decimals.mean() > 0.8)))
    if np.ptp(lengths) or lengths[0] < 2 * _FEWEST_DIMENSIONS or len(values) != lengths.sum():
        return False
    # Quantised: bytes or bits, which repeat within a row as the members of a set do not.
    rows = np.sort(values.to_numpy().astype(np.int64).reshape(len(column), -1))
    repeats = (np.diff(rows) == 0).any(axis=1).mean()
    low, high = rows.min(), rows.max()
    is_telling = low < 0 or high <= 1 or lengths[0] >= _LONG
    return bool(len(rows) >= 10 and -128 <= low <= high <= 255 and repeats > 0.2 and is_telling)
