"""Generated problems whose tries are ordered by the true probabilities, so nothing is estimated."""

import numpy as np
import pyarrow as pa

from experiments.measures import Problem
from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors, Words
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.search.neighbours import pack
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import gold_pairs, side_rows, true_model


def vectors(offsets: Array, coordinates: Array, side: int) -> Vectors:
    """Documents that can be keyed. Nothing here is scored, so they have no real weights."""
    numbers = np.arange(len(offsets) - 1, dtype=np.uint32)
    ones = np.ones(len(numbers), np.uint32)
    return Vectors(
        documents=numbers,
        fingerprints=mix(numbers, side),
        copies=ones,
        lengths=ones,
        norms=ones,
        offsets=offsets.astype(np.int64),
        coordinates=coordinates.astype(np.int32, copy=False),
        weights=np.zeros(len(coordinates), np.uint16),
        words=Words(np.zeros(len(offsets), np.int64), np.empty(0, np.int32), np.empty(0, np.uint8)),
        view_norms=np.empty((len(offsets) - 1, 0), np.float32),
        groups=np.zeros(len(numbers), np.uint64),
        foreign=np.zeros(len(numbers), np.uint8),
        untranslated=np.zeros(len(numbers), bool),
    )


def row_vectors(rows: Array, side: int) -> Vectors:
    """From a matrix that lists each document's coordinates."""
    return vectors(np.arange(len(rows) + 1) * rows.shape[1], rows.ravel(), side)


def column_vectors(records: Array, values: int, side: int) -> Vectors:
    """From a matrix of categorical values, numbered as `column_ordering` has them."""
    return row_vectors(records + values * np.arange(records.shape[1], dtype=np.int32), side)


def bit_ordering(agree: Array, marginal: Array, exponent: str, seed: int) -> Ordering:
    """For features, whose two values are absent and present."""
    keys = mix(np.arange(len(agree)))
    disagree = 1 - agree.sum(axis=1)
    return Ordering(
        keys, marginal[:, 1].copy(), agree[:, 1].copy(), disagree, exponent, False, seed
    )


def column_ordering(agree: Array, marginal: Array, seed: int) -> Ordering:
    """For categorical columns: value j of column i is coordinate i * b + j."""
    columns, values = agree.shape
    names = [f"c{number}" for number in range(columns)]
    bags = featurise([pa.array(range(values))] * columns, "categorical", names)
    keys = bags.hashes[bags.features].reshape(values, columns).T.ravel()
    disagree = 2 * (marginal - agree)
    return Ordering(keys, marginal.ravel(), agree.ravel(), disagree.ravel(), "exact", True, seed)


def gold_of(recipe: Recipe) -> Array:
    left, right = (column.to_numpy() for column in gold_pairs(recipe).columns)
    return np.sort(pack(left, right - recipe.documents))


def generate(recipe: Recipe, exponent: str = "exact") -> Problem:
    """`exponent` is the form for sets of features. Columns always take the exact one."""
    agree, marginal = true_model(recipe)
    sides = []
    for side, name in enumerate(("left", "right")):
        table = side_rows(recipe, name).drop_columns("id").combine_chunks()
        if "features" in table.column_names:
            features = table["features"].chunk(0).flatten().to_numpy()
            sides.append(row_vectors(features.reshape(len(table), -1).copy(), side))
        else:
            records = np.column_stack([column.to_numpy() for column in table.columns])
            sides.append(column_vectors(records, agree.shape[1], side))
    if "features" in table.column_names:
        ordering = bit_ordering(agree, marginal, exponent, recipe.seed)
    else:
        ordering = column_ordering(agree, marginal, recipe.seed)
    return Problem(sides[0], sides[1], gold_of(recipe), ordering)
