"""Judge the pairs that the search for duplicates has found.

The passages of all texts are counted first. Then the block of a pair's second document sends its
text to the block of the first, which reads both. Here and in `clusters`, the numbers of another
collection's documents follow those of the first.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.duplicates.judge import Judge, distinct
from hetann_spark.core.duplicates.passages import Counts, Texts, in_pieces
from hetann_spark.core.duplicates.texts import Tokens
from hetann_spark.core.features.documents import shares
from hetann_spark.core.odds.graph import HOPELESS
from hetann_spark.core.odds.result_rows import by_block
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.spark import shuffle
from hetann_spark.spark.messages import Kind, Message, Received
from hetann_spark.spark.shuffle import Messages
from hetann_spark.spark.stages.features import Corpus
from hetann_spark.spark.stages.kinds import WHOLE_TEXTS, Edges, WholeTexts

VERDICTS: Kind[Array] = Kind("verdicts")  # addressed to the block of their first document
TEXTS: Kind[Texts] = Kind("texts")  # of the duplicates, addressed to their own blocks
DUPLICATES: Kind[int] = Kind("note")  # how many of a block's verdicts are for duplicates

_PASSAGES: Kind[tuple[int, Counts]] = Kind("passages")  # with the block that has them
_COMMON: Kind[Counts] = Kind("common")
_OPEN: Kind[Array] = Kind("open")  # verdicts to be made, for the block of their second document
_WANTED: Kind[Array] = Kind("wanted")  # their first documents
_CASES: Kind[tuple[Array, Texts]] = Kind("cases")  # open verdicts, with their second texts
_PIECE_BYTES = 4 << 20


def right_start(corpus: Corpus) -> int:
    return 0 if corpus.is_mirrored else corpus.documents[0]


def judge_pairs(corpus: Corpus, edges: Messages[Edges], judge: Judge) -> Messages[object]:
    """The `VERDICTS` that are not hopeless, the number of `DUPLICATES`, and their `TEXTS`."""
    blocks, first = corpus.blocks, right_start(corpus)
    starts = corpus.starts[0], corpus.starts[1] + first
    routed = shuffle.transform(edges, partial(_route, judge, starts))
    sources: list[Messages[object]] = [routed]
    whole = [corpus.messages.only(*WHOLE_TEXTS)] * bool(judge.reader)
    for texts in whole:
        counted = shuffle.transform(texts, partial(_count_passages, blocks))
        sources.append(shuffle.exchange([counted], _find_common, blocks))
    cases = shuffle.exchange(sources, partial(_send_texts, starts), blocks, placed=whole)
    return shuffle.exchange(
        [cases], partial(_judge, judge, starts, corpus.is_mirrored), blocks, _CASES
    )


def texts_in_pieces(address: int, texts: Texts) -> Iterator[Message[Texts]]:
    labels = np.cumsum(texts.sizes()) // _PIECE_BYTES
    for label in np.unique(labels):
        yield TEXTS.to(address, texts.take(np.flatnonzero(labels == label)))


def _route(
    judge: Judge, starts: tuple[Array, Array], messages: Iterator[Message[Edges]]
) -> Iterator[Message[object]]:
    for message in messages:
        verdicts = judge.candidates(message.content, int(starts[1][0]))
        firsts, seconds = unpack(verdicts["pair"])
        for block, at in by_block(starts[1], seconds):
            yield _OPEN.to(block, verdicts[at])
        for block, at in by_block(starts[0], firsts):
            yield _WANTED.to(block, np.unique(firsts[at]))


def _count_passages(
    shards: int, messages: Iterator[Message[WholeTexts]]
) -> Iterator[Message[object]]:
    for block, _, (_, texts) in messages:
        for start, stop in in_pieces(texts):
            counts = Counts.of_passages(Tokens.of(texts[start:stop]))
            for shard, at in enumerate(shares(counts.hashes, shards)):
                yield _PASSAGES.to(shard, (block, counts[at]))


def _find_common(_: int, received: Received) -> Iterator[Message[object]]:
    common = Counts.common([counts for _, counts in received[_PASSAGES]])
    for block in sorted({block for block, _ in received[_PASSAGES]}):
        own = (counts.hashes for at, counts in received[_PASSAGES] if at == block)
        yield _COMMON.to(block, common.among(own))


def _send_texts(
    starts: tuple[Array, Array], block: int, received: Received
) -> Iterator[Message[object]]:
    verdicts, common = distinct(*received.pop(_OPEN)), Counts.join(received.pop(_COMMON))
    firsts, seconds = unpack(verdicts["pair"])
    wanted, parts = np.unique(np.concatenate([seconds, *received.pop(_WANTED)])), []
    for side, kind in enumerate(WHOLE_TEXTS):
        for first_row, whole in received.pop(kind):
            numbers = np.arange(len(whole), dtype=np.uint32) + int(starts[side][block] + first_row)
            rows = np.flatnonzero(np.isin(numbers, wanted))
            parts.append(Texts.of(numbers[rows], whole.take(pa.array(rows)), common))
    texts = Texts.join(parts)
    yield from texts_in_pieces(block, texts.take(np.flatnonzero(texts.documents < starts[0][-1])))
    labels = np.append(np.cumsum(texts.sizes()), 0) // _PIECE_BYTES
    labels = labels[np.searchsorted(texts.documents, seconds)]
    for first_block, at in by_block(starts[0], firsts):
        for own in (at[labels[at] == label] for label in np.unique(labels[at])):
            yield _CASES.to(first_block, (verdicts[own], texts.of_documents(seconds[own])))


def _judge(
    judge: Judge, starts: tuple[Array, Array], clusters: bool, block: int, received: Received
) -> Iterator[Message[object]]:
    own, count = Texts.join(received.pop(TEXTS)), 0
    for verdicts, seconds in received.stream(_CASES):
        texts = Texts.join([own.of_documents(unpack(verdicts["pair"])[0]), seconds])
        verdicts = judge.judged(verdicts, texts)
        yield from shuffle.in_pieces(block, VERDICTS, verdicts[verdicts["odds"] > HOPELESS])
        duplicates = verdicts["pair"][judge.is_duplicate(verdicts)]
        count += len(duplicates)
        if clusters:
            texts = texts.of_documents(np.concatenate(unpack(duplicates)))
            for home, at in by_block(starts[0], texts.documents):
                yield from texts_in_pieces(home, texts.take(at))
    yield DUPLICATES.to(block, count)
