"""Add the pairs whose addresses follow a pattern, and the weight `address`. A site is in one shard.

The shards find the followers. The blocks then number the ends of all edges by their ids, first the
right and then the left, and send them to their sites.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StringType, StructField, StructType

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array, take_rows
from hetann_spark.core.evidence.address import sites_of
from hetann_spark.core.features.documents import shares
from hetann_spark.core.features.parts import Part
from hetann_spark.core.odds import copies, graph
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.graph import LEFT, RIGHT
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.odds.recall import Contribution
from hetann_spark.core.scoring import addressed
from hetann_spark.core.scoring.given import among_usual_rivals
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.readers.columns import LINKS
from hetann_spark.stages.decide.candidates import Candidates, Numbers, numbering_of
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.kinds import EDGES, IDS, BySide, Edges
from hetann_spark.stages.run import Run
from hetann_spark.stages.tries import pair_documents
from hetann_spark.stages.tries.steps import Search
from hetann_spark.stages.tries.weigh import Starts, to_blocks

SHOWN_PATTERNS = 20

Table = dict[str, pa.Array]  # a message may hold no `pa.Table`

_PAGES: BySide[Table] = Kind("left pages"), Kind("right pages")
_LINKS: BySide[Table] = Kind("left links"), Kind("right links")
_LIKELY: Kind[Array] = Kind("likely")
_FOLLOWERS: Kind[Table] = Kind("followers")
_NAMED: BySide[Array] = Kind("left named"), Kind("right named")
_LOCATED: Kind[Array] = Kind("located")
_HAS_PATTERN: Kind[bool] = Kind("note")
_OUTCOME: Kind[tuple[int, Contribution]] = Kind("note")  # with the number of edges
_WANTED = np.dtype([("pair", "u8"), ("shard", "i8")])
_NAMES = ["left_id", "right_id", "site", "pattern"]
_ROWS_AT_ONCE = 20_000


class AddressFigures(TypedDict):
    matches: int
    patterns: list[dict[str, Any]]


def with_addresses(
    run: Run, candidates: Candidates, sides: Sequence[CheckedSide], search: Search
) -> tuple[Candidates, DataFrame | None]:
    """And the followers, for `address_figures`. Nothing changes if no site has a pattern."""
    corpus, space, settings = candidates.corpus, run.space, run.settings
    if settings.ignore_addresses or settings.top_k or not corpus.has_addresses:
        return candidates, None
    numbers, shards, ids = (corpus.starts, corpus.id_starts), corpus.blocks, corpus.messages.only

    def find() -> Messages[object]:
        likely = shuffle.transform(candidates.edges, _only_likely)
        sent = [
            shuffle.exchange([likely], partial(_send_pages, numbers), shards, placed=[ids(*IDS)])
        ]
        for side, one in enumerate(sides):
            if LINKS in one.documents.columns:
                sent.append(one.parts.transform(partial(_send_links, side, shards)))
        return shuffle.exchange(sent, partial(_find_followers, numbers), shards)

    def add() -> Messages[object]:
        wanted = found.only(*pair_documents.WANTED)
        rows = shuffle.transform(candidates.edges, partial(_to_right_blocks, corpus.starts))
        for side in (RIGHT, LEFT):
            given = [rows, found.only(_NAMED[side])]
            locate = partial(_locate, side, numbers, settings.pairing)
            rows = shuffle.exchange(given, locate, shards, _LOCATED, placed=[ids(IDS[side])])
        halves = pair_documents.fetch(corpus, wanted, lambda pairs: pairs["shard"])
        weigh = partial(_add_weights, search.scorer, candidates.calibration, search.pruning.labels)
        return shuffle.exchange([rows, halves, found.only(_FOLLOWERS)], weigh, shards)

    with run.progress.stage("select", "Looking for patterns in the addresses"):
        found = space.checkpoint("followers", find)
    if not space.notes("followers", _HAS_PATTERN):
        return candidates, None
    with run.progress.stage("select", "Reading the pairs whose addresses follow a pattern"):
        edges = space.checkpoint("with-addresses", add).only(EDGES)
    sizes, each = zip(
        *(one.content for one in space.notes("with-addresses", _OUTCOME)), strict=True
    )
    own = sum(each, Contribution())
    changed = replace(
        candidates,
        edges=edges,
        size=sum(sizes),
        calibration=candidates.calibration.borne_out_by(own.found + own.shared),
        contributions=(*candidates.contributions, own),
    )
    schema = StructType([StructField(name, StringType()) for name in _NAMES])
    followers = shuffle.to_rows(found.only(_FOLLOWERS), _named, schema)
    return replace(changed, joins_ids=True, ranking="odds"), followers


def address_figures(followers: DataFrame, matches: DataFrame) -> AddressFigures:
    """The matches that follow a pattern, and the largest patterns."""
    own = followers.join(matches, _NAMES[:2], "semi")
    counts = own.rollup(F.struct("site", "pattern").alias("name")).count()  # the total comes first
    found = counts.orderBy(F.desc("count"), "name").take(SHOWN_PATTERNS + 1)
    rows = [{**name.asDict(), "matches": count} for name, count in found[1:]]
    return AddressFigures(matches=found[0]["count"] if found else 0, patterns=rows)


def _only_likely(edges: Iterator[Message[Edges]]) -> Iterator[Message[Array]]:
    return (_LIKELY.to(block, addressed.likely_pairs(own)) for block, _, own in edges)


def _send_pages(numbers: Numbers, block: int, received: Received) -> Iterator[Message[object]]:
    """And each likely pair to the sites of all copies of its left document."""
    shards = len(numbers[0][LEFT]) - 1
    likely = np.sort(np.concatenate([np.empty(0, "u8"), *received.pop(_LIKELY)]))
    for side, kind in enumerate(IDS):
        for offsets, ids, groups in received.pop(kind):
            numbering = numbering_of(numbers, side, block, offsets)
            yield from _by_site(_PAGES[side], shards, addressed.pages_of(numbering, ids, groups))
            if side == LEFT:
                runs, own = take_rows(offsets, unpack(likely)[LEFT] - numbering.first_document)
                pairs = np.repeat(likely, np.diff(runs))
                for shard, at in enumerate(shares(hash_strings(sites_of(ids.take(own))), shards)):
                    yield from shuffle.in_pieces(shard, _LIKELY, pairs[at])


def _send_links(side: int, shards: int, parts: Iterator[Part]) -> Iterator[Message[object]]:
    for part in parts:
        if part.links is not None:
            ids = part.ids.filter(part.links.is_valid())
            table = pa.table({"id": ids, "site": sites_of(ids), LINKS: part.links.drop_null()})
            yield from _by_site(_LINKS[side], shards, table)


def _find_followers(numbers: Numbers, shard: int, received: Received) -> Iterator[Message[object]]:
    if not all(received[kind] for kind in _PAGES):
        return
    links: list[dict[str, list[str]]] = [{}, {}]
    for side, kind in enumerate(_LINKS):
        for table in received.pop(kind):
            texts = (one.split("\n") for one in table[LINKS].to_pylist())
            links[side].update(zip(table["id"].to_pylist(), texts, strict=True))
    likely = np.concatenate([np.empty(0, "u8"), *received.pop(_LIKELY)])
    found = addressed.find_followers([_joined(received.pop(one)) for one in _PAGES], likely, links)
    if len(found):
        wanted = np.empty(len(pairs := addressed.pairs_to_read(found)), _WANTED)
        wanted["pair"], wanted["shard"] = pairs, shard
        yield from pair_documents.ask(numbers[0], wanted)
        for side in (LEFT, RIGHT):
            named = addressed.named_ids(found, side)
            yield from to_blocks(numbers[1][side], _NAMED[side], named["id"], named)
        yield from _in_pieces(_FOLLOWERS, shard, found)
        yield _HAS_PATTERN.to(shard, True)


def _to_right_blocks(starts: Starts, edges: Iterator[Message[Edges]]) -> Iterator[Message[Array]]:
    for _, _, own in edges:
        yield from to_blocks(starts[RIGHT], _LOCATED, graph.ends(own, RIGHT), copies.unlocated(own))


def _locate(
    side: int, numbers: Numbers, pairing: str, block: int, received: Received
) -> Iterator[Message[Array]]:
    """A right block passes its edges on to their left blocks, and those to their sites."""
    named = np.concatenate([np.empty(0, copies.NAMED), *received.pop(_NAMED[side])])
    ((offsets, ids, _),), starts = received[IDS[side]], numbers[0][LEFT]
    numbering = numbering_of(numbers, side, block, offsets)
    for rows in received.stream(_LOCATED):
        rows = copies.locate(rows, side, numbering, named, pairing)
        if side == RIGHT:
            yield from to_blocks(starts, _LOCATED, graph.ends(rows["edge"], LEFT), rows)
        else:
            rows = addressed.with_sites(rows, numbering, ids)
            for shard, at in enumerate(shares(rows["site"], len(starts) - 1)):
                yield from shuffle.in_pieces(shard, _LOCATED, rows[at])


def _add_weights(
    scorer: Scorer, calibration: Calibration, labels: Labels, shard: int, received: Received
) -> Iterator[Message[object]]:
    rows = np.concatenate([np.empty(0, copies.LOCATED), *received.pop(_LOCATED)])
    if received[_FOLLOWERS]:
        following, read = _joined(received.pop(_FOLLOWERS)), np.empty(0, graph.EDGE)
        if len(addressed.pairs_to_read(following)):
            documents = pair_documents.together(received)[1]
            read = among_usual_rivals(scorer, documents, calibration, labels)
        edges, contribution = addressed.with_followers(rows, following, read, calibration)
    else:
        edges, contribution = graph.join([copies.between_ids(rows)]), Contribution()
    yield _OUTCOME.to(shard, (len(edges), contribution))
    yield from shuffle.in_pieces(shard, EDGES, edges)


def _named(followers: Iterator[Message[Table]]) -> Iterator[pa.RecordBatch]:
    for _, _, table in followers:
        yield pa.record_batch([table[name].cast(pa.string()) for name in _NAMES], _NAMES)


def _by_site(kind: Kind[Table], shards: int, table: pa.Table) -> Iterator[Message[Table]]:
    for shard, rows in enumerate(shares(hash_strings(table["site"].combine_chunks()), shards)):
        yield from _in_pieces(kind, shard, table.take(rows))


def _in_pieces(kind: Kind[Table], shard: int, table: pa.Table) -> Iterator[Message[Table]]:
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = table.take(np.arange(start, min(start + _ROWS_AT_ONCE, len(table))))
        yield kind.to(shard, {name: rows[name].combine_chunks() for name in rows.column_names})


def _joined(tables: Sequence[Table]) -> pa.Table:
    return pa.concat_tables(map(pa.table, tables))
