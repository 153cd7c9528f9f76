"""Select the pairs among the weighed edges, as the settings allow."""

from collections.abc import Iterator
from functools import partial

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds import graph, result_rows
from hetann_spark.core.odds.calibration import ONE_TO_ONE
from hetann_spark.core.odds.graph import LEFT, Step
from hetann_spark.core.odds.weighing import (
    on_live_edges,
    sift,
    weighing,
)
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.decide.candidates import Candidates
from hetann_spark.stages.kinds import (
    EDGES,
    LINKS,
    Edges,
    Links,
)
from hetann_spark.stages.tries.weigh import (
    LIVE,
    OPEN,
    Starts,
    set_apart,
    shards_for,
    to_blocks,
    walk,
)

_CHOSEN: Kind[Edges] = Kind("chosen")


def select(space: Workspace, candidates: Candidates, partners: int) -> Messages[Links]:
    """A left document may have so many `partners`, if that is not 0."""
    edges, steps = _weighed(space, candidates)
    if partners or candidates.calibration.pairing != ONE_TO_ONE:
        return _best_of_left(candidates, edges, steps, partners)
    return _one_to_one(space, candidates, edges, steps)


def _one_to_one(
    space: Workspace, candidates: Candidates, edges: Messages[Edges], steps: list[Step]
) -> Messages[Links]:
    """Best first."""
    size, starts, calibration = candidates.size, candidates.starts, candidates.calibration
    rounds: list[Messages[Edges]] = []
    while shards_for(size) > 1:
        one_round = partial(
            walk, edges, shards_for(size), starts, steps + graph.selection_round(), _counted
        )
        kept, steps = space.checkpoint(name := f"selection-{len(rounds)}", one_round), []
        edges, size = kept.only(EDGES), sum(note.content for note in space.notes(name, OPEN))
        rounds.append(kept.only(_CHOSEN))

    def as_links(edges: Array) -> Iterator[Message[Links]]:
        return _links_by_block(starts, result_rows.of_selection(edges, calibration))

    def all_links(messages: Iterator[Message[Edges]]) -> Iterator[Message[Links]]:
        return (link for message in messages for link in as_links(message.content))

    last = walk(edges, shards_for(size), starts, [*steps, (LEFT, graph.select)], as_links)
    return shuffle.union([*(shuffle.transform(one, all_links) for one in rounds), last])


def _best_of_left(
    candidates: Candidates, edges: Messages[Edges], steps: list[Step], count: int
) -> Messages[Links]:
    """Each left document's best `count`, or with 0 its likeliest."""
    starts, calibration, by = candidates.starts, candidates.calibration, candidates.ranking
    best = partial(graph.best_of_left, count=count, by=by) if count else graph.likeliest_of_left

    def as_links(edges: Array) -> Iterator[Message[Links]]:
        return _links_by_block(starts, result_rows.of_top(edges, count or 1, calibration, by))

    steps = [*steps, (LEFT, graph.not_rejected), (LEFT, best)]
    return walk(edges, shards_for(candidates.size), starts, steps, as_links)


def _weighed(space: Workspace, candidates: Candidates) -> tuple[Messages[Edges], list[Step]]:
    """The edges, and the steps that are left to take before they have their final odds."""
    edges, size, starts = candidates.edges, candidates.size, candidates.starts
    if candidates.is_weighed:
        return edges, []
    calibration = candidates.calibration
    steps = weighing(calibration.log_odds, calibration.pairing)

    def sifted(messages: Iterator[Message[Edges]]) -> Iterator[Message[object]]:
        for message in messages:
            live, hopeless = sift(calibration, message.content.copy())
            yield from shuffle.in_pieces(0, EDGES, hopeless)
            yield from set_apart(live)

    if shards_for(size) <= 1:
        return edges, [(LEFT, partial(on_live_edges, calibration, steps))]
    kept = space.checkpoint("sifted", lambda: shuffle.transform(edges, sifted))
    shards = shards_for(sum(note.content for note in space.notes("sifted", OPEN)))
    live = walk(kept.only(LIVE), shards, starts, steps, partial(shuffle.in_pieces, 0, EDGES))
    return shuffle.union([kept.only(EDGES), live]), []


def _counted(edges: Array) -> Iterator[Message[object]]:
    yield OPEN.to(0, int((edges["taken"] == 0).sum()))
    yield from shuffle.in_pieces(0, EDGES, edges[edges["taken"] == 0])
    yield from shuffle.in_pieces(0, _CHOSEN, edges[edges["taken"] > 0])


def _links_by_block(starts: Starts, rows: Array) -> Iterator[Message[Links]]:
    return to_blocks(starts[LEFT], LINKS, rows["document"][:, LEFT], rows)
