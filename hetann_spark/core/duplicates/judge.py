"""Whether the documents of a pair are duplicates: by reading them, or by a given score."""

from dataclasses import dataclass, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.duplicates.passages import Texts
from hetann_spark.core.duplicates.reader import TERMS, Reader
from hetann_spark.core.duplicates.similarity import NEAREST, odds_by_score
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.odds.graph import HOPELESS, LEFT, ends, ranks
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.settings.declared import Settings

# The terms add up to the log-odds, if the pair was read. It must need no padding.
VERDICT = np.dtype(
    [("pair", "u8"), ("score", "f4"), ("odds", "f4"), ("terms", "f4", len(TERMS) + 1)]
)

_READ, _LEAST_READ = 6, 0.3  # of a document's candidates, the best so many from this score on


@dataclass(frozen=True)
class Judge:
    reader: Reader | None  # without one, the score decides
    min_score: float
    min_probability: float

    @staticmethod
    def of(tokens: Vocabulary, documents: int, settings: Settings) -> "Judge":
        if cut := settings.score_cut:
            return Judge(None, cut, settings.min_probability)
        return Judge(Reader.of(tokens, documents), _LEAST_READ, settings.min_probability)

    def without_words(self) -> "Judge":
        """Enough for `is_duplicate`, and far smaller."""
        return replace(self, reader=None)

    def candidates(self, edges: Array, right_start: int) -> Array:
        """The search's edges that are worth a verdict, each pair once and its lower number first.

        The numbers of another collection's documents are counted from `right_start`.
        """
        scores, most = edges["score"].copy(), _READ if self.reader else NEAREST
        if self.reader:
            is_worth = scores >= self.min_score
        else:
            is_worth = odds_by_score(scores, self.min_score) > HOPELESS
        edges = edges[is_worth & (ranks(ends(edges, LEFT), scores, most) < most)]
        left, right = unpack(edges["pair"] + np.uint64(right_start))
        found = unjudged(pack(np.minimum(left, right), np.maximum(left, right)), edges["score"])
        return distinct(found)

    def judged(self, verdicts: Array, texts: Texts) -> Array:
        verdicts = verdicts.copy()
        if not self.reader:
            verdicts["odds"] = odds_by_score(verdicts["score"], self.min_score)
            return verdicts
        verdicts["terms"][:, : len(TERMS)] = terms = self.reader.terms(texts, verdicts["pair"])
        verdicts["odds"] = terms.sum(axis=1)
        return verdicts

    def is_duplicate(self, verdicts: Array) -> Array:
        return (probabilities(verdicts) >= self.min_probability) & (verdicts["odds"] > HOPELESS)


def unjudged(pairs: Array, scores: Array | float) -> Array:
    verdicts = np.zeros(len(pairs), VERDICT)
    verdicts["pair"], verdicts["score"] = pairs, scores
    return verdicts


def distinct(*parts: Array) -> Array:
    """In the order of their pairs. A pair's score is rounded otherwise from its other end."""
    verdicts = np.concatenate([np.empty(0, VERDICT), *parts], dtype=VERDICT)
    order = np.lexsort((-verdicts["score"], verdicts["pair"]))
    return verdicts.take(order[np.unique(verdicts["pair"][order], return_index=True)[1]])


def probabilities(verdicts: Array) -> Array:
    return (0.5 + 0.5 * np.tanh(verdicts["odds"].astype(np.float64) / 2)).round(6)
