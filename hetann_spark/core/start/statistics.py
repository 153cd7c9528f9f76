"""Link the words of two languages by the company that they keep, with no spelling and no pair.

Words that share documents in one language have translations that do so in the other. The method is
the self-learning of Artetxe, Labaka and Agirre, "A robust self-learning method for fully
unsupervised cross-lingual mappings of word embeddings", on co-occurrences in place of embeddings.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow.compute as pc
from scipy import sparse

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.stems import Features

_LETTERS = 5  # words that begin alike count as one
_FEWEST_DOCUMENTS, _FEWEST_WORDS = 8, 100
_MOST_MEETINGS = 300_000_000  # a few seconds
_SIZES = ((400, 600), (800, 1200), (2000, 3000))  # the commonest words of each side, step by step
_ROUNDS = (60, 8, 3)
_NOISE = 0.5  # in spreads of the similarities. With 1, most restarts lost their way on thin data
_RESTARTS = (4, 12)  # the fewest and the most
_FREQUENCY = 0.03  # the similarity that a factor of e between two words' rates costs
_HUB_RIVALS = 10
_LEAST_AGREEMENT = 0.25  # of the best two restarts' links; unrelated texts seldom reach it
_LINKS = 600
_QUANTILES = (*np.linspace(0, 1, 21), 0.005, 0.01, 0.02, 0.97, 0.98, 0.99, 0.995)


@dataclass(frozen=True)
class Words:
    """A side's commonest words, the commonest first."""

    tokens: Array  # the place of each one's commonest token
    rates: Array  # as log-odds
    associations: Array  # float32, square

    @staticmethod
    def of(features: Features, side: int, documents: Documents) -> "Words":
        beginnings = pc.utf8_slice_codeunits(features.tokens.words, 0, _LETTERS)
        order = np.argsort(-features.tokens.counts[:, side], kind="stable")
        numbers = pc.dictionary_encode(beginnings.take(order)).indices.to_numpy()
        words = np.empty((len(order), 1), np.int32)
        words[order, 0] = order[np.unique(numbers, return_index=True)[1]][numbers]
        words[features.stems[:, 0] < 0] = -1
        bags = documents.bags
        present = bags.counted(features.of_tokens(bags.hashes, words), len(words)).astype(bool)
        counts = np.bincount(present.indices, minlength=len(words))
        tokens = np.argsort(-counts, kind="stable")[: _SIZES[-1][1]]
        tokens = tokens[counts[tokens] >= _FEWEST_DOCUMENTS]
        present, rates = present[:, tokens], counts[tokens] / (len(documents) + 1)
        rows = np.argsort(mix(documents.fingerprints), kind="stable")
        rows = rows[np.cumsum(np.diff(present.indptr).astype(float)[rows] ** 2) <= _MOST_MEETINGS]
        odds = np.log(rates / (1 - rates)).astype(np.float32)
        return Words(tokens, odds, _associations(present[rows].astype(np.float32)))

    def first(self, count: int) -> "Words":
        return Words(self.tokens[:count], self.rates[:count], self.associations[:count, :count])


def link_words(
    left: Words, right: Words, seed: int, say: Callable[[str], None] = lambda text: None
) -> Array:
    """Pairs of tokens, shape (n, 2), the clearest first. None unless the best restarts agree."""
    if min(len(left.tokens), len(right.tokens)) < _FEWEST_WORDS:
        return np.empty((0, 2), np.int64)
    # The side that spreads its text over more words must offer more of them.
    if left.rates[: _SIZES[0][0]].min() > right.rates[: _SIZES[0][0]].min():
        return _link(right, left, seed, say)[:, ::-1]
    return _link(left, right, seed, say)


def _link(few: Words, many: Words, seed: int, say: Callable[[str], None]) -> Array:
    steps = [(few.first(first), many.first(second)) for first, second in _SIZES]
    restart, found = partial(_restart, *steps[0]), []
    for number in range(_RESTARTS[1]):
        found.append(restart(np.random.default_rng([seed, number])))
        if len(found) < _RESTARTS[0]:
            continue
        (_, links), (_, second) = sorted(found, key=lambda one: -one[0])[:2]
        agreement = np.isin(links @ [1 << 32, 1], second @ [1 << 32, 1]).mean()
        say(f"  the best two of {len(found)} restarts agree on {agreement:.0%} of their links")
        if agreement >= _LEAST_AGREEMENT:
            break
    else:
        return np.empty((0, 2), np.int64)
    for sides, rounds in zip(steps[1:], _ROUNDS[1:], strict=True):
        for _ in range(rounds):
            leads = _without_hubs(_similarities(*sides, links))
            links = _mutual_best(leads)
    links = links[np.argsort(-leads[links[:, 0], links[:, 1]], kind="stable")[:_LINKS]]
    return np.stack([few.tokens[links[:, 0]], many.tokens[links[:, 1]]], axis=1)


def _associations(present: sparse.csr_matrix) -> Array:
    """How much more often than by chance two words meet, with the noise of the counts evened out.

    A long document counts less, since it brings all words together.
    """
    lengths = np.diff(present.indptr)
    usual = max(float(np.median(lengths)), 1) if len(lengths) else 1
    weights = (usual / np.maximum(lengths, usual / 2)).astype(np.float32)
    met = (present.T @ (sparse.diags(weights) @ present)).toarray()
    expected = np.outer(met.diagonal(), met.diagonal()) / max(weights.sum(), 1)
    excess = np.sqrt(met + 0.375) - np.sqrt(expected + 0.375)
    np.fill_diagonal(excess, 0)
    return (np.sign(excess) * np.log1p(np.abs(excess))).astype(np.float32)


def _restart(few: Words, many: Words, random: np.random.Generator) -> tuple[float, Array]:
    """How alike the best partners end up, and the links."""
    first, second = _signatures(few), _signatures(many)
    distances = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    alike = np.exp(-distances / first.shape[1])
    for done in range(_ROUNDS[0]):
        leads = _without_hubs(alike)
        noise = _NOISE * max(1 - done / (0.85 * _ROUNDS[0]), 0) * leads.std()
        leads += noise * random.standard_normal(leads.shape, np.float32)
        is_best = np.zeros(leads.shape, bool)
        is_best[np.arange(len(first)), leads.argmax(axis=1)] = True
        is_best[leads.argmax(axis=0), np.arange(len(second))] = True
        alike = _similarities(few, many, np.argwhere(is_best))
    worth = alike.max(axis=1).mean() + alike.max(axis=0).mean()
    return float(worth), _mutual_best(_without_hubs(alike))


def _signatures(words: Words) -> Array:
    """What can be said of a word without naming another: how its associations spread, its rate."""
    columns = np.column_stack([np.quantile(words.associations, _QUANTILES, axis=1).T, words.rates])
    columns = (columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), 1e-6)
    columns[:, -1] *= 2
    return columns.astype(np.float32)


def _similarities(few: Words, many: Words, links: Array) -> Array:
    """The cosines of the words' associations with the linked ones."""
    described = []
    for words, linked in zip((few, many), links.T, strict=True):
        rows = words.associations[linked]
        rows -= rows.mean(axis=1, keepdims=True)
        described.append(rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-9))
    apart = np.minimum(np.abs(few.rates[:, None] - many.rates), 2)
    return described[0].T @ described[1] - _FREQUENCY * apart


def _without_hubs(alike: Array) -> Array:
    """CSLS, from Conneau and others, "Word Translation Without Parallel Data"."""
    rows = np.partition(alike, -_HUB_RIVALS, axis=1)[:, -_HUB_RIVALS:].mean(axis=1)
    columns = np.partition(alike, -_HUB_RIVALS, axis=0)[-_HUB_RIVALS:].mean(axis=0)
    return 2 * alike - rows[:, None] - columns


def _mutual_best(leads: Array) -> Array:
    best = leads.argmax(axis=1)
    rows = np.flatnonzero(leads.argmax(axis=0)[best] == np.arange(len(best)))
    return np.stack([rows, best[rows]], axis=1)
