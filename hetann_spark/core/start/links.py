"""What is believed before any pair is seen, whether from a dictionary, a model or statistics."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.evidence.translation import LINK, PRIOR_COUNT, Translations
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.tokens import is_fragment
from hetann_spark.machine.jit import compiled

_MOST_IMBALANCE = 12.0  # between the counts of the two sides of a coordinate
_MOST_LINKS = 8  # of one coordinate


@dataclass(frozen=True)
class Start:
    # Shape (n, 2): places in the vocabulary of features that may share a coordinate, best first.
    searched: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))
    translations: Translations = field(default_factory=Translations.empty)
    lexicon: Lexicon | None = None  # an earlier one, whose statistics are built upon
    coverage: tuple[float, float] = (0.0, 0.0)  # of each side's running words, the linked share

    @staticmethod
    def of_links(features: Features, links: Array, trust: Array) -> "Start":
        """`links` has the shape (n, 2, 3): for each end its token, long and short stem, or -1.

        They are places in the vocabulary of features. `trust` is 1 for a plain translation.
        """
        counts = np.append(features.vocabulary.counts, [[0, 0]], axis=0)
        links = np.where(counts[links, np.arange(2)[:, None]] > 0, links, -1)
        searched, worth = _distinct(links, trust, (0, 1))
        own = counts[searched, [0, 1]]
        # Of a word's several translations, the one that is about as frequent is likeliest.
        worth *= np.sqrt(own.min(axis=1) / own.max(axis=1)) * own.min(axis=1) ** 0.25
        searched = searched[np.argsort(-worth, kind="stable")]
        stems, worth = _distinct(links, trust, (1, 2) if features.letters else ())
        return Start(
            searched[balanced(searched, counts.astype(float))],
            _translations(features, stems, worth),
            coverage=coverage(features, stems if features.letters else searched),
        )

    def some_words(self, features: Features) -> list[tuple[str, str]]:
        """The commonest links between whole words that differ."""
        vocabulary, links = features.vocabulary, self.searched
        is_shown = ~is_fragment(vocabulary.hashes[links]).any(axis=1) & (links[:, 0] != links[:, 1])
        links = links[is_shown]
        order = np.argsort(-vocabulary.counts[links, [0, 1]].min(axis=1), kind="stable")
        return spelt(vocabulary.words, links[order])

    def __add__(self, other: "Start") -> "Start":
        left, right = np.maximum(self.coverage, other.coverage).tolist()
        return Start(
            np.concatenate([self.searched, other.searched]),
            Translations(
                np.concatenate([self.translations.links, other.translations.links]),
                max(self.translations.stems, other.translations.stems, key=len),
            ),
            self.lexicon or other.lexicon,
            (left, right),
        )


def spelt(words: pa.Array, links: Array) -> list[tuple[str, str]]:
    """The first few links, for people to read."""
    return [(words[left].as_py(), words[right].as_py()) for left, right in links[:20].tolist()]


def token_places(features: Features) -> Array:
    """Shape (tokens, 3): each token as an end of a link."""
    own = find(features.vocabulary.hashes, features.tokens.hashes)
    stems = features.stems if features.letters else np.full((len(own), 2), -1)
    return np.column_stack([own, stems[:, 0], np.where(stems[:, 1] < 0, *stems.T)])


def coverage(features: Features, links: Array) -> tuple[float, float]:
    """By documents, a word counting as linked if it is, or its long stem."""
    places, shares = token_places(features)[:, :2], []
    for side, counts in enumerate((features.tokens.counts * (features.searched[:, :1] >= 0)).T):
        is_linked = np.isin(places, links[:, side]).any(axis=1)
        shares.append(float(counts[is_linked].sum() / max(counts.sum(), 1)))
    return shares[0], shares[1]


def _distinct(links: Array, trust: Array, columns: tuple[int, ...]) -> tuple[Array, Array]:
    """The links of these columns, each once and with its highest trust."""
    ends = links[:, :, list(columns)].transpose(0, 2, 1).reshape(-1, 2).astype(np.int64)
    trust = np.repeat(trust, len(columns))
    rows = np.flatnonzero((ends >= 0).all(axis=1))
    rows = rows[np.argsort(-trust[rows], kind="stable")]
    rows = rows[np.unique(ends[rows] @ [1 << 32, 1], return_index=True)[1]]
    return ends[rows], trust[rows]


def _translations(features: Features, stems: Array, trust: Array) -> Translations:
    """A stem's prior count is shared among its translations, the common ones getting more."""
    links, counts = np.zeros(len(stems), LINK), features.vocabulary.counts[stems, [0, 1]]
    links["stems"] = features.vocabulary.hashes[stems]
    for side in (0, 1):
        worth = trust * np.minimum(counts[:, 1 - side] / counts[:, side], 1) ** 0.5
        total = np.bincount(stems[:, side], worth)[stems[:, side]]
        links["given"][:, side] = PRIOR_COUNT / 2 * worth / np.maximum(total, 0.5)
    return Translations(links, Translations.empty().stems)


@compiled
def balanced(links: Array, counts: Array) -> Array:
    """Which links to search on. Taking all would chain unrelated words through their senses."""
    groups, taken = np.full((len(counts), 2), -1), np.zeros(len(links), np.bool_)
    totals, sizes = np.zeros((len(links), 2)), np.zeros(len(links), np.int64)
    for at in range(len(links)):
        first, second = groups[links[at, 0], 0], groups[links[at, 1], 1]
        if first >= 0 and second >= 0:
            continue
        group = at if max(first, second) < 0 else max(first, second)
        left = totals[group, 0] + counts[links[at, 0], 0] * (first < 0)
        right = totals[group, 1] + counts[links[at, 1], 1] * (second < 0)
        if group == at:
            taken[at] = max(left / right, right / left) <= _MOST_IMBALANCE
        else:  # a further sense must not tip the scales
            ratio = left / right if first < 0 else right / left
            taken[at] = ratio <= 2 and sizes[group] < _MOST_LINKS
        if taken[at]:
            groups[links[at, 0], 0] = groups[links[at, 1], 1] = group
            totals[group, 0], totals[group, 1] = left, right
            sizes[group] += 1
    return taken
