"""The join on rare coordinates against a plain version, and the searches that use it."""

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.in_process import learn, searched
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.odds import graph
from hetann_spark.core.planning import setup
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.core.search.rare import RareJoin
from hetann_spark.settings.declared import Settings
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import gold_pairs, side_rows

SETTINGS = Settings(features_column="features")


def collections(recipe):
    """The documents, their ids, the true pairs, and what is learned."""
    tables = [side_rows(recipe, side).combine_chunks() for side in ("left", "right")]
    named = [
        DocumentsWithIds.of(featurise([t["features"].chunk(0)], "features"), t["id"].chunk(0))
        for t in tables
    ]
    named = [one.distinct(np.arange(len(one.bags))) for one in named]
    sides, gold = [one.documents() for one in named], gold_pairs(recipe).to_pylist()
    return (
        sides,
        [one.ids for one in named],
        {tuple(r.values()) for r in gold},
        learn(sides, SETTINGS),
    )


def test_each_query_meets_those_that_share_most_of_its_rarest():
    sides, _, _, (fitted, features) = collections(Recipe("zipf", 200, coordinates=3000))
    scorer = Scorer.of(features, fitted.lexicon, fitted.scoring)
    left, right = (scorer.vectors(side, one) for side, one in enumerate(sides))
    join = RareJoin(
        **vars(RareJoin.of(fitted.lexicon, (200, 200), 1)) | {"meetings": 12, "terms": 5}
    )
    lefts, rights = (
        [set(c) for c in np.split(v.coordinates, v.offsets[1:-1])] for v in (left, right)
    )
    expected = set()
    for query, own in enumerate(rights):
        rarest = np.array(sorted(own, key=lambda c: (join.costs[c], c))[:5])
        terms = set(rarest[np.cumsum(join.costs[rarest]) <= 12])
        weights = [
            (
                int(np.float32(join.weights[list(terms & other)].sum()) * np.float32(8192 / norm)),
                row,
            )
            for row, (other, norm) in enumerate(zip(lefts, left.norms, strict=True))
            if terms & other
        ]
        expected |= {(row, query) for _, row in sorted(weights)[-join.kept :]}
    queries = join.queries_of(right)
    scans = (
        join.best(queries, [left.take(rows)]) for rows in np.array_split(np.arange(200), 3)[::-1]
    )
    found = unpack(join.pairs(queries.documents, join.merged(scans)))
    assert set(zip(*found, strict=True)) == expected and len(expected) > 600


@pytest.mark.parametrize(
    ("sizes", "join_tries", "most_comparisons"),
    [((300, 9000), 0, 300), ((9000, 300), 0, 300), ((4000, 4000), 10**9, 40)],
)
def test_the_cost_follows_the_smaller_side(monkeypatch, sizes, join_tries, most_comparisons):
    monkeypatch.setattr(setup, "_JOIN_TRIES", join_tries)
    recipe = Recipe("zipf", *sizes, paired=0.9, coordinates=100_000)
    sides, ids, gold, learned = collections(recipe)
    edges, batches = searched(sides, *learned, Settings(features_column="features", max_tries=32))
    edges = graph.select(edges)
    edges = edges[edges["odds"] > 0]
    ends = (pa.array(ids[side]).take(graph.ends(edges, side)).to_pylist() for side in (0, 1))
    recall = len(set(zip(*ends, strict=True)) & gold) / len(gold)
    assert recall > 0.99 and batches.estimates.result_recall == pytest.approx(recall, abs=0.01)
    assert batches.found_pairs.joined > 0.95 * len(gold)
    assert batches.comparisons < most_comparisons * min(sizes)
    _, alone = searched(sides, *learned, Settings(features_column="features", tries=4))
    assert alone.found_pairs.joined == 0 < alone.found_pairs.pairs
