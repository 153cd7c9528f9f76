"""Why two documents match, or do not."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.coordinates.lexicon_table import spellings
from hetann_spark.core.coordinates.vectors import cosines
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.tokens import is_fragment
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.display import html_table, text_table
from hetann_spark.errors import InputError
from hetann_spark.spark import shuffle

_SHOWN_FOR, _SHOWN_AGAINST = 20, 10


class Evidence(NamedTuple):
    """`weight` is a part of the cosine: what the pair of words adds, or what the gap costs."""

    left: str
    right: str
    weight: float
    missing: str | None = None  # the side whose document lacks its word


@dataclass(frozen=True)
class Explanation:
    score: float
    supporting: tuple[Evidence, ...]  # all, the weightiest first
    opposing: tuple[Evidence, ...]

    def _rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("", "Left", "Right", "Weight")]
        rows += [("for", a, b, f"+{w:.3f}") for a, b, w, _ in self.supporting[:_SHOWN_FOR]]
        for left, right, weight, missing in self.opposing[:_SHOWN_AGAINST]:
            words = (f"(no {left})", right) if missing == "left" else (left, f"(no {right})")
            rows.append(("against", *words, f"-{weight:.3f}"))
        return rows

    def __repr__(self) -> str:
        return f"{self._headline()}\n\n{text_table(self._rows())}"

    def _repr_html_(self) -> str:
        return f"<p>{self._headline()}</p>{html_table(self._rows(), has_header=True)}"

    def _headline(self) -> str:
        counts = f"{len(self.supporting)} features for and {len(self.opposing)} against"
        return f"Score {self.score:.3f}, from {counts}."


def explain(fitted: Fitted, rows: tuple[DataFrame, DataFrame], ids: tuple[Any, Any]) -> Explanation:
    """`rows` are the two sides as the readers give them."""
    named = [_fetch(fitted, rows[side], side, ids[side]) for side in (0, 1)]
    bags = [one.bags for one in named]
    words = Vocabulary.merge([Vocabulary.of(bags[side], side) for side in (0, 1)])
    lexicon = fitted.lexicon.adapted(words, (1, 1))
    # These two documents are most likely counted in the model already.
    counts = np.concatenate([fitted.lexicon.counts, lexicon.counts[len(fitted.lexicon) :]])
    lexicon = replace(lexicon, counts=counts)
    projections = [lexicon.projection(side) for side in (0, 1)]
    left, right = (projections[side].apply(named[side].documents()) for side in (0, 1))
    row = np.zeros(1, np.int64)
    lengths = np.maximum(left.lengths, 1), np.maximum(right.lengths, 1)
    score = fitted.calibration.scores(cosines(left, right, row, row), *lengths)[0]

    coordinates = np.union1d(left.coordinates, right.coordinates)
    shares, names = np.zeros((2, len(coordinates))), []
    for side in (0, 1):
        one, other = (
            replace(projections[side], side=s).apply(named[side].documents()) for s in (0, 1)
        )
        at = np.searchsorted(coordinates, one.coordinates)
        shares[side, at] = np.sqrt(one.weights.astype(float) * other.weights) / max(one.norms[0], 1)
        usual = spellings(lexicon, side, coordinates).to_pylist()
        own = _own_words(bags[side], projections[side].coordinates_of(bags[side].hashes))
        names.append([own.get(c, words[0]) for c, words in zip(coordinates, usual, strict=True)])
    supporting, opposing = [], []
    for a, b, on_left, on_right in zip(*names, *shares.tolist(), strict=True):
        if on_left and on_right:
            supporting.append(Evidence(a, b, on_left * on_right))
        else:
            cost = (on_left + on_right) ** 2 / 2
            opposing.append(Evidence(a, b, cost, "right" if on_left else "left"))
    ranked = (tuple(sorted(one, key=lambda e: -e.weight)) for one in (supporting, opposing))
    return Explanation(round(float(score), 6), *ranked)


def _own_words(bags: Bags, coordinates: Any) -> dict[int, str]:
    """For each coordinate the document's own feature in it; a whole word wins over a fragment."""
    order = np.argsort(is_fragment(bags.hashes), kind="stable")[::-1].copy()
    return dict(zip(coordinates[order].tolist(), bags.words.take(order).to_pylist(), strict=True))


def _fetch(fitted: Fitted, rows: DataFrame, side: int, wanted: Any) -> DocumentsWithIds:
    content, names = fitted.content, fitted.columns
    columns = [name for name in rows.columns if name.startswith("content_")]
    found = rows.where(F.col("id").cast("string") == str(wanted)).select(*columns).limit(1)

    def as_bags(batches: Any) -> Any:
        return (shuffle.Message(0, "bags", featurise(b.columns, content, names)) for b in batches)

    for message in shuffle.collect(shuffle.from_rows(found, as_bags), "bags"):
        return DocumentsWithIds.of(message.content, pa.array([str(wanted)]))
    raise InputError(f"The {('left', 'right')[side]} side has no document with the id {wanted!r}.")
