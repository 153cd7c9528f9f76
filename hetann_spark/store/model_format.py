"""What a saved model holds: figures for `model.json`, and tables. Older formats are read too."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.lexicon import Lexicon, Members
from hetann_spark.core.evidence.counterparts import TALLY, Explained
from hetann_spark.core.evidence.length import Lengths
from hetann_spark.core.evidence.translation import LINK, STEM, Translations
from hetann_spark.core.evidence.verifier import Expectations
from hetann_spark.core.features.tokens import is_fragment
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.odds.calibration import Calibration, Scale
from hetann_spark.core.odds.weights import Weights
from hetann_spark.core.planning.spread import Spread
from hetann_spark.core.scoring.scorer import Scoring
from hetann_spark.store import older_odds

VERSION = 3
TABLES = ("features", "coordinates", "orders", "tokens", "links", "stems", "explained")

_SIDES = ("left", "right")


def figures_of(fitted: Fitted) -> dict[str, Any]:
    expected = fitted.scoring.expected
    return {
        "content": fitted.content,
        "columns": fitted.columns,
        "features_version": fitted.version,
        "documents": fitted.lexicon.documents,
        "class_trust": fitted.lexicon.class_trust.tolist(),
        "score_weights": fitted.scoring.weights,
        "lengths": asdict(fitted.scoring.lengths),
        "verifying": expected
        and {
            "looseness": expected.looseness,
            "jump": expected.jump,
            "classes": expected.explained.classes.tolist(),
        },
        "calibration": asdict(fitted.calibration),
        "spread": asdict(fitted.spread),
        "confident_pairs": fitted.confident,
    }


def tables_of(fitted: Fitted) -> dict[str, pa.Table]:
    lexicon, heads, tokens = fitted.lexicon, fitted.heads, fitted.tokens
    features = (
        {
            "side": np.full(len(members.hashes), side, np.int32),
            "hash": members.hashes.view(np.int64),
            "word": members.words,
            "coordinate": members.coordinates,
            "documents": members.counts,
        }
        for side, members in enumerate(lexicon.members)
    )
    coordinates = {
        "key": lexicon.keys.view(np.int64),
        **_by_side("documents", lexicon.counts),
        "overlap": lexicon.overlap,
        "sightings": lexicon.sightings,
    }
    orders = {
        "try": np.repeat(np.arange(len(heads), dtype=np.int32), [len(head) for head in heads]),
        "coordinate": np.concatenate([np.empty(0, np.int32), *heads]),
    }
    words = {"hash": tokens.hashes.view(np.int64), "word": tokens.words}
    translations, expected = fitted.scoring.translations, fitted.scoring.expected or Expectations()
    return {
        "features": pa.concat_tables(map(pa.table, features)),
        "coordinates": pa.table(coordinates),
        "orders": pa.table(orders),
        "tokens": pa.table(words | _by_side("documents", tokens.counts)),
        "links": _table_of(translations.links),
        "stems": _table_of(translations.stems),
        "explained": _table_of(expected.explained.stems),
    }


def fitted_of(figures: Mapping[str, Any], tables: Mapping[str, pa.Table]) -> Fitted:
    features, coordinates, orders = (tables[name] for name in TABLES[:3])
    left, right = (_members(features.filter(pc.field("side") == side)) for side in (0, 1))
    lexicon = Lexicon(
        (left, right),
        tuple(figures["documents"]),
        np.array(figures["class_trust"]),
        _array(coordinates, "key").view(np.uint64),
        _sides(coordinates, "documents"),
        _array(coordinates, "overlap"),
        _array(coordinates, "sightings"),
    )
    if figures["format_version"] == 1:
        version, (tokens, scoring, calibration) = 1, _from_format_1(figures, lexicon)
    else:
        version, (tokens, scoring, calibration) = (
            figures["features_version"],
            _rest(figures, tables),
        )
    tries, leaders = _array(orders, "try"), _array(orders, "coordinate")
    heads = tuple(leaders[tries == number] for number in np.unique(tries))
    learned = tokens, lexicon, scoring, calibration, heads, tuple(figures["confident_pairs"])
    spread = Spread(**figures.get("spread", {"fading": 0}))  # older models keep their tries
    return Fitted(figures["content"], tuple(figures["columns"]), version, *learned, spread)


def _rest(
    figures: Mapping[str, Any], tables: Mapping[str, pa.Table]
) -> tuple[Vocabulary, Scoring, Calibration]:
    tokens, stored = tables["tokens"], figures["calibration"]
    translations = Translations(_records(tables["links"], LINK), _records(tables["stems"], STEM))
    scoring = Scoring(translations, tuple(figures["score_weights"]), Lengths(**figures["lengths"]))
    if verifying := figures.get("verifying"):
        explained = Explained(_records(tables["explained"], TALLY), np.array(verifying["classes"]))
        expected = Expectations(explained, verifying["looseness"], verifying["jump"])
        scoring = replace(scoring, expected=expected)
    return (
        Vocabulary(_hashes(tokens), _words(tokens), _sides(tokens, "documents")),
        scoring,
        older_odds.of_format_2(stored) if figures["format_version"] == 2 else _calibration(stored),
    )


def _calibration(stored: dict[str, Any]) -> Calibration:
    return replace(
        Calibration(**stored),
        documents=tuple(stored["documents"]),
        weights=Weights(**stored["weights"]),
        scale=Scale(**stored["scale"]),
    )


def _from_format_1(
    figures: Mapping[str, Any], lexicon: Lexicon
) -> tuple[Vocabulary, Scoring, Calibration]:
    """It has no translation table: it scores by the cosine, with fixed odds."""
    sides = []
    for side, members in enumerate(lexicon.members):
        counts = np.outer(members.counts, np.arange(2) == side)
        own = Vocabulary(members.hashes, members.words, counts)
        sides.append(own.take(np.flatnonzero(~is_fragment(own.hashes))))
    calibration = older_odds.of_format_1(figures["calibration"], lexicon.documents)
    return Vocabulary.merge(sides), Scoring(), calibration


def _by_side(name: str, values: Array) -> dict[str, Array]:
    return {f"{side}_{name}": values[:, at].copy() for at, side in enumerate(_SIDES)}


def _sides(table: pa.Table, name: str) -> Array:
    return np.stack([_array(table, f"{side}_{name}") for side in _SIDES], axis=1)


def _table_of(records: Array) -> pa.Table:
    """A column for each field, or for each side of it. Spark has no unsigned integers."""
    columns: dict[str, Array] = {}
    for name in records.dtype.names or ():
        values = records[name].copy()
        values = values.view(values.dtype.str.replace("u", "i"))
        columns |= _by_side(name, values) if values.ndim == 2 else {name: values}
    return pa.table(columns)


def _records(table: pa.Table, kind: np.dtype[Any]) -> Array:
    records = np.zeros(len(table), kind)
    for name in kind.names or ():
        values = _sides(table, name) if kind[name].shape else _array(table, name)
        records[name] = values.view(kind[name].base)
    return records


def _members(table: pa.Table) -> Members:
    return Members(
        _hashes(table), _words(table), _array(table, "coordinate"), _array(table, "documents")
    )


def _hashes(table: pa.Table) -> Array:
    return _array(table, "hash").view(np.uint64)


def _words(table: pa.Table) -> pa.Array:
    return table["word"].combine_chunks().cast(pa.large_string())


def _array(table: pa.Table, name: str) -> Array:
    return np.array(table[name].to_numpy())
