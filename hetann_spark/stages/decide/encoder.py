"""Encode the documents that are in doubt. Add their neighbours, and the weight `encoder`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TypedDict

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.odds import graph, result_rows
from hetann_spark.core.odds.backgrounds import right_backgrounds
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.scoring.encoded import Revision, documents_of, doubts, revise
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.decide.candidates import Candidates
from hetann_spark.stages.encoder.documents import CorpusEncoder
from hetann_spark.stages.encoding import COUNTS_FOR_NOTHING
from hetann_spark.stages.kinds import EDGES, LINKS, NEW, Edges
from hetann_spark.stages.run import Run
from hetann_spark.stages.tries.steps import Search
from hetann_spark.stages.tries.weigh import to_blocks

_DOUBTS = StructType().add("doubt", "double").add("pair", "long")


class EncoderFigures(TypedDict):
    contrast: float
    found: float


def with_encoder(
    run: Run, candidates: Candidates, encoder: CorpusEncoder | None, search: Search
) -> tuple[Candidates, Messages[object] | None, EncoderFigures]:
    """And, if the encoder counts, its checkpoint: `EDGES`, the `NEW` pairs and perhaps `LINKS`."""
    revision = None
    if encoder and search.has_run:
        revision = _revision_of(search, encoder, candidates.calibration)
    if not (encoder and revision):
        if encoder:
            run.progress.warn(COUNTS_FOR_NOTHING.format("pairs"))
        return candidates, None, EncoderFigures(contrast=0.0, found=0.0)
    with run.progress.stage("weigh", "Adding the encoder's neighbours"):
        build = partial(_revised_edges, search, encoder.documents[0].numbers, revision)
        revised = run.space.checkpoint("with-encoder", build)
    own = replace(revision.contribution, is_partial=not encoder.fits)
    candidates = replace(
        candidates,
        edges=revised.only(EDGES),
        size=candidates.size + own.new,
        calibration=revision.calibration,
        contributions=(*candidates.contributions, own),
        ranking="odds",
    )
    figures = EncoderFigures(contrast=round(revision.contrast, 1), found=round(own.found, 1))
    return candidates, revised, figures


def _revision_of(
    search: Search, encoder: CorpusEncoder, calibration: Calibration
) -> Revision | None:
    """None if the encoder counts for nothing."""
    space, pruning, edges = search.space, search.pruning, search.edges
    most = 0 if encoder.fits else encoder.room
    encoder.encode(documents_of(space.checkpoint_value("doubts", partial(_doubtful, edges, most))))

    def work() -> Revision | None:
        pick = partial(_touching, [one.numbers for one in encoder.documents])
        own = graph.join([one.content for one in shuffle.transform(edges, pick).collect(EDGES)])
        sides = [encoder.encoded(side, one) for side, one in enumerate(encoder.documents)]
        top_k = search.settings.top_k or 0
        return revise(own, sides, search.scorer, calibration, pruning.labels, top_k)

    with search.progress.stage("weigh", "Weighing what the encoder says"):
        return space.checkpoint_value("revision", work)


def _revised_edges(search: Search, lefts: Array, revision: Revision) -> Messages[object]:
    """`lefts` are the encoded left documents. The right blocks find their backgrounds anew."""
    starts, edges, new = search.corpus.starts, revision.edges, revision.new
    sent: list[Message[object]] = [*to_blocks(starts[1], EDGES, graph.ends(edges, 1), edges)]
    sent += shuffle.in_pieces(0, NEW, new)
    if search.list_candidates:
        links = result_rows.of_candidates(new, edges["copies"][find(edges["pair"].copy(), new)])
        sent += to_blocks(starts[0], LINKS, links["document"][:, 0], links)
    own, calibration = shuffle.from_driver(search.space.spark, sent), revision.calibration

    def to_left_blocks(_: int, received: Received) -> Iterator[Message[Edges]]:
        edges = right_backgrounds(calibration, graph.join(received.pop(EDGES)))
        return to_blocks(starts[0], EDGES, graph.ends(edges, graph.LEFT), edges)

    others = shuffle.transform(search.edges, partial(_of_others, starts[1], lefts))
    every = shuffle.exchange([others, own.only(EDGES)], to_left_blocks, search.corpus.blocks)
    return shuffle.union([every, own.only(NEW, LINKS)])


def _doubtful(edges: Messages[Edges], most: int) -> Array:
    """So many pairs, the most doubtful first."""
    if not most:
        return np.empty(0, np.uint64)
    rows = shuffle.to_rows(edges, partial(_doubts, most), _DOUBTS)
    found = rows.orderBy(F.desc("doubt"), "pair").take(most)
    return np.array([pair for _, pair in found], np.int64).view(np.uint64)


def _doubts(most: int, messages: Iterator[Message[Edges]]) -> Iterator[pa.RecordBatch]:
    for _, _, edges in messages:
        own = doubts(edges)
        at = np.argsort(-own, kind="stable")[: min(most, int((own > 0).sum()))]
        yield pa.record_batch([own[at], edges["pair"][at].view(np.int64)], _DOUBTS.names)


def _touching(numbers: list[Array], messages: Iterator[Message[Edges]]) -> Iterator[Message[Edges]]:
    for _, _, edges in messages:
        left, right = (np.isin(graph.ends(edges, side), numbers[side]) for side in (0, 1))
        yield from shuffle.in_pieces(0, EDGES, edges.compress(left | right))


def _of_others(
    right_starts: Array, lefts: Array, messages: Iterator[Message[Edges]]
) -> Iterator[Message[Edges]]:
    for _, _, edges in messages:
        own = edges.compress(~np.isin(graph.ends(edges, graph.LEFT), lefts))
        yield from to_blocks(right_starts, EDGES, graph.ends(own, graph.RIGHT), own)
