"""Weigh the scored pairs against their rivals, and select the matches.

The graph is cut into shards by its left documents or by its right ones, whichever a step looks at.
A graph that fits one shard runs through all steps in one task, with the same result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from pyspark.sql import DataFrame

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import split_by
from hetann_spark.core.scoring import graph, result_rows
from hetann_spark.core.scoring.calibration import Calibration
from hetann_spark.core.scoring.graph import LEFT, Step
from hetann_spark.core.scoring.recall import FoundPairs
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.shuffle import Message, Received
from hetann_spark.spark.stages.tries import SETTLED

SHARD_EDGES = 5_000_000

Starts = tuple[Array, Array]
Finish = Callable[[Array], Iterator[Message]]


def weigh(
    edges: Sequence[DataFrame],
    size: int,
    starts: Starts,
    calibration: Calibration,
    tries: range,
    settle: bool,
) -> DataFrame:
    """Messages: the open "edges", those "chosen" for good, their documents, and `FoundPairs`."""
    steps = graph.weigh_batch(calibration, settle)

    def finish(edges: Array) -> Iterator[Message]:
        yield Message(0, "note", FoundPairs.of(edges, tries))
        yield from _open_and_chosen(edges)
        for side, kind in enumerate(SETTLED):
            yield from _by_block(starts[side], kind, graph.ends(edges[edges["taken"] > 0], side))

    return _walk(edges, size, starts, steps, finish)


def select_pairs(
    space: Workspace, weighed: Sequence[DataFrame], size: int, starts: Starts
) -> DataFrame:
    """One-to-one, best first, as "links". `size` edges are still open in the last batch."""
    chosen, remaining = list(weighed), weighed[-1]
    while size > SHARD_EDGES:
        one_round = partial(_walk, [remaining], size, starts, graph.selection_round(), _counted)
        remaining = space.checkpoint(f"selection-{len(chosen)}", one_round)
        size = sum(note.content for note in shuffle.collect(remaining, "note"))
        chosen.append(remaining)

    def as_links(edges: Array) -> Iterator[Message]:
        return _links_by_block(starts, result_rows.of_selection(edges))

    earlier = shuffle.transform(
        shuffle.union([shuffle.only(one, "chosen") for one in chosen]),
        lambda messages: (link for message in messages for link in as_links(message.content)),
    )
    return earlier.union(_walk([remaining], size, starts, [(LEFT, graph.select)], as_links))


def select_top(weighed: DataFrame, size: int, starts: Starts, count: int) -> DataFrame:
    """Each left document's best `count`, as "links"."""
    best = [(LEFT, partial(graph.best_of_left, count=count))]
    return _walk(
        [weighed],
        size,
        starts,
        best,
        lambda e: _links_by_block(starts, result_rows.of_top(e, count)),
    )


def _walk(
    sources: Sequence[DataFrame], size: int, starts: Starts, steps: Sequence[Step], finish: Finish
) -> DataFrame:
    messages = shuffle.union([shuffle.only(source, "edges") for source in sources])
    shards = math.ceil(size / SHARD_EDGES)
    if shards <= 1:
        return shuffle.exchange([messages], partial(_take_steps, steps, finish), 1)

    def route(side: int, edges: Array) -> Iterator[Message]:
        owners = graph.ends(edges, side).astype(np.int64) * shards // int(starts[side][-1])
        for shard, at in enumerate(split_by(owners, shards)):
            yield from shuffle.in_pieces(shard, "edges", edges.take(at))

    messages = shuffle.transform(
        messages, lambda own: (out for one in own for out in route(steps[0][0], one.content))
    )
    runs: list[list[Step]] = []
    for step in steps:
        if not runs or runs[-1][0][0] != step[0]:
            runs.append([])
        runs[-1].append(step)
    onward: list[Finish] = [*(partial(route, run[0][0]) for run in runs[1:]), finish]
    for run, then in zip(runs, onward, strict=True):
        messages = shuffle.exchange([messages], partial(_take_steps, run, then), shards)
    return messages


def _take_steps(
    steps: Sequence[Step], then: Finish, _: int, received: Received
) -> Iterator[Message]:
    return then(graph.apply(steps, graph.join(received.pop("edges"))))


def _open_and_chosen(edges: Array) -> Iterator[Message]:
    yield from shuffle.in_pieces(0, "edges", edges[edges["taken"] == 0])
    yield from shuffle.in_pieces(0, "chosen", edges[edges["taken"] > 0])


def _counted(edges: Array) -> Iterator[Message]:
    yield Message(0, "note", int((edges["taken"] == 0).sum()))
    yield from _open_and_chosen(edges)


def _links_by_block(starts: Starts, rows: Array) -> Iterator[Message]:
    return _by_block(starts[LEFT], "links", rows["document"][:, LEFT], rows)


def _by_block(
    starts: Array, kind: str, documents: Array, rows: Array | None = None
) -> Iterator[Message]:
    for block, at in result_rows.by_block(starts, documents):
        yield from shuffle.in_pieces(block, kind, (documents if rows is None else rows).take(at))
