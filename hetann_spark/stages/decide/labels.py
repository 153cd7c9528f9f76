"""The user's labels as evidence: accepted pairs become candidates, with the weight `label`.

Edges get their labels when they are scored, so a document whose candidate is rejected gets its next
best. But edges cannot hold every label: copies share them, a document without features has none,
and the driver holds only so many labels. So the result is also `held_to_labels`, by its ids.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.calibration import MANY_TO_MANY, ONE_TO_ONE
from hetann_spark.core.odds.recall import Contribution
from hetann_spark.core.scoring.given import accepted_edges
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.decide.candidates import Candidates
from hetann_spark.stages.kinds import EDGES, Edges
from hetann_spark.stages.learn.known import Known
from hetann_spark.stages.run import Run
from hetann_spark.stages.tries import pair_documents
from hetann_spark.stages.tries.steps import Search
from hetann_spark.store.trace import UNTRANSLATED

_IDS = ["left_id", "right_id"]
_MET: Kind[Array] = Kind("met")  # accepted pairs that have an edge


def with_labels(run: Run, candidates: Candidates, search: Search) -> Candidates:
    """With the accepted pairs that were no candidates yet."""
    corpus, accepted = candidates.corpus, search.pruning.labels.accepted
    scorer, calibration = search.scorer, candidates.calibration
    if not len(accepted):
        return candidates

    def read(block: int, received: Received) -> Iterator[Message[Edges]]:
        documents = pair_documents.together(received)[1]
        return shuffle.in_pieces(block, EDGES, accepted_edges(scorer, documents, calibration))

    def build() -> Messages[Edges]:
        asked = pair_documents.ask(corpus.starts, unmet.view([("pair", "u8")]))
        wanted = shuffle.from_driver(run.space.spark, asked)
        halves = pair_documents.fetch(corpus, wanted, partial(_left_blocks, corpus.starts[0]))
        return shuffle.exchange([halves], read, corpus.blocks)

    with run.progress.stage("select", "Adding the accepted pairs"):
        met = [one.content for one in shuffle.transform(candidates.edges, _accepted).collect(_MET)]
        if not len(unmet := np.setdiff1d(accepted, np.concatenate([accepted[:0], *met]))):
            return candidates
        added = run.space.checkpoint("accepted", build)
    return replace(
        candidates,
        edges=shuffle.union([candidates.edges, added]),
        size=candidates.size + len(unmet),
        contributions=(*candidates.contributions, Contribution(len(unmet), found=len(unmet))),
    )


def held_to_labels(
    known: Known, selected: DataFrame, ids: list[DataFrame], settings: Settings
) -> DataFrame:
    """With every accepted pair whose `ids` are there, and none that contradicts a label."""
    accepted = known.pairs.where("accepted")
    for name, own in zip(_IDS, ids, strict=True):
        typed = own.toDF("typed").withColumn(name, F.col("typed").cast("string"))
        accepted = accepted.join(typed, name).drop(name).withColumnRenamed("typed", name)
    accepted = accepted.select(*_IDS)
    rejected = known.pairs.where(~F.col("accepted")).toDF("no_left", "no_right", "accepted")
    is_same = (F.col("left_id").cast("string") == F.col("no_left")) & (
        F.col("right_id").cast("string") == F.col("no_right")
    )
    rest = selected.join(rejected, is_same, "anti").join(accepted, _IDS, "anti")
    exclusive = {ONE_TO_ONE: _IDS, MANY_TO_MANY: []}.get(settings.pairing, _IDS[:1])
    for name in () if settings.top_k else exclusive:
        rest = rest.join(accepted, name, "anti")
    sure = accepted.join(selected, _IDS, "left").fillna(0.0, ["score"])
    sure = sure.withColumn("probability", F.lit(1.0)).withColumn(UNTRANSLATED, F.lit(False))
    return rest.unionByName(sure).select(*selected.columns)


def _accepted(edges: Iterator[Message[Edges]]) -> Iterator[Message[Array]]:
    for block, _, own in edges:
        yield from shuffle.in_pieces(block, _MET, own["pair"][own["label"] > 0])


def _left_blocks(starts: Array, pairs: Array) -> Array:
    return np.searchsorted(starts[1:], graph.ends(pairs, graph.LEFT), side="right")
