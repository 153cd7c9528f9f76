"""The bounded part of the pairs from which an aligner learns, and which the report shows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from hetann_spark.core.sentences.align import Aligner
from hetann_spark.core.sentences.lattice import sides_of
from hetann_spark.core.sentences.split import Paragraphs, Split, paragraphs
from hetann_spark.core.sentences.texts import Texts

SAMPLE_CHARACTERS = 2_000_000  # of both sides. On Europarl, three times as many found no more links
_SAMPLE_SENTENCES = 60_000
_BATCH_SENTENCES, _BATCH_CHARACTERS = 60_000, 6_000_000
_SHOWN_PAIRS, _SHOWN_ROWS, _SHOWN_CHARACTERS = 3, 10, 600

Pair = tuple[Paragraphs, Paragraphs]
Languages = tuple[str | None, str | None]  # None where lines are the sentences


@dataclass(frozen=True)
class Shown:
    """The beginning of a pair of documents. A row without a probability is of no link."""

    ids: tuple[str, str]
    rows: list[tuple[str, str, float | None]]
    is_cut: bool


def pair_of(left: str, right: str, languages: Languages) -> Pair:
    return paragraphs(left, languages[0]), paragraphs(right, languages[1])


def splits(pairs: list[Pair]) -> tuple[Split, Split]:
    return Split.of(one[0] for one in pairs), Split.of(one[1] for one in pairs)


def batches(pairs: Iterable[Pair]) -> Iterator[list[Pair]]:
    """As many pairs at a time as fit in little memory."""
    batch, sentences, characters = [], 0, 0
    for pair in pairs:
        batch.append(pair)
        sentences += _count(pair) + 2
        characters += sum(len(text) for side in pair for one in side for text in one)
        if sentences >= _BATCH_SENTENCES or characters >= _BATCH_CHARACTERS:
            yield batch
            batch, sentences, characters = [], 0, 0
    if batch:
        yield batch


def bounded(pairs: list[Pair]) -> Texts:
    """Where sentences are very short, a sample's characters are too many of them."""
    share = _SAMPLE_SENTENCES / max(sum(map(_count, pairs)), 1)
    if share < 1:
        pairs = [(_opening(left, share), _opening(right, share)) for left, right in pairs]
    return Texts.of(*splits(pairs or [([], [])]))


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
        pair = _opening(pair[0], share), _opening(pair[1], share)
    whole = Texts.of(*(sides := splits([pair])))
    texts = sides_of(whole, links := aligner.links(whole))
    starts = [np.append(links.span(side)[0], len(own.texts)) for side, own in enumerate(sides)]
    stops = [np.append(1, links.span(side)[1]) for side in (0, 1)]
    for at in range(len(links) + 1):
        between = (own.texts[stops[side][at] : starts[side][at]] for side, own in enumerate(sides))
        for left, right in zip_longest(*(one.to_pylist() for one in between), fillvalue=""):
            yield _short(left), _short(right), None
        if at < len(links):
            left, right = (_short(one[at].as_py()) for one in texts)
            yield left, right, float(links.values[at])


def _count(pair: Pair) -> int:
    return sum(len(paragraph) for side in pair for paragraph in side)


def _opening(document: Paragraphs, share: float) -> Paragraphs:
    room, kept = int(share * sum(map(len, document))) + 1, []
    for paragraph in document:
        if room > 0:
            kept.append(paragraph[:room])
        room -= len(paragraph)
    return kept


def _short(text: str) -> str:
    return text[:_SHOWN_CHARACTERS] + "…" * (len(text) > _SHOWN_CHARACTERS)
