"""What a saved model holds: figures for `model.json`, and tables."""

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
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.odds.calibration import Calibration, Scale
from hetann_spark.core.odds.sentence_tests import Test
from hetann_spark.core.odds.weights import Weights
from hetann_spark.core.planning.spread import Spread
from hetann_spark.core.scoring.scorer import Scoring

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
            "full_link": expected.full_link,
            "classes": expected.explained.classes.tolist(),
        },
        "calibration": {k: v for k, v in asdict(fitted.calibration).items() if k != "limits"},
        "spread": asdict(fitted.spread),
        "confident_pairs": fitted.confident,
        "sentence_tests": {name: asdict(one) for name, one in fitted.sentence_tests.items()},
    }


def tables_of(fitted: Fitted) -> dict[str, pa.Table]:
    lexicon, heads = fitted.lexicon, fitted.heads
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
    return {
        "features": pa.concat_tables(map(pa.table, features)),
        "coordinates": pa.table(coordinates),
        "orders": pa.table(orders),
        **token_tables(fitted.tokens, fitted.scoring),
    }


def token_tables(tokens: Vocabulary, scoring: Scoring) -> dict[str, pa.Table]:
    """The tables of the tokens, and of how their stems are translated."""
    words = {"hash": tokens.hashes.view(np.int64), "word": tokens.words}
    translations, expected = scoring.translations, scoring.expected or Expectations()
    return {
        "tokens": pa.table(words | _by_side("documents", tokens.counts)),
        "links": _table_of(translations.links),
        "stems": _table_of(translations.stems),
        "explained": _table_of(expected.explained.stems),
    }


def fitted_of(figures: Mapping[str, Any], tables: Mapping[str, pa.Table]) -> Fitted:
    coordinates, orders = tables["coordinates"], tables["orders"]
    lexicon = Lexicon(
        (members_of(tables["features"], 0), members_of(tables["features"], 1)),
        tuple(figures["documents"]),
        np.array(figures["class_trust"]),
        _array(coordinates, "key").view(np.uint64),
        _sides(coordinates, "documents"),
        _array(coordinates, "overlap"),
        _array(coordinates, "sightings"),
    )
    tries, leaders = _array(orders, "try"), _array(orders, "coordinate")
    return Fitted(
        content=figures["content"],
        columns=tuple(figures["columns"]),
        version=figures["features_version"],
        tokens=_tokens(tables["tokens"]),
        lexicon=lexicon,
        scoring=_scoring(figures, tables),
        calibration=_calibration(figures["calibration"]),
        heads=tuple(leaders[tries == number] for number in np.unique(tries)),
        confident=tuple(figures["confident_pairs"]),
        spread=Spread(**figures["spread"]),
        sentence_tests={name: Test(**one) for name, one in figures["sentence_tests"].items()},
    )


def members_of(features: pa.Table, side: int) -> Members:
    table = features.filter(pc.field("side") == side)
    return Members(
        _hashes(table), _words(table), _array(table, "coordinate"), _array(table, "documents")
    )


def _tokens(table: pa.Table) -> Vocabulary:
    return Vocabulary(_hashes(table), _words(table), _sides(table, "documents"))


def _scoring(figures: Mapping[str, Any], tables: Mapping[str, pa.Table]) -> Scoring:
    translations = Translations(_records(tables["links"], LINK), _records(tables["stems"], STEM))
    scoring = Scoring(translations, tuple(figures["score_weights"]), Lengths(**figures["lengths"]))
    if verifying := figures["verifying"]:
        explained = Explained(_records(tables["explained"], TALLY), np.array(verifying["classes"]))
        expected = Expectations(
            explained, *(verifying[k] for k in ("looseness", "jump", "full_link"))
        )
        scoring = replace(scoring, expected=expected)
    return scoring


def _calibration(stored: dict[str, Any]) -> Calibration:
    return replace(
        Calibration(**stored),
        documents=tuple(stored["documents"]),
        weights=Weights(**stored["weights"]),
        scale=Scale(**stored["scale"]),
    )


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


def _hashes(table: pa.Table) -> Array:
    return _array(table, "hash").view(np.uint64)


def _words(table: pa.Table) -> pa.Array:
    return table["word"].combine_chunks().cast(pa.large_string())


def _array(table: pa.Table, name: str) -> Array:
    return np.array(table[name].to_numpy())
