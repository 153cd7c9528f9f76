"""Learning from the pairs that a brief search finds among all documents.

The pairs are dealt into shards, which are counted wherever there is room. Their counts are merged
by ranges of links, and only a bounded number of links comes back. The shards and ranges depend on
the data alone, so the sums are the same on any cluster.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.evidence.translation import Translations, mutual_chances
from hetann_spark.core.features.documents import Documents, split_by
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.counting.alignment import MOST_MEETINGS, Aligner
from hetann_spark.core.learning.counting.counts import Counts
from hetann_spark.core.learning.counting.estimation import worth_learning_from
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.odds.graph import probabilities
from hetann_spark.core.planning.costs import Costs
from hetann_spark.core.planning.setup import SearchSetup
from hetann_spark.core.start.links import Start, balanced
from hetann_spark.settings.declared import Settings

MOST_LINKS = 2_000_000  # that come back, of 32 bytes each

_FEWEST_TRIES, _MOST_TRIES = 2, 8
_MEETINGS = 6  # of two words' stems, allowing for pairs that are longer than usual
_SHARDS_A_RANGE = 8
_LEAST_COUNT = 0.2  # of a link that only one pair has: the share of both stems that it explains
_LEAST_CHANCE = 0.03  # of a link in both directions, for its stems to share a coordinate


def likely_pairs(edges: Array) -> Array:
    """Of weighed edges: each `pair`, and its `weight`."""
    edges = edges[(edges["odds"] > 0) & ~edges["untranslated"]]
    pairs = np.empty(len(edges), [("pair", "u8"), ("weight", "f8")])
    pairs["pair"], pairs["weight"] = edges["pair"], probabilities(edges)
    return pairs


def brief_search(
    model: Fitted, documents: tuple[int, int], settings: Settings
) -> tuple[Settings, SearchSetup, range]:
    """The join, or else a few tries. The first tries find most of the pairs."""
    settings = replace(settings, tries=None, window=1, top_k=None, min_probability=0.5)
    setup = SearchSetup.of(model, documents, settings)
    free = Costs.of(model.lexicon, documents, 1, True).free_tries(documents)
    tries = min(max(free // 3, _FEWEST_TRIES), _MOST_TRIES)
    return settings, setup, range(0 if setup.joins_first else tries)


@dataclass(frozen=True)
class Recount:
    features: Features
    earlier: Translations  # it helps to read the pairs, and is not part of the counts
    sampled: tuple[Array, Array]  # fingerprints of each side, ascending: the sample counts these
    shards: int

    @staticmethod
    def of(
        features: Features,
        earlier: Translations,
        sample: Sequence[Documents],
        pairs: float,
    ) -> "Recount":
        left, right = (len(one.bags.features) / max(len(one), 1) for one in sample)
        shards = max(math.ceil(pairs * left * right * _MEETINGS / MOST_MEETINGS), 1)
        sampled = np.sort(sample[0].fingerprints), np.sort(sample[1].fingerprints)
        return Recount(features, earlier, sampled, shards)

    @property
    def ranges(self) -> int:
        return math.ceil(self.shards / _SHARDS_A_RANGE)

    def shard_of(self, pairs: Array) -> Array:
        return (mix(pairs) % np.uint64(self.shards)).astype(np.int64)

    def count(self, pairs: tuple[Documents, Documents], weights: Array) -> Iterator[Counts]:
        """Of one shard, for each range in turn. Row i of both sides is a pair."""
        rows = worth_learning_from(self.features, (pairs[0].bags, pairs[1].bags))
        left, right = (find(self.sampled[at], pairs[at].fingerprints[rows]) for at in (0, 1))
        rows = rows[(left < 0) | (right < 0)]
        own = pairs[0].take(rows), pairs[1].take(rows)
        counts = Aligner.of(self.features, self.earlier).count(own, weights[rows])
        by_link = split_by(counts.links["key"] % self.ranges, self.ranges)
        for links, stems in zip(
            by_link, split_by(counts.stems % self.ranges, self.ranges), strict=True
        ):
            yield Counts(counts.links[links], counts.stems[stems], counts.sightings[stems])


def merged_range(parts: Sequence[Counts], ranges: int) -> Counts:
    """The parts are in the order of their shards. Most links that one pair gives are accidents."""
    counts = Counts.merge(parts)
    links, least = counts.links, counts.links["counts"].min(axis=1)
    is_confirmed = (links["votes"] > 1) & (links["meetings"] > 1)
    at = np.flatnonzero(is_confirmed | (least >= _LEAST_COUNT))
    at = at[np.argsort(-least[at], kind="stable")[: MOST_LINKS // ranges]]
    return replace(counts, links=links[np.sort(at)])


def with_counts(start: Start, features: Features, counts: Counts) -> Start:
    """For a round on the sample. Stems that translate each other may now share a coordinate."""
    aligner = Aligner.of(features, start.translations)
    ends = np.stack(np.divmod(counts.links["key"], len(features.vocabulary)), axis=1)
    seen = [counts.sightings[find(counts.stems, ends[:, side]), side] for side in (0, 1)]
    chances = mutual_chances(counts.links["counts"], np.stack(seen, axis=1))
    at = np.flatnonzero((chances > _LEAST_CHANCE) & (counts.links["meetings"] > 1))
    links = ends[at[np.argsort(-chances[at], kind="stable")]]
    links = links[balanced(links, features.vocabulary.counts.astype(float))]
    searched = np.concatenate([start.searched, links])
    return replace(start, searched=searched, translations=aligner.table_with(counts))
