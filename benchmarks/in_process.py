"""The product's kernels back to back in one process, to show what Spark adds to their time.

    python -m benchmarks.in_process LEFT RIGHT OUT.parquet

Both sides are Parquet with `id` and `features`. The steps and their sizes are those of the default
job, but nothing is checked, packed, shuffled or checkpointed, and the model is not written.
"""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.batches import Batches
from hetann_spark.core.evidence.address import are_addresses
from hetann_spark.core.evidence.encoder import Encoded
from hetann_spark.core.features.documents import Documents, DocumentsWithIds, split_by
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.bootstrap import Bootstrap, Sides
from hetann_spark.core.learning.counting.counts import Counts
from hetann_spark.core.learning.fitted import Fitted, start_from, with_tokens_of
from hetann_spark.core.learning.recount import Recount, brief_search, likely_pairs, merged_range
from hetann_spark.core.learning.sample import Chooser, renumbered
from hetann_spark.core.learning.teaching import Teacher
from hetann_spark.core.odds import copies, graph, result_rows, sites
from hetann_spark.core.odds.backgrounds import right_backgrounds
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.odds.recall import Contribution, FoundPairs
from hetann_spark.core.odds.weighing import sift, weigh_batch, weigh_whole
from hetann_spark.core.planning.setup import SearchSetup
from hetann_spark.core.scoring import addressed
from hetann_spark.core.scoring.encoded import Revision, documents_of, doubts, revise
from hetann_spark.core.scoring.given import among_usual_rivals
from hetann_spark.core.scoring.pruning import Pruning
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.scoring.tiers import Tiers
from hetann_spark.core.search.candidates import tally, try_once
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.core.start.dictionary import Dictionary
from hetann_spark.plan import make_plan
from hetann_spark.settings.declared import Settings

DEFAULTS = Settings(features_column="features")


def read(path: str) -> DocumentsWithIds:
    batches = ds.dataset(path).to_batches(columns=["id", "features"], use_threads=False)
    named = DocumentsWithIds.join(
        [DocumentsWithIds.of(featurise([b["features"]], "features"), b["id"]) for b in batches]
    )
    return named.distinct(np.arange(len(named.bags)))


@dataclass(frozen=True)
class InMemory:
    """The `Collections` that learning draws on."""

    sides: list[Documents]
    settings: Settings

    @property
    def documents(self) -> tuple[int, int]:
        return len(self.sides[0]), len(self.sides[1])

    @property
    def entries(self) -> tuple[int, int]:
        return len(self.sides[0].bags.features), len(self.sides[1].bags.features)

    def features(self, model: Fitted | None = None) -> Features:
        parts = [Vocabulary.of(one.bags, side) for side, one in enumerate(self.sides)]
        tokens, documents = with_tokens_of(model, Vocabulary.merge(parts), self.documents)
        return Features.of(tokens, documents, self.settings.content)

    def sample(self, name: str, choose: Chooser | None, pairs: Array) -> tuple[Sides, Array]:
        left, right = (
            one.take(np.flatnonzero(choose(side, one) | np.isin(one.numbers, pairs[:, side])))
            if choose
            else one
            for side, one in enumerate(self.sides)
        )
        return renumbered((left, right), pairs)

    def count(
        self, name: str, features: Features, fitted: Fitted, sample: Sides
    ) -> tuple[Counts, float]:
        settings, setup, tries = brief_search(fitted, self.documents, self.settings)
        steps = InProcess(self.sides, fitted, features, setup, settings)
        steps.try_and_score(tries, steps.calibration)
        found = steps.weigh(tries, steps.calibration, False).pairs
        how = Recount.of(features, fitted.scoring.translations, sample, found)
        pairs, shards = likely_pairs(steps.edges), []
        for at in split_by(how.shard_of(pairs["pair"]), how.shards):
            left, right = (self.sides[side].take(graph.ends(pairs[at], side)) for side in (0, 1))
            shards.append(list(how.count((left, right), pairs["weight"][at])))
        ranges = [merged_range(parts, how.ranges) for parts in zip(*shards, strict=True)]
        return Counts.merge(ranges), found


def learn(
    sides: list[Documents],
    settings: Settings,
    dictionary: tuple[pa.Array, pa.Array] | None = None,
    model: Fitted | None = None,
    teacher: Teacher | None = None,
) -> tuple[Fitted, Features]:
    collections = InMemory(sides, settings)
    features = collections.features(model)
    start = start_from(model, features)
    if dictionary:
        start += Dictionary.of(features, dictionary, settings.content).start
    learned = Bootstrap(collections, features, settings, teacher=teacher).learn(start)
    return Fitted.of(features, learned.latest, settings), features


class InProcess:
    """The `Steps` of a batch, on arrays in memory."""

    def __init__(
        self,
        sides: list[Documents],
        fitted: Fitted,
        features: Features,
        setup: SearchSetup,
        settings: Settings,
    ) -> None:
        documents = len(sides[0]), len(sides[1])
        _, self.ordering, self.forecast = make_plan(fitted, documents, settings)
        self.calibration = fitted.calibration.for_documents(documents, settings.pairing)
        self.scorer = scorer = Scorer.of(features, fitted.lexicon, fitted.scoring)
        self.pruning = Pruning.of(settings, self.calibration, len(sides[0].bags.features))
        left, right = (scorer.vectors(side, one).searchable() for side, one in enumerate(sides))
        self.pool = [left.weighted(scorer.weights), right]
        self.reach, self.join, self.edges = setup.reach, setup.join, np.empty(0, graph.EDGE)

    @property
    def documents(self) -> tuple[int, int]:
        return len(self.pool[0]), len(self.pool[1])

    def try_and_score(self, tries: range, calibration: Calibration) -> int:
        left, right = self.pool
        pairs = [(at, self._try(number)) for at, number in enumerate(tries, 1)]
        if join := self.join:
            queries, self.join = join.queries_of(self.pool[join.side]), None
            best = join.best(queries, [self.pool[1 - join.side]])
            pairs.append((0, join.pairs(queries.documents, best)))
        found = tally(pairs).within_groups(left, right)
        pruning = self.pruning.for_batch(calibration, len(left))
        shortlists = Tiers(left, self.scorer, pruning, self.edges).add(found, right)
        self.edges = shortlists.edges(tries.start)
        return len(found.pairs)

    def _try(self, number: int) -> Array:
        return try_once(self.ordering, number, *self.pool, self.reach)

    def weigh(self, tries: range, calibration: Calibration, settle: bool) -> FoundPairs:
        live, hopeless = sift(calibration, right_backgrounds(calibration, self.edges))
        live = graph.apply(weigh_batch(calibration, settle), live)
        self.edges = graph.join([live, hopeless])
        return FoundPairs.of(live, tries, self.pruning.top_k)

    def remove_settled(self, tries: range, pairs: int, sides: tuple[int, ...]) -> None:
        settled = self.edges[self.edges["settled"]]
        for side in sides:
            vectors = self.pool[side]
            is_gone = np.isin(vectors.documents, graph.ends(settled, side))
            self.pool[side] = vectors.take(np.flatnonzero(~is_gone))


def weighed(sides: list[Documents], settings: Settings, **starts: Any) -> tuple[Array, Batches]:
    """All edges with their odds, and the search that found them."""
    return searched(sides, *learn(sides, settings, **starts), settings)


def searched(
    sides: list[Documents], fitted: Fitted, features: Features, settings: Settings
) -> tuple[Array, Batches]:
    setup = SearchSetup.of(fitted, (len(sides[0]), len(sides[1])), settings)
    steps = InProcess(sides, fitted, features, setup, settings)
    batches = Batches(steps.forecast, setup.joins_first)
    batches.run(steps)
    return weigh_whole(batches.calibration, steps.edges), batches


@dataclass
class Encoder:
    """The `Teacher`, with a function that gives the vectors of some documents of a side."""

    vectors_of: Callable[[int, Array], Array]
    sides: list[Documents]
    budget: int  # documents, whatever their length

    def __post_init__(self) -> None:
        self.fits = sum(map(len, self.sides)) <= self.budget
        self.is_encoded = [np.full(len(one), self.fits) for one in self.sides]

    def encode_sample(self, wanted: Array, sample: Sequence[Documents], share: float) -> None:
        numbers = [self._numbers(side, one) for side, one in enumerate(sample)]
        self.encode([(side, numbers[side][row]) for side, row in wanted], share)

    def encode(self, wanted: Iterable[Sequence[int]], share: float = 1) -> None:
        new = [(side, number) for side, number in wanted if not self.is_encoded[side][number]]
        room = int(share * self.budget) - sum(int(one.sum()) for one in self.is_encoded)
        for side, number in new[: max(room, 0)]:
            self.is_encoded[side][number] = True

    def encoded(self, side: int, documents: Documents) -> Encoded:
        numbers = self._numbers(side, documents)
        rows = np.flatnonzero(self.is_encoded[side][numbers])
        return Encoded(documents.take(rows), self.vectors_of(side, numbers[rows]))

    def stop(self) -> None:
        self.budget = 0

    def _numbers(self, side: int, documents: Documents) -> Array:
        return np.searchsorted(self.sides[side].fingerprints, documents.fingerprints)


def with_encoder(encoder: Encoder, settings: Settings) -> tuple[Array, Batches, Revision | None]:
    """Like `weighed`."""
    fitted, features = learn(encoder.sides, settings, teacher=encoder)
    edges, search = searched(encoder.sides, fitted, features, settings)
    order = np.argsort(-(own := doubts(edges)), kind="stable")[: (own > 0).sum()]
    encoder.encode(documents_of(edges["pair"][order]))
    left, right = (encoder.is_encoded[side][graph.ends(edges, side)] for side in (0, 1))
    sides = [encoder.encoded(side, one) for side, one in enumerate(encoder.sides)]
    scorer = Scorer.of(features, fitted.lexicon, fitted.scoring)
    if revision := revise(edges[left | right], sides, scorer, search.calibration, Labels()):
        calibration = revision.calibration
        edges = right_backgrounds(calibration, graph.join([edges[~left], revision.edges]))
        own = replace(revision.contribution, is_partial=not encoder.fits)
        edges, search = decided(edges, search, calibration, own)
    return edges, search, revision


def named_texts(ids: pa.Array, *columns: pa.Array, content: str = "words") -> DocumentsWithIds:
    named = DocumentsWithIds.of(featurise(columns, content), ids)
    return named.distinct(np.flatnonzero(np.diff(named.bags.offsets)))


def decided(
    edges: Array, search: Batches, calibration: Calibration, contribution: Contribution
) -> tuple[Array, Batches]:
    """The edges weighed with the evidence that was added, and the estimates that follow."""
    edges = weigh_whole(calibration, edges)
    found = FoundPairs.of(edges, search.last_tries)
    return edges, search.decided(found, calibration, [contribution])


def result_of(
    named: list[DocumentsWithIds], edges: Array, search: Batches, joins_ids: bool = False
) -> pa.Table:
    """The selected pairs as a run writes them, whatever their probability."""
    links = result_rows.of_selection(graph.select(edges), search.calibration)
    ids = [
        one.ids.take(copies.Numbering(one.id_offsets).places(links, side, joins_ids))
        for side, one in enumerate(named)
    ]
    columns = [*ids, *(links[name].astype(float) for name in ("score", "probability"))]
    return pa.table(columns, ["left_id", "right_id", "score", "probability"])


def with_sites(
    named: list[DocumentsWithIds], edges: Array, calibration: Calibration
) -> Array | None:
    """The edges with the weight `site`, unless there is only one."""
    left, right = (sites.site_hashes(one.id_offsets, one.ids, one.groups) for one in named)
    if len(np.unique(left)) < 2:
        return None
    rows = np.zeros(len(edges), sites.SITED)
    rows["edge"], rows["site"] = edges, left[graph.ends(edges, graph.LEFT)]
    sizes = np.r_[sites.sizes_of(left, 0), sites.sizes_of(right, 1)]
    return sites.with_site_weights(rows, sizes, calibration)


def with_addresses(
    named: list[DocumentsWithIds], edges: Array, calibration: Calibration, scorer: Scorer
) -> tuple[Array, Contribution] | None:
    """The edges between ids, unless no site has a pattern. Each side is one block."""
    blocks = [copies.Numbering(one.id_offsets) for one in named]
    pages = [addressed.pages_of(blocks[at], one.ids, one.groups) for at, one in enumerate(named)]
    if not len(following := addressed.find_followers(pages, addressed.likely_pairs(edges))):
        return None
    rows, wanted = copies.unlocated(edges), unpack(addressed.pairs_to_read(following))
    for side in (graph.RIGHT, graph.LEFT):
        ids = addressed.named_ids(following, side)
        rows = copies.locate(rows, side, blocks[side], ids, calibration.pairing)
    documents = [one.documents().take(own) for one, own in zip(named, wanted, strict=True)]
    read = among_usual_rivals(scorer, documents, calibration, Labels())
    rows = addressed.with_sites(rows, blocks[0], named[0].ids)
    return addressed.with_followers(rows, following, read, calibration)


def match(named: list[DocumentsWithIds], settings: Settings) -> tuple[pa.Table, Batches]:
    sides = [one.documents() for one in named]
    fitted, features = learn(sides, settings)
    edges, search = searched(sides, fitted, features, settings)
    if (sited := with_sites(named, edges, search.calibration)) is not None:
        edges, search = decided(sited, search, search.calibration, Contribution())
    if not settings.ignore_addresses and all(are_addresses(one.ids).any() for one in named):
        scorer = Scorer.of(features, fitted.lexicon, fitted.scoring)
        if added := with_addresses(named, edges, search.calibration, scorer):
            calibration = search.calibration.borne_out_by(added[1].found + added[1].shared)
            edges, search = decided(added[0], search, calibration, added[1])
            return result_of(named, edges, search, joins_ids=True), search
    return result_of(named, edges, search), search


def main(left: str, right: str, out: str) -> None:
    pairs, _ = match([read(left), read(right)], DEFAULTS)
    pq.write_table(pairs.filter(pc.field("probability") >= DEFAULTS.min_probability), out)


if __name__ == "__main__":
    main(*sys.argv[1:])
