"""Weigh the scored pairs against their rivals, and select the matches.

The graph is cut into shards by its left documents or by its right ones, whichever a step looks at.
A graph that fits one shard runs through all steps in one task, with the same result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from pyspark.sql import DataFrame

from hetann_spark.kernels import edges as graph
from hetann_spark.kernels import links
from hetann_spark.kernels.calibration import Calibration
from hetann_spark.kernels.documents import split_by
from hetann_spark.kernels.edges import LEFT, Step
from hetann_spark.kernels.ragged import Array
from hetann_spark.kernels.recall import Findings
from hetann_spark.stages import mail
from hetann_spark.stages.mail import Inbox, Letter
from hetann_spark.stages.tries import SETTLED
from hetann_spark.stages.workspace import Workspace

SHARD_EDGES = 5_000_000

Starts = tuple[Array, Array]
Finish = Callable[[Array], Iterator[Letter]]


def weigh(
    edges: Sequence[DataFrame],
    size: int,
    starts: Starts,
    calibration: Calibration,
    tries: range,
    settle: bool,
) -> DataFrame:
    """Letters: the open "edges", those "chosen" for good, their documents, and `Findings`."""
    steps = [(LEFT, graph.merge_repeats), *graph.weighing(calibration)]
    if settle:
        steps += graph.selection_round(partial(graph.is_beyond_doubt, calibration))

    def finish(edges: Array) -> Iterator[Letter]:
        yield Letter(0, "note", Findings.of(edges, tries))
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
        remaining = space.keep(f"selection-{len(chosen)}", one_round)
        size = sum(note.content for note in mail.collect(remaining, "note"))
        chosen.append(remaining)

    def as_links(edges: Array) -> Iterator[Letter]:
        return _links_by_block(starts, links.of_selection(edges))

    earlier = mail.forward(
        mail.union([mail.only(one, "chosen") for one in chosen]),
        lambda letters: (link for letter in letters for link in as_links(letter.content)),
    )
    return earlier.union(_walk([remaining], size, starts, [(LEFT, graph.select)], as_links))


def select_top(weighed: DataFrame, size: int, starts: Starts, count: int) -> DataFrame:
    """Each left document's best `count`, as "links"."""
    best = [(LEFT, partial(graph.best_of_left, count=count))]
    return _walk(
        [weighed], size, starts, best, lambda e: _links_by_block(starts, links.of_top(e, count))
    )


def _walk(
    sources: Sequence[DataFrame], size: int, starts: Starts, steps: Sequence[Step], finish: Finish
) -> DataFrame:
    letters = mail.union([mail.only(source, "edges") for source in sources])
    shards = math.ceil(size / SHARD_EDGES)
    if shards <= 1:
        return mail.deliver([letters], partial(_take_steps, steps, finish), 1)

    def route(side: int, edges: Array) -> Iterator[Letter]:
        owners = graph.ends(edges, side).astype(np.int64) * shards // int(starts[side][-1])
        for shard, at in enumerate(split_by(owners, shards)):
            yield from mail.in_letters(shard, "edges", edges.take(at))

    letters = mail.forward(
        letters, lambda own: (out for one in own for out in route(steps[0][0], one.content))
    )
    runs: list[list[Step]] = []
    for step in steps:
        if not runs or runs[-1][0][0] != step[0]:
            runs.append([])
        runs[-1].append(step)
    onward: list[Finish] = [*(partial(route, run[0][0]) for run in runs[1:]), finish]
    for run, then in zip(runs, onward, strict=True):
        letters = mail.deliver([letters], partial(_take_steps, run, then), shards)
    return letters


def _take_steps(steps: Sequence[Step], then: Finish, _: int, inbox: Inbox) -> Iterator[Letter]:
    return then(graph.apply(steps, graph.join(inbox.pop("edges"))))


def _open_and_chosen(edges: Array) -> Iterator[Letter]:
    yield from mail.in_letters(0, "edges", edges[edges["taken"] == 0])
    yield from mail.in_letters(0, "chosen", edges[edges["taken"] > 0])


def _counted(edges: Array) -> Iterator[Letter]:
    yield Letter(0, "note", int((edges["taken"] == 0).sum()))
    yield from _open_and_chosen(edges)


def _links_by_block(starts: Starts, rows: Array) -> Iterator[Letter]:
    return _by_block(starts[LEFT], "links", rows["document"][:, LEFT], rows)


def _by_block(
    starts: Array, kind: str, documents: Array, rows: Array | None = None
) -> Iterator[Letter]:
    for block, at in links.by_block(starts, documents):
        yield from mail.in_letters(block, kind, (documents if rows is None else rows).take(at))
