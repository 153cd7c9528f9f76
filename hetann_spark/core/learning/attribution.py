"""What each token does for the score of one pair, found by scoring the pair without it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.coordinates.lexicon_table import spellings
from hetann_spark.core.coordinates.vectors import cosines
from hetann_spark.core.evidence.length import Lengths
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.learning.verification import verify
from hetann_spark.core.odds.calibration import TERMS
from hetann_spark.core.scoring.scorer import VIEWS, Scorer

_MOST_TOKENS = 500  # of a document, the rarest; the work grows with the square

Finding = tuple[str, str, float, str | None]  # left, right, weight, the side that lacks its word


class Attribution(NamedTuple):
    score: float
    views: dict[str, float]
    findings: list[Finding]  # the tokens for and against. Those for it add up to the score
    weights: dict[str, float]  # of the log-odds, if the documents have the usual rivals
    missing: list[Array]  # as in `Verified`


def attribute(fitted: Fitted, pair: tuple[Documents, Documents]) -> Attribution:
    fitted, features = fitted.adapted(_unknown(fitted, pair), (0, 0))
    scorer = Scorer.of(features, fitted.lexicon, fitted.scoring)
    (score,), (views,) = _score_all(scorer, *pair)
    evidence, missing = verify(scorer, pair)
    terms = fitted.calibration.terms(fitted.calibration.among_usual_rivals(score[None], evidence))
    odds = {
        name: one for name, one in zip(TERMS, terms[:, 0].round(2).tolist(), strict=True) if one
    }
    scorer = replace(scorer, lengths=Lengths())  # or any word would count for its letters
    tokens = [_rarest(features, side, pair[side]) for side in (0, 1)]
    whole = _score_all(scorer, *pair)[0]
    gains = (
        whole - _score_all(scorer, _variants(pair[0], tokens[0], alone=False), pair[1])[0],
        whole - _score_all(scorer, pair[0], _variants(pair[1], tokens[1], alone=False))[0],
    )
    alone = [_variants(one, own, alone=True) for one, own in zip(pair, tokens, strict=True)]
    links = _score_all(scorer, *alone)[0].reshape(len(tokens[0]), len(tokens[1]))
    words = [one.bags.words.take(own).to_pylist() for one, own in zip(pair, tokens, strict=True)]

    rows = np.flatnonzero((gains[0] > 0) & links.any(axis=1))
    weights = (gains[0][rows] * score / gains[0][rows].sum(dtype=float)).tolist()
    found: list[Finding] = [
        (words[0][row], words[1][links[row].argmax()], weight, None)
        for row, weight in zip(rows, weights, strict=True)
    ]
    for side in (0, 1):
        rows = np.flatnonzero(gains[side] < 0)
        hashes = pair[side].bags.hashes[tokens[side][rows]]
        for row, usual in zip(rows, _counterparts(fitted, features, side, hashes), strict=True):
            own, cost = words[side][row], -float(gains[side][row])
            lacking = usual or own
            found.append((lacking, own, cost, "left") if side else (own, lacking, cost, "right"))
    used = zip(VIEWS, views.round(6).tolist(), scorer.view_weights, strict=True)
    shown = {name: value for name, value, weight in used if weight}
    return Attribution(round(float(score), 6), shown, found, odds, missing)


def _unknown(fitted: Fitted, pair: tuple[Documents, Documents]) -> Vocabulary:
    """The pair's tokens, counted only where the model has not: it most likely saw this pair."""
    own = Vocabulary.merge([Vocabulary.of(one.bags, side) for side, one in enumerate(pair)])
    known = np.concatenate([fitted.tokens.counts, [[0, 0]]])[find(fitted.tokens.hashes, own.hashes)]
    return replace(own, counts=own.counts * (known == 0))


def _rarest(features: Features, side: int, document: Documents) -> Array:
    hashes = document.bags.hashes
    counts = features.tokens.counts[find(features.tokens.hashes, hashes), side]
    return np.lexsort((hashes, counts))[:_MOST_TOKENS]


def _variants(document: Documents, tokens: Array, alone: bool) -> Documents:
    """For each token, the document with only that token, or else with all others."""
    bags = document.bags
    rows, entries = np.nonzero((bags.features == tokens[:, None]) == alone)
    offsets = np.searchsorted(rows, np.arange(len(tokens) + 1))
    bags = bags.with_entries(offsets, entries)
    same = (
        np.repeat(one, len(tokens))
        for one in (document.fingerprints, document.copies, document.groups)
    )
    return Documents(bags, np.arange(len(tokens), dtype=np.uint32), *same)


def _score_all(scorer: Scorer, lefts: Documents, rights: Documents) -> tuple[Array, Array]:
    """The scores and the views of all pairs."""
    left, right = scorer.vectors(0, lefts).weighted(scorer.weights), scorer.vectors(1, rights)
    rows = np.divmod(np.arange(len(left) * len(right)), max(len(right), 1))
    plain = cosines(left, right, *rows).astype(np.float32)
    return scorer.scores(left, right, rows, plain), scorer.views(left, right, rows, plain)


def _counterparts(fitted: Fitted, features: Features, side: int, hashes: Array) -> Iterator[str]:
    """The word that usually stands for each token on the other side, or an empty one."""
    table = np.append(fitted.lexicon.coordinates_of(side, features.vocabulary), -1)
    options = table[features.of_tokens(hashes, features.searched)]
    coordinates = options[np.arange(len(options)), (options >= 0).argmax(axis=1)].tolist()
    known = np.setdiff1d(np.array(coordinates, np.int64), [-1])
    words = spellings(fitted.lexicon, 1 - side, known, features).lists.to_pylist()
    usual = dict(zip(known, words, strict=True))
    return (usual[one][0] if one >= 0 else "" for one in coordinates)
