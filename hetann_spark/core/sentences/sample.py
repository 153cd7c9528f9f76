"""The bounded part of the pairs from which an aligner learns, and which the report shows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from hetann_spark.core.sentences.align import Aligner
from hetann_spark.core.sentences.links import sides_of
from hetann_spark.core.sentences.pieces.split import Document, Split
from hetann_spark.core.sentences.pieces.texts import Texts
from hetann_spark.core.sentences.settled import Settled

SAMPLE_CHARACTERS = 2_000_000  # of both sides. On Europarl, three times as many found no more links
_SAMPLE_SENTENCES = 60_000
_BATCH_SENTENCES, _BATCH_CHARACTERS = 60_000, 6_000_000
_SHOWN_PAIRS, _SHOWN_ROWS, _SHOWN_CHARACTERS = 3, 10, 600

Pair = tuple[Document, Document]
Languages = tuple[str | None, str | None]  # None where lines are the sentences


@dataclass(frozen=True)
class Shown:
    """The beginning of a pair of documents. A row without a probability is of no link."""

    ids: tuple[str, str]
    rows: list[tuple[str, str, float | None]]
    is_cut: bool


def pair_of(left: str, right: str, languages: Languages) -> Pair:
    return Document.of(left, languages[0]), Document.of(right, languages[1])


def splits(pairs: list[Pair]) -> tuple[Split, Split]:
    return Split.of(one[0] for one in pairs), Split.of(one[1] for one in pairs)


def batches(pairs: Iterable[Pair]) -> Iterator[list[Pair]]:
    """As many pairs at a time as fit in little memory."""
    batch, sentences, characters = [], 0, 0
    for pair in pairs:
        batch.append(pair)
        sentences += _count(pair) + 2
        characters += sum(sum(map(len, side.pieces)) for side in pair)
        if sentences >= _BATCH_SENTENCES or characters >= _BATCH_CHARACTERS:
            yield batch
            batch, sentences, characters = [], 0, 0
    if batch:
        yield batch


def bounded(pairs: list[Pair]) -> Texts:
    """Where sentences are very short, a sample's characters are too many of them."""
    share = _SAMPLE_SENTENCES / max(sum(map(_count, pairs)), 1)
    if share < 1:
        pairs = [(left.opening(share), right.opening(share)) for left, right in pairs]
    return Texts.of(*splits(pairs or [(Document([], []),) * 2]))


def shown(aligner: Aligner, ids: list[tuple[str, str]], pairs: list[Pair]) -> list[Shown]:
    """The first pairs that have several sentences, are not too long, and are no copies."""

    def is_dull(at: int) -> bool:
        return pairs[at][0] == pairs[at][1] or not 8 <= _count(pairs[at]) <= _SAMPLE_SENTENCES

    found = []
    for at in sorted(range(len(pairs)), key=is_dull)[:_SHOWN_PAIRS]:
        rows = list(islice(_rows(aligner, pairs[at]), _SHOWN_ROWS + 1))
        found += [Shown(ids[at], rows[:_SHOWN_ROWS], len(rows) > _SHOWN_ROWS)] * bool(rows)
    return found


def _rows(aligner: Aligner, pair: Pair) -> Iterator[tuple[str, str, float | None]]:
    if _count(pair) > _SAMPLE_SENTENCES:
        share = _SAMPLE_SENTENCES / _count(pair)
        pair = pair[0].opening(share), pair[1].opening(share)
    whole = aligner.form.applied(Texts.of(*(sides := splits([pair]))))
    texts, lone, done = sides_of(whole, links := aligner.links(whole)), [], [0, 0]
    for side, own in enumerate(whole.sides):
        bounds = Settled.of(own, links, side).bounds
        is_lone = links.spread(side, np.ones(len(links)), len(own))[bounds[:-1]] == 0
        rows = np.flatnonzero(is_lone)[1:]
        lone.append((bounds[rows], sides[side].joined(bounds[rows], bounds[rows + 1])))
    for at in range(len(links) + 1):
        between = []
        for side, (starts, own) in enumerate(lone):
            last = (links.rows, links.columns)[side][at] if at < len(links) else np.inf
            start, done[side] = done[side], max(done[side], int(np.searchsorted(starts, last)))
            between.append(own[start : done[side]].to_pylist())
        for left, right in zip_longest(*between, fillvalue=""):
            yield _short(left), _short(right), None
        if at < len(links):
            left, right = (_short(one[at].as_py()) for one in texts)
            yield left, right, float(links.values[at])


def _count(pair: Pair) -> int:
    return sum(len(side.pieces) for side in pair)


def _short(text: str) -> str:
    return text[:_SHOWN_CHARACTERS] + "…" * (len(text) > _SHOWN_CHARACTERS)
