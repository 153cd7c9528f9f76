"""Decide the selected pairs once more, with what their addresses say. A site is in one shard."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.address import are_addresses, domain_of
from hetann_spark.core.features.documents import shares
from hetann_spark.core.features.parts import Part
from hetann_spark.core.odds.calibration import ONE_TO_ONE, Calibration
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.scoring.addressed import Outcome, decide, propose, scored
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.readers.columns import GROUP, LINKS
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.kinds import IDS, BySide, Ids
from hetann_spark.stages.tries import pair_documents

Table = dict[str, pa.Array]  # a message may hold no DataFrame

_PAGES: BySide[Table] = Kind("left pages"), Kind("right pages")
_LINKS: BySide[Table] = Kind("left links"), Kind("right links")
_SELECTED: Kind[Table] = Kind("selected")
_FOLLOWERS: Kind[Table] = Kind("followers")  # that have to be scored
_BEFORE: Kind[int] = Kind("before")  # as in `Outcome`
_HAS_PATTERN: Kind[bool] = Kind("note")
_OUTCOME: Kind[Outcome] = Kind("note")
_WANTED = np.dtype([("pair", "u8"), ("shard", "i8")])
_NO_SITE = " "  # of an id that is no address
_ROWS_AT_ONCE = 20_000


def with_addresses(
    spaces: tuple[Workspace, Workspace],
    corpus: Corpus,
    sides: Sequence[CheckedSide],
    selected: DataFrame,
    odds: tuple[Scorer, Calibration, Labels],
    cut: float,
) -> tuple[DataFrame, Outcome | None]:
    """`selected` itself if no site has a pattern. Else the new pairs, in the second of `spaces`."""
    (space, into), (scorer, calibration, labels) = spaces, odds
    starts, shards, schema = corpus.starts, corpus.blocks, selected.schema
    sent = [
        shuffle.transform(corpus.messages.only(*IDS), partial(_send_pages, starts, shards)),
        shuffle.from_rows(selected, partial(_send_selected, shards)),
    ]
    for side, one in enumerate(sides):
        if LINKS in one.documents.columns:
            sent.append(one.parts.transform(partial(_send_links, side, shards)))
    answer = partial(_propose, starts, labels, to_arrow_schema(schema))
    proposed = space.checkpoint("followers", lambda: shuffle.exchange(sent, answer, shards))
    if not any(note.content for note in space.notes("followers", _HAS_PATTERN)):
        return selected, None

    wanted = proposed.only(*pair_documents.WANTED)
    halves = pair_documents.fetch(corpus, wanted, lambda pairs: pairs["shard"])
    rest = proposed.only(_SELECTED, _FOLLOWERS), proposed.only(_BEFORE)
    choose = partial(_decide, scorer, calibration, cut, to_arrow_schema(schema))
    decided = space.checkpoint(
        "addressed", lambda: shuffle.exchange([halves, *rest], choose, shards)
    )
    rows = shuffle.to_rows(
        decided.only(_SELECTED), lambda own: (pa.record_batch(one.content) for one in own), schema
    )
    if calibration.pairing == ONE_TO_ONE:  # a right document may have had a partner on another site
        rank = F.row_number().over(
            Window.partitionBy("right_id").orderBy(F.desc("probability"), "left_id")
        )
        rows = rows.withColumn("rank", rank).where("rank = 1").drop("rank")
    outcome = sum((note.content for note in space.notes("addressed", _OUTCOME)), Outcome())
    return into.checkpoint_rows("addressed-result", lambda: rows, schema), outcome


def _by_site(
    kind: Kind[Table], shards: int, ids: pa.Array, table: Table
) -> Iterator[Message[object]]:
    named = zip(ids.to_pylist(), are_addresses(ids), strict=True)
    sites = pa.array(
        [domain_of(one) if fits else _NO_SITE for one, fits in named], pa.large_string()
    )
    for shard, rows in enumerate(shares(hash_strings(sites), shards)):
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            own = rows[start : start + _ROWS_AT_ONCE]
            yield kind.to(shard, {k: v.take(own) for k, v in (table | {"site": sites}).items()})


def _send_pages(
    starts: tuple[Array, Array], shards: int, messages: Iterator[Message[Ids]]
) -> Iterator[Message[object]]:
    for block, kind, (offsets, ids, groups) in messages:
        side, copies, at = IDS.index(kind), np.diff(offsets), np.flatnonzero(are_addresses(ids))
        rows = np.repeat(np.arange(len(copies)), copies)[at]
        table = {
            "id": ids.take(at),
            "number": pa.array(rows + int(starts[side][block])),
            "copies": pa.array(copies[rows]),
            GROUP: groups.take(rows).cast(pa.string()).fill_null(""),
        }
        yield from _by_site(_PAGES[side], shards, table["id"], table)


def _send_selected(shards: int, batches: Iterator[pa.RecordBatch]) -> Iterator[Message[object]]:
    for batch in batches:
        table = dict(zip(batch.schema.names, batch.columns, strict=True))
        yield from _by_site(_SELECTED, shards, table["left_id"], table)


def _send_links(side: int, shards: int, parts: Iterator[Part]) -> Iterator[Message[object]]:
    for part in parts:
        if part.links is not None:
            ids = part.ids.filter(part.links.is_valid())
            yield from _by_site(
                _LINKS[side], shards, ids, {"id": ids, LINKS: part.links.drop_null()}
            )


def _propose(
    starts: tuple[Array, Array], labels: Labels, schema: pa.Schema, shard: int, received: Received
) -> Iterator[Message[object]]:
    nothing = schema.append(pa.field("site", pa.string())).empty_table().to_pandas()
    selected = _frame(received.pop(_SELECTED)) if received[_SELECTED] else nothing
    yield _BEFORE.to(shard, int(np.rint(selected["probability"] * 1e6).sum()))
    if all(received[kind] for kind in _PAGES):
        links: list[dict[str, list[str]]] = [{}, {}]
        for side, kind in enumerate(_LINKS):
            for table in received.pop(kind):
                texts = (one.split("\n") for one in table[LINKS].to_pylist())
                links[side].update(zip(table["id"].to_pylist(), texts, strict=True))
        selected, rest = propose([_frame(received.pop(kind)) for kind in _PAGES], selected, links)
        rest = rest[labels.of(rest["pair"].to_numpy()) >= 0]
        wanted = np.empty(len(pairs := np.unique(rest["pair"].to_numpy())), _WANTED)
        wanted["pair"], wanted["shard"] = pairs, shard
        yield from pair_documents.ask(starts, wanted)
        yield from _in_pieces(_FOLLOWERS, shard, rest)
        yield _HAS_PATTERN.to(shard, bool(len(rest) or (selected["pattern"] != "").any()))
    else:
        selected = selected.assign(pattern="", alike=1)
    yield from _in_pieces(_SELECTED, shard, selected)


def _decide(
    scorer: Scorer,
    calibration: Calibration,
    cut: float,
    schema: pa.Schema,
    shard: int,
    received: Received,
) -> Iterator[Message[object]]:
    frames = [_frame(received.pop(_SELECTED))] if received[_SELECTED] else []
    if received[_FOLLOWERS]:
        pairs, documents = pair_documents.together(received)
        read = pd.DataFrame({"pair": pairs["pair"], **scored(scorer, calibration, documents)})
        rest = _frame(received.pop(_FOLLOWERS)).merge(read, on="pair")
        frames.append(rest[[*schema.names, "site", "pattern", "alike"]])
    if frames:
        both = pd.concat(frames, ignore_index=True)
        chosen, outcome = decide(both, calibration.pairing, cut, sum(received[_BEFORE]))
        yield _OUTCOME.to(shard, outcome)
        yield from _in_pieces(_SELECTED, shard, chosen[schema.names], schema)


def _frame(tables: Sequence[Table]) -> pd.DataFrame:
    return pa.concat_tables(map(pa.table, tables)).to_pandas()


def _in_pieces(
    kind: Kind[Table], shard: int, frame: pd.DataFrame, schema: pa.Schema | None = None
) -> Iterator[Message[object]]:
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame[start : start + _ROWS_AT_ONCE]
        batch = pa.RecordBatch.from_pandas(rows, schema, preserve_index=False)
        yield kind.to(shard, dict(zip(batch.schema.names, batch.columns, strict=True)))
