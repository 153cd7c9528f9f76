"""Weigh the scored pairs against their rivals.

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
from hetann_spark.core.odds.backgrounds import right_backgrounds
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.graph import LEFT, RIGHT, Step
from hetann_spark.core.odds.recall import FoundPairs
from hetann_spark.core.odds.weighing import (
    leaving_sides,
    sift,
    weigh_batch,
)
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages, Out
from hetann_spark.stages.kinds import (
    EDGES,
    SETTLED,
    Edges,
)

SHARD_EDGES = 5_000_000

_SIFTED_AT_ONCE = 4  # from this part of a shard on, sharing the work is worth a further Spark job

Starts = tuple[Array, Array]
Finish = Callable[[Array], Iterator[Message[Out]]]

_FOUND: Kind[FoundPairs] = Kind("note")
OPEN: Kind[int] = Kind("note")  # how many edges a step leaves for the next
LIVE: Kind[Edges] = Kind("live")


def weigh(
    space: Workspace,
    edges: Messages[Edges],
    size: int,
    starts: Starts,
    calibration: Calibration,
    top_k: int,
    tries: range,
    settle: bool,
    step: str,
    ranking: str = "score",
    has_backgrounds: bool = False,
) -> tuple[dict[str, Messages[object]], FoundPairs]:
    """Checkpoints by name, with all `EDGES` by left block. The last has the `SETTLED` documents.

    The `edges` are by right block, unless each `has_backgrounds` already. Most are hopeless
    whatever their rivals do, so those are sifted out there. `step` tells the checkpoints from
    those of other batches.
    """
    steps = weigh_batch(calibration, settle)

    def finish(live: Array) -> Iterator[Message[object]]:
        yield _FOUND.to(0, FoundPairs.of(live, tries, top_k, ranking))
        yield from to_blocks(starts[LEFT], EDGES, graph.ends(live, LEFT), live)
        for side in leaving_sides(calibration.pairing):
            settled = graph.ends(live, side)[live["settled"]]
            yield from to_blocks(starts[side], SETTLED[side], settled)

    def sifted(then: Finish[object], edges: Array) -> Iterator[Message[object]]:
        edges = edges if has_backgrounds else right_backgrounds(calibration, edges)
        live, hopeless = sift(calibration, edges)
        yield from to_blocks(starts[LEFT], EDGES, graph.ends(hopeless, LEFT), hopeless)
        yield from then(live)

    kept: dict[str, Messages[object]] = {}
    if size <= SHARD_EDGES // _SIFTED_AT_ONCE:
        at_once = partial(sifted, lambda live: finish(graph.apply(steps, live)))
        build = partial(walk, edges, 1, starts, [], at_once)
    else:
        sift_block = partial(_take_steps, [], partial(sifted, set_apart))
        sifting = partial(shuffle.exchange, [edges], sift_block, len(starts[RIGHT]) - 1)
        name = f"sifted-{step}"
        kept[name] = space.checkpoint(name, sifting)
        size = sum(note.content for note in space.notes(name, OPEN))
        build = partial(walk, kept[name].only(LIVE), shards_for(size), starts, steps, finish)
    name = f"weighed-{step}"
    kept[name] = space.checkpoint(name, build)
    return kept, sum((note.content for note in space.notes(name, _FOUND)), FoundPairs())


def set_apart(live: Array) -> Iterator[Message[object]]:
    yield OPEN.to(0, len(live))
    yield from shuffle.in_pieces(0, LIVE, live)


def shards_for(edges: int) -> int:
    return math.ceil(edges / SHARD_EDGES)


def walk(
    messages: Messages[Edges],
    shards: int,
    starts: Starts,
    steps: Sequence[Step],
    finish: Finish[Out],
) -> Messages[Out]:
    """The last step is one of the left side."""
    if shards <= 1:
        return shuffle.exchange([messages.to(0)], partial(_take_steps, steps, finish), 1)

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
    return then(graph.apply(steps, graph.join(received.pop(EDGES) + received.pop(LIVE))))


def to_blocks(
    starts: Array, kind: Kind[Out], documents: Array, rows: Array | None = None
) -> Iterator[Message[Out]]:
    for block, at in result_rows.by_block(starts, documents):
        yield from shuffle.in_pieces(block, kind, (documents if rows is None else rows).take(at))
