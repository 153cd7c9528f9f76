"""Weigh the scored pairs against their rivals, and select the matches.

The graph is cut into shards by its left documents or by its right ones, whichever a step looks at.
A graph that fits one shard runs through all steps in one task, with the same result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import split_by
from hetann_spark.core.odds import graph, result_rows
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.graph import LEFT, Step
from hetann_spark.core.odds.recall import FoundPairs
from hetann_spark.core.odds.weighing import leaving_sides, weigh_batch, weighing
from hetann_spark.core.scoring.scores import Pruning
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.messages import Kind, Message, Received
from hetann_spark.spark.shuffle import Messages, Out
from hetann_spark.spark.stages.kinds import (
    EDGES,
    LINKS,
    SETTLED,
    Edges,
    Links,
)

SHARD_EDGES = 5_000_000

Starts = tuple[Array, Array]
Finish = Callable[[Array], Iterator[Message[Out]]]

FOUND: Kind[FoundPairs] = Kind("note")
_OPEN: Kind[int] = Kind("note")  # how many edges a round of selection leaves open
_CHOSEN: Kind[Edges] = Kind("chosen")


def weigh(
    edges: Sequence[Messages[Edges]],
    size: int,
    starts: Starts,
    calibration: Calibration,
    pruning: Pruning,
    tries: range,
    settle: bool,
) -> Messages[object]:
    """All `EDGES`, the documents that are newly `SETTLED`, and what was `FOUND`."""

    def finish(edges: Array) -> Iterator[Message[object]]:
        yield FOUND.to(0, FoundPairs.of(edges, tries, pruning.top_k))
        yield from shuffle.in_pieces(0, EDGES, edges)
        for side in leaving_sides(calibration.pairing):
            settled = graph.ends(edges[edges["settled"] == 1], side)
            yield from _by_block(starts[side], SETTLED[side], settled)

    return _walk(edges, size, starts, weigh_batch(calibration, pruning.edges, settle), finish)


def select_pairs(
    space: Workspace, edges: Messages[Edges], size: int, starts: Starts, calibration: Calibration
) -> Messages[Links]:
    """One-to-one, best first. The edges are weighed once more, by `calibration`."""
    steps = weighing(calibration.log_odds)
    rounds: list[Messages[Edges]] = []
    while size > SHARD_EDGES:
        one_round = partial(_walk, [edges], size, starts, steps + graph.selection_round(), _counted)
        kept, steps = space.checkpoint(name := f"selection-{len(rounds)}", one_round), []
        edges, size = kept.only(EDGES), sum(note.content for note in space.notes(name, _OPEN))
        rounds.append(kept.only(_CHOSEN))

    def as_links(edges: Array) -> Iterator[Message[Links]]:
        return _links_by_block(starts, result_rows.of_selection(edges, calibration))

    def all_links(messages: Iterator[Message[Edges]]) -> Iterator[Message[Links]]:
        return (link for message in messages for link in as_links(message.content))

    last = _walk([edges], size, starts, [*steps, (LEFT, graph.select)], as_links)
    return shuffle.union([*(shuffle.transform(one, all_links) for one in rounds), last])


def select_top(
    edges: Messages[Edges], size: int, starts: Starts, calibration: Calibration, count: int
) -> Messages[Links]:
    """Each left document's best `count`, or with 0 its likeliest."""
    steps = weighing(calibration.log_odds, calibration.pairing)
    steps.append((LEFT, graph.not_rejected))
    steps.append(
        (LEFT, partial(graph.best_of_left, count=count) if count else graph.likeliest_of_left)
    )
    return _walk(
        [edges],
        size,
        starts,
        steps,
        lambda e: _links_by_block(starts, result_rows.of_top(e, count or 1, calibration)),
    )


def _walk(
    sources: Sequence[Messages[Edges]],
    size: int,
    starts: Starts,
    steps: Sequence[Step],
    finish: Finish[Out],
) -> Messages[Out]:
    messages = shuffle.union(sources)
    shards = math.ceil(size / SHARD_EDGES)
    if shards <= 1:
        return shuffle.exchange([messages], partial(_take_steps, steps, finish), 1)

    def route(side: int, edges: Array) -> Iterator[Message[Edges]]:
        owners = graph.ends(edges, side).astype(np.int64) * shards // int(starts[side][-1])
        for shard, at in enumerate(split_by(owners, shards)):
            yield from shuffle.in_pieces(shard, EDGES, edges.take(at))

    messages = shuffle.transform(
        messages, lambda own: (out for one in own for out in route(steps[0][0], one.content))
    )
    runs: list[list[Step]] = []
    for step in steps:
        if not runs or runs[-1][0][0] != step[0]:
            runs.append([])
        runs[-1].append(step)
    for run, following in pairwise(runs):
        onward = partial(route, following[0][0])
        messages = shuffle.exchange([messages], partial(_take_steps, run, onward), shards)
    return shuffle.exchange([messages], partial(_take_steps, runs[-1], finish), shards)


def _take_steps(
    steps: Sequence[Step], then: Finish[Out], _: int, received: Received
) -> Iterator[Message[Out]]:
    return then(graph.apply(steps, graph.join(received.pop(EDGES))))


def _counted(edges: Array) -> Iterator[Message[object]]:
    yield _OPEN.to(0, int((edges["taken"] == 0).sum()))
    yield from shuffle.in_pieces(0, EDGES, edges[edges["taken"] == 0])
    yield from shuffle.in_pieces(0, _CHOSEN, edges[edges["taken"] > 0])


def _links_by_block(starts: Starts, rows: Array) -> Iterator[Message[Links]]:
    return _by_block(starts[LEFT], LINKS, rows["document"][:, LEFT], rows)


def _by_block(
    starts: Array, kind: Kind[Out], documents: Array, rows: Array | None = None
) -> Iterator[Message[Out]]:
    for block, at in result_rows.by_block(starts, documents):
        yield from shuffle.in_pieces(block, kind, (documents if rows is None else rows).take(at))
