"""The corpus: both sides as blocks of distinct documents, and the vocabulary that they use."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql.types import DataType

from hetann_spark.core.arrays.ragged import Array, find, offsets_of, pieces
from hetann_spark.core.duplicates.texts import Texts, identities
from hetann_spark.core.evidence.address import are_addresses
from hetann_spark.core.features.documents import Documents, DocumentsWithIds, shares
from hetann_spark.core.features.parts import Part
from hetann_spark.core.features.vocabulary import PRIORITIES, Vocabulary
from hetann_spark.core.odds.sites import site_hashes
from hetann_spark.core.planning.forecast import BLOCK_DOCUMENTS
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.errors import InputError
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.documents.groups import Groups, in_groups
from hetann_spark.stages.kinds import (
    DOCUMENTS,
    IDS,
    TWINS,
    WHOLE_TEXTS,
    BySide,
)

MOST_FEATURES = 4_000_000  # in the driver's vocabulary, and so in a model
PIECE_ENTRIES = 3_000_000

_BLOCK_ENTRIES = 20_000_000  # of one side
_PIECE_FEATURES = 500_000  # the driver may be behind a limit on the size of a row
_A_WORD = 2.4  # entries, for the coordinates of its stems and its sound

_WORDS: Kind[Vocabulary] = Kind("words")
_SENT: BySide[DocumentsWithIds] = Kind("left sent"), Kind("right sent")
_FEATURELESS: BySide[int] = Kind("left featureless"), Kind("right featureless")
# The `_Counts` of each side of a block, and up to two of its left side's sites.
_COUNTS: Kind[tuple[list[tuple[int, ...]], list[int]]] = Kind("note")
_PRIORITIES: Kind[tuple[Array, Array]] = Kind("note")  # each priority, and its number of words


@dataclass(frozen=True)
class Corpus:
    messages: Messages[object]  # `DOCUMENTS`, `IDS`, the words, and what duplicates need
    starts: tuple[Array, Array]  # for each side the first document of each block, and the end
    id_starts: tuple[Array, Array]  # the same for ids
    entries: tuple[int, int]  # features, summed over distinct documents
    featureless: tuple[int, int]
    id_types: tuple[DataType, DataType]
    block_words: int  # the sizes of the blocks' vocabularies, added up
    has_groups: bool
    is_mirrored: bool  # one collection, kept as the left side, stands for both
    has_addresses: bool  # among the ids of both sides
    has_several_sites: bool  # on the left side

    @property
    def blocks(self) -> int:
        return len(self.starts[0]) - 1

    @property
    def documents(self) -> tuple[int, int]:
        return int(self.starts[0][-1]), int(self.starts[1][-1])


class _Counts(NamedTuple):
    """Of one side of a block, or as a list for both sides."""

    distinct: Any = 0
    entries: Any = 0
    copies: Any = 0
    featureless: Any = 0  # and left out
    wordless: Any = 0  # texts without features, which may yet be exact copies
    addresses: Any = 0  # among the ids
    words: Any = 0  # the size of the block's counted vocabulary (left) and of its spelt one (right)


def numbered(starts: tuple[Array, Array], message: Message[Documents]) -> tuple[int, Documents]:
    """The side of a message of documents, and the documents with their numbers in the corpus."""
    side = DOCUMENTS.index(message.kind)
    numbers = message.content.numbers + np.uint32(starts[side][message.address])
    return side, replace(message.content, numbers=numbers)


def build_corpus(
    space: Workspace,
    sides: Sequence[CheckedSide],
    content: str,
    groups: Groups | None,
    for_duplicates: bool = False,
) -> Corpus:
    entries = max(side.totals.entries for side in sides) * (_A_WORD if content == "words" else 1)
    needed = max(entries / _BLOCK_ENTRIES, max(side.count for side in sides) / BLOCK_DOCUMENTS)
    blocks = max(math.ceil(needed / space.partitions), 1) * space.partitions

    def sent(side: int, checked: CheckedSide) -> Messages[object]:
        send = partial(_send, side, blocks, checked.has_integer_ids)
        if groups and content == "words" and not for_duplicates:
            return groups.without_boilerplate(side, checked.parts, blocks, send)
        return checked.parts.transform(send)

    def build() -> Messages[object]:
        messages = [sent(side, one) for side, one in enumerate(sides)]
        return shuffle.exchange(messages, partial(_make_block, blocks, for_duplicates), blocks)

    kept = space.checkpoint("corpus", build)
    counts, sites = [[_Counts(), _Counts()] for _ in range(blocks)], set[int]()
    for message in space.notes("corpus", _COUNTS):
        counts[message.address] = [_Counts(*one) for one in message.content[0]]
        sites.update(message.content[1])
    total = _Counts(*np.array(counts).sum(axis=0).T.tolist())
    distinct = np.array([[one.distinct for one in block] for block in counts]).T
    ids = np.array([[one.copies for one in block] for block in counts]).T
    found = np.add(total.copies, total.featureless).tolist()[: len(sides)]
    missing = [groups.figures[f"{name}_missing"] if groups else 0 for name in ("left", "right")]
    expected = [side.count - lost for side, lost in zip(sides, missing, strict=False)]
    if found != expected:
        raise InputError(
            f"The sides had {expected} documents when they were read, and {found} came back from "
            f"{space.folder}. Was it changed meanwhile? Run the same again."
        )
    if distinct.sum(axis=1).max() >= 2**32:
        raise InputError("A side may have 4,294,967,295 distinct documents at most. Split it.")
    return Corpus(
        kept,
        (offsets_of(distinct[0]), offsets_of(distinct[len(sides) - 1])),
        (offsets_of(ids[0]), offsets_of(ids[len(sides) - 1])),
        tuple(total.entries),
        tuple(np.add(total.featureless, total.wordless).tolist()),
        (sides[0].id_type, sides[-1].id_type),
        sum(total.words),
        groups is not None,
        len(sides) == 1,
        all(total.addresses),
        len(sites) > 1,
    )


def count_features(space: Workspace, corpus: Corpus) -> tuple[Vocabulary, int]:
    """The vocabulary, and how many of the rarest features were left out to keep its size."""
    step, dropped = "corpus", 0
    if corpus.block_words > MOST_FEATURES:
        step, words = "vocabulary", corpus.messages.only(_WORDS)
        counted = space.checkpoint(step, lambda: shuffle.exchange([words], _add_up, corpus.blocks))
        sizes = np.zeros(PRIORITIES, np.int64)
        for message in space.notes(step, _PRIORITIES):
            sizes[message.content[0]] += message.content[1]
        lowest = int((np.cumsum(sizes[::-1]) > MOST_FEATURES).sum())
        if dropped := int(sizes[:lowest].sum()):
            step, words = "vocabulary-cut", counted.only(_WORDS)
            space.checkpoint(step, lambda: shuffle.transform(words, partial(_drop_below, lowest)))
    return Vocabulary.merge([message.content for message in space.collect(step, _WORDS)]), dropped


def _send(
    side: int, blocks: int, as_integers: bool, parts: Iterator[Part]
) -> Iterator[Message[object]]:
    spelt = np.empty(0, np.uint64)
    for part in map(in_groups, parts):
        bags, ids = part.bags, part.ids.cast(pa.int64()) if as_integers else part.ids
        # Words travel apart from the documents, and about once for each task.
        new = Vocabulary.spellings(bags).take(np.flatnonzero(find(spelt, bags.hashes) < 0))
        yield from _by_shard(new, blocks)
        if len(spelt) < MOST_FEATURES:
            spelt = np.sort(np.concatenate([spelt, new.hashes]))
        is_filled, whole = np.diff(bags.offsets) > 0, None
        if part.texts is not None:
            is_filled = part.texts.is_valid().to_numpy(zero_copy_only=False)
            whole = part.texts, identities(part.texts)
        named = DocumentsWithIds.of(bags.unspelt(), ids, part.groups, whole)
        yield _FEATURELESS[side].to(0, int((~is_filled).sum()))
        for block, rows in enumerate(shares(named.fingerprints, blocks)):
            if is_filled[rows].any():
                yield _SENT[side].to(block, named.distinct(rows[is_filled[rows]]))


def _make_block(
    blocks: int, for_duplicates: bool, block: int, received: Received
) -> Iterator[Message[object]]:
    counts = [_Counts(featureless=sum(received[_FEATURELESS[side]])) for side in (0, 1)]
    vocabularies, fingerprints, sites = [], [], []
    for side in (0, 1):
        if not received[_SENT[side]]:
            continue
        named = DocumentsWithIds.join(received.pop(_SENT[side]))
        named = named.distinct(np.arange(len(named.bags)))
        documents = named.documents()
        for start, stop in pieces(named.bags.offsets, PIECE_ENTRIES):
            yield DOCUMENTS[side].to(block, documents.take(np.arange(start, stop)))
        yield IDS[side].to(block, (named.id_offsets, named.ids, named.groups))
        if not pa.types.is_null(named.texts.type):
            texts = Texts(documents.numbers, named.texts, documents.groups)
            yield from (WHOLE_TEXTS[side].to(block, one) for one in texts.chunks())
        counts[side] = counts[side]._replace(
            distinct=len(documents),
            entries=len(named.bags.features),
            copies=len(named.ids),
            addresses=int(are_addresses(named.ids).sum()),
            wordless=int(documents.copies[np.diff(named.bags.offsets) == 0].sum()),
        )
        if side == 0 and not for_duplicates:
            sites = np.unique(site_hashes(named.id_offsets, named.ids, named.groups))[:2].tolist()
        fingerprints.append(named.fingerprints)
        vocabularies.append(Vocabulary.of(named.bags, side))
    if for_duplicates and len(fingerprints) == 2:
        at = find(fingerprints[1], fingerprints[0])
        yield TWINS.to(block, (np.flatnonzero(at >= 0), at[at >= 0]))
    counted, spelt = Vocabulary.merge(vocabularies), Vocabulary.merge(received.pop(_WORDS))
    yield from _by_shard(counted, blocks)
    yield from _in_pieces(block, spelt)
    sizes = zip(counts, (len(counted), len(spelt)), strict=True)
    yield _COUNTS.to(block, ([tuple(one._replace(words=size)) for one, size in sizes], sites))


def _by_shard(vocabulary: Vocabulary, shards: int) -> Iterator[Message[object]]:
    for shard, rows in enumerate(shares(vocabulary.hashes << np.uint64(32), shards)):
        if len(rows):
            yield from _in_pieces(shard, vocabulary.take(rows))


def _in_pieces(shard: int, vocabulary: Vocabulary) -> Iterator[Message[object]]:
    for start in range(0, len(vocabulary), _PIECE_FEATURES):
        rows = np.arange(start, min(start + _PIECE_FEATURES, len(vocabulary)))
        yield _WORDS.to(
            shard, vocabulary if len(rows) == len(vocabulary) else vocabulary.take(rows)
        )


def _add_up(shard: int, received: Received) -> Iterator[Message[object]]:
    vocabulary = Vocabulary.merge(received[_WORDS])
    yield from _in_pieces(shard, vocabulary)
    yield _PRIORITIES.to(shard, np.unique(vocabulary.priorities(), return_counts=True))


def _drop_below(lowest: int, messages: Iterator[Message[Vocabulary]]) -> Iterator[Message[object]]:
    for shard, _, words in messages:
        yield _WORDS.to(shard, words.take(np.flatnonzero(words.priorities() >= lowest)))
