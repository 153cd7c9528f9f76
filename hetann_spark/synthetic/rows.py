"""Generated documents with planted pairs, after the independent data model of Moshe Dubiner's
"A Heterogeneous High Dimensional Approximate Nearest Neighbor Algorithm".

Left ids count from 0 and right ids go on from there. Each side deals its rows to places by a
permutation of its own, and the two rows at each of the first `recipe.pairs` places are a pair.
"""

import numpy as np
import pyarrow as pa

from hetann_spark.errors import SettingsError
from hetann_spark.synthetic.draws import Longs, draw_columns, draw_sets, shuffled
from hetann_spark.synthetic.model import column_rates, true_model
from hetann_spark.synthetic.recipe import KINDS, Recipe
from hetann_spark.synthetic.text import texts

__all__ = ["KINDS", "Recipe", "gold_pairs", "side_rows", "true_model"]

_CHUNK_CELLS = 1_000_000  # keeps scratch arrays small and Arrow's 32-bit offsets safe


def side_rows(recipe: Recipe, side: str, start: int = 0, stop: int | None = None) -> pa.Table:
    """Rows `start` to `stop` of the "left" or "right" side. A row is the same in any range.

    The columns are `id` (int64) and, by kind, `features` (list of int32), `text`, or `c0`, `c1`
    and so on (int16).
    """
    rows = _numbers(start, stop, recipe.size(side))
    width = recipe.resolved(
        "features" if recipe.kind in ("flat", "zipf", "text") else "coordinates"
    )
    chunks = np.array_split(rows, 1 + len(rows) * width // _CHUNK_CELLS)
    return pa.concat_tables(_documents(recipe, side, chunk) for chunk in chunks)


def gold_pairs(recipe: Recipe, start: int = 0, stop: int | None = None) -> pa.Table:
    """Pairs `start` to `stop` of the `recipe.pairs` planted ones, as `left_id` and `right_id`."""
    places = _numbers(start, stop, recipe.pairs)
    left, right = (_deal(recipe, side, places, undo=True) for side in ("left", "right"))
    return pa.table({"left_id": left, "right_id": recipe.documents + right})


def _numbers(start: int, stop: int | None, count: int) -> Longs:
    stop = count if stop is None else stop
    if not 0 <= start <= stop <= count:
        raise SettingsError(f"Rows {start} to {stop} were asked for. Stay within 0 to {count}.")
    return np.arange(start, stop, dtype=np.int64)


def _deal(recipe: Recipe, side: str, numbers: Longs, undo: bool) -> Longs:
    return shuffled(numbers, recipe.size(side), recipe.seed, int(side == "right"), undo)


def _documents(recipe: Recipe, side: str, rows: Longs) -> pa.Table:
    origins, copy = _deal(recipe, side, rows, undo=False), side == "right"
    if copy:  # a document without a partner copies an original that the left side lacks
        origins[origins >= recipe.pairs] += recipe.documents
    ids = rows + recipe.documents if copy else rows

    if recipe.kind == "text":
        return pa.table({"id": ids, "text": texts(recipe, side, origins)})
    if recipe.kind in ("flat", "zipf"):
        size, count, offset, keep = map(
            recipe.resolved, ("features", "coordinates", "rank_offset", "keep")
        )
        sets = draw_sets(origins, recipe.seed, copy, size, count, offset, keep)
        offsets = np.arange(len(rows) + 1, dtype=np.int32) * size
        return pa.table({"id": ids, "features": pa.ListArray.from_arrays(offsets, sets.ravel())})
    rates, keep = column_rates(recipe)
    columns = draw_columns(origins, recipe.seed, copy, np.cumsum(rates), keep)
    return pa.table({"id": ids} | {f"c{at}": column for at, column in enumerate(columns)})
