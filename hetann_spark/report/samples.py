"""A few of the selected pairs, with the beginnings of their documents."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import column_of
from hetann_spark.core.features.marking import Piece, marked
from hetann_spark.core.features.parts import BEGINNING, Part
from hetann_spark.core.learning.verification import verify
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.parts import Parts
from hetann_spark.stages.summarise import Example

TEXT_LENGTH, MOST_VALUES, VALUE_LENGTH = 320, 24, 60

_FOUND: Kind[Part] = Kind("found")
_SURE = 0.9
_SURE_SHOWN, _DOUBTFUL_SHOWN = 3, 2  # the latter on each side of the cut


class Excerpt(NamedTuple):
    """One text, or features, or a value for each categorical column, where null stays None."""

    id: str
    values: Sequence[str | None]
    is_cut: bool
    pieces: Sequence[Piece] = ()  # of the text; marked are the words without a counterpart
    whole: str | None = None  # the text, where the run has kept it


@dataclass(frozen=True)
class Sample:
    left: Excerpt
    right: Excerpt
    score: float
    probability: float
    is_kept: bool
    weights: Mapping[str, float] = field(default_factory=dict)  # that add up to the log-odds

    @property
    def is_sure(self) -> bool:
        return self.is_kept and self.probability >= _SURE


def choose(examples: Sequence[Example], min_probability: float) -> list[Example]:
    """Sure pairs across their range of scores, then those next to the cut on either side."""
    floor = max(_SURE, min_probability)
    sure = sorted((one for one in examples if one.probability >= floor), key=lambda e: -e.score)
    # From the middle of each share, because the very best scores are mostly untranslated copies.
    places = {(2 * step + 1) * len(sure) // (2 * _SURE_SHOWN) for step in range(_SURE_SHOWN)}
    kept = [one for one in examples if min_probability <= one.probability < floor]
    cut = [one for one in examples if one.probability < min_probability]
    typical = [one for place, one in enumerate(sure) if place in places]
    return [*typical, *kept[-_DOUBTFUL_SHOWN:], *cut[:_DOUBTFUL_SHOWN]]


def fetch_samples(
    chosen: Sequence[Example],
    sides: Sequence[Parts],
    settings: Settings,
    min_probability: float,
    scorer: Scorer | None = None,
) -> list[Sample]:
    """One Spark job looks through both sides, and only the chosen documents reach the driver."""
    if not chosen:
        return []
    searches = [
        parts.transform(partial(_find, side, [one.id_hashes[side] for one in chosen]))
        for side, parts in enumerate(sides)
    ]
    found = {
        (side, int(part.rows["id"][0])): part
        for side, _, part in shuffle.union(searches).collect(_FOUND)
    }
    samples = []
    for one in chosen:
        parts = found[0, one.id_hashes[0]], found[1, one.id_hashes[1]]
        shown = [_excerpt(*own, settings) for own in zip(one[:2], parts, strict=True)]
        if scorer and scorer.verifier:
            left, right = (DocumentsWithIds.of(p.bags, p.ids, p.groups).documents() for p in parts)
            missing = zip(shown, verify(scorer, (left, right)).missing, strict=True)
            shown = [own._replace(pieces=marked(own.values[0] or "", at)) for own, at in missing]
        is_kept = one.probability >= min_probability
        samples.append(Sample(shown[0], shown[1], one.score, one.probability, is_kept, one.weights))
    return samples


def _find(side: int, hashes: list[int], parts: Iterator[Part]) -> Iterator[Message[Part]]:
    for part in parts:
        for row in np.flatnonzero(np.isin(part.rows["id"], hashes)):
            yield _FOUND.to(side, part.take(np.array([row])))


def _excerpt(name: str, document: Part, settings: Settings) -> Excerpt:
    if (beginning := document.beginnings[0].as_py()) is not None:
        text = " ".join(beginning.split())
        whole = None if document.texts is None else document.texts[0].as_py()
        is_cut = len(text) > TEXT_LENGTH or len(beginning) == BEGINNING
        return Excerpt(name, [text[:TEXT_LENGTH] + "…" * is_cut], False, whole=whole)
    bags, names = document.bags, settings.categorical_columns
    values = bags.words.take(bags.features).to_pylist()
    if names:  # a feature is spelt `column=value`
        given = dict(zip(column_of(bags.hashes[bags.features]).tolist(), values, strict=True))
        values = [given.get(at, "")[len(one) + 1 :] or None for at, one in enumerate(names)]
    shown = [one and one[:VALUE_LENGTH] + "…" * (len(one) > VALUE_LENGTH) for one in values]
    return Excerpt(name, shown[:MOST_VALUES], len(values) > MOST_VALUES)
