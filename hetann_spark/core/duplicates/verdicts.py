"""Pairs of documents that are duplicates, or nearly so, with their score and the reason."""

from enum import IntEnum

import numpy as np

from hetann_spark.core.arrays.ragged import Array, run_offsets
from hetann_spark.core.duplicates.similarity import NEAREST, least_score, odds_by_score
from hetann_spark.core.odds.graph import HOPELESS, LEFT, ends, ranks
from hetann_spark.core.search.neighbours import pack, unpack

VERDICT = np.dtype([("pair", "u8"), ("score", "f4"), ("reason", "u4")])  # it must need no padding


class Reason(IntEnum):
    """The greatest difference between a document that goes and the one that is kept."""

    EXACT = 0
    FORM = 1  # case, blanks, Unicode forms, markup or punctuation
    STAMP = 2
    FRAME = 3  # a header or a footer
    SCORE = 4  # anything: they are only similar


def verdicts_of(pairs: Array, scores: Array | float, reasons: Array | Reason) -> Array:
    verdicts = np.zeros(len(pairs), VERDICT)
    verdicts["pair"], verdicts["score"], verdicts["reason"] = pairs, scores, reasons
    return verdicts


def similar(edges: Array, cut: float, first_other: int) -> Array:
    """The search's edges that reach the cut or come near it, each with its lower number first.

    The numbers of another collection's documents are counted from `first_other`.
    """
    scores = edges["score"].copy()
    is_near = odds_by_score(scores, cut) > HOPELESS
    edges = edges[is_near & (ranks(ends(edges, LEFT), scores, NEAREST) < NEAREST)]
    left, right = unpack(edges["pair"] + np.uint64(first_other))
    pairs = pack(np.minimum(left, right), np.maximum(left, right))
    return distinct(verdicts_of(pairs, edges["score"], Reason.SCORE))


def reaching(verdicts: Array, cut: float) -> Array:
    return verdicts[verdicts["score"] >= np.float32(least_score(cut))]


def distinct(*parts: Array) -> Array:
    """In the order of their pairs. A pair's score is rounded otherwise from its other end."""
    verdicts = np.concatenate([np.empty(0, VERDICT), *parts], dtype=VERDICT)
    order = np.lexsort((verdicts["reason"], -verdicts["score"], verdicts["pair"]))
    return verdicts.take(order[np.unique(verdicts["pair"][order], return_index=True)[1]])


def best_of_each(verdicts: Array) -> Array:
    """Of each first document's verdicts: an exact copy, or else the highest score."""
    firsts = unpack(verdicts["pair"])[0]
    order = np.lexsort((verdicts["pair"], -verdicts["score"], verdicts["reason"], firsts))
    return verdicts[order[run_offsets(firsts[order])[:-1]]]


def probabilities(verdicts: Array, cut: float) -> Array:
    """The column of that name. It is no measured chance: 1 where the rule has decided, and else a
    function of the score that rises from 0.5 at the cut towards 1.
    """
    odds = odds_by_score(verdicts["score"], cut).astype(np.float64)
    return np.where(verdicts["reason"] == Reason.SCORE, 0.5 + 0.5 * np.tanh(odds / 2), 1).round(6)
