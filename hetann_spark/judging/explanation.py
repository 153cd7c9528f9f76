"""Why two documents match, or do not."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.tables import html_table, text_table
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.parts import bags_and_beginnings
from hetann_spark.core.learning.attribution import attribute
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.errors import InputError
from hetann_spark.io.readers.bad_rows import preference
from hetann_spark.io.readers.columns import LANGUAGE, PROBLEM, SIDES
from hetann_spark.settings.declared import Settings
from hetann_spark.spark import shuffle
from hetann_spark.spark.messages import Kind, Message

_SHOWN_FOR, _SHOWN_AGAINST, _SHOWN_TEXT = 20, 10, 240
_BAGS: Kind[tuple[Bags, pa.Array]] = Kind("bags")  # and the beginnings of their texts
_LEGEND = {
    "score": "How well the documents agree, from 0 to 1. It mixes the views and the lengths.",
    "for": "Words that go together. The weights of all of them add up to the score.",
    "against": "A word without a counterpart. In brackets is the expected one, else itself.",
    "coordinates": "The view of the words that the lexicon joins, in which rare ones weigh most.",
    "translation": "The view of how well each document explains the other's words.",
    "spelling": "The view of the letters that they share, in the Latin script.",
    "sound": "The same for their consonants.",
}


class Evidence(NamedTuple):
    """`weight` is a part of the score: what the pair of words adds, or what the gap costs."""

    left: str
    right: str
    weight: float
    missing: str | None = None  # the side whose document lacks its word


@dataclass(frozen=True)
class Explanation:
    score: float
    supporting: tuple[Evidence, ...]  # all, the weightiest first
    opposing: tuple[Evidence, ...]
    views: dict[str, float] = field(default_factory=dict)  # those that count, each from 0 to 1
    verdict: str = ""  # one sentence
    _remarks: tuple[str, ...] = ()  # what only the run can tell
    _texts: tuple[str, ...] = ()  # a line with the beginning of each

    def _rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("", "Left", "Right", "Weight")]
        rows += [("for", a, b, f"+{w:.3f}") for a, b, w, _ in self.supporting[:_SHOWN_FOR]]
        for left, right, weight, missing in self.opposing[:_SHOWN_AGAINST]:
            words = (f"(no {left})", right) if missing == "left" else (left, f"(no {right})")
            rows.append(("against", *words, f"-{weight:.3f}"))
        if more := len(self.supporting) + len(self.opposing) - len(rows) + 1:
            rows.append(("", f"and {more} lighter ones", "", ""))
        return rows

    def __repr__(self) -> str:
        tables = text_table(self._rows()), "Legend\n" + text_table(self._legend())
        return "\n\n".join(["\n".join(self._sentences()), *tables])

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(one)}</p>" for one in self._sentences())
        tables = html_table(self._rows(), has_header=True), html_table(self._legend())
        return sentences + "<p>Legend</p>".join(tables)

    def _legend(self) -> list[tuple[str, str]]:
        return [(name, _LEGEND[name]) for name in ("score", *self.views, "for", "against")]

    def _sentences(self) -> list[str]:
        return [self.verdict, *self._remarks, *self._texts, self._figures()]

    def _figures(self) -> str:
        counts = f"{len(self.supporting)} features for and {len(self.opposing)} against"
        views = ", ".join(f"{name} {value:.2f}" for name, value in self.views.items())
        return f"Score {self.score:.3f}, from {counts}. Its views: {views}."


def explain(
    models: Mapping[str, Fitted],
    sides: tuple[DataFrame, DataFrame | None],
    ids: tuple[Any, Any],
    settings: Settings,
) -> Explanation:
    """`sides` are rows as the readers give them, and `models` are by right language."""
    rows, fitted = (
        [sides[0], sides[0] if sides[1] is None else sides[1]],
        next(iter(models.values())),
    )
    if settings.left_language:
        language = F.col(LANGUAGE)
        named = rows[1].where(F.col("id").cast("string") == str(ids[1]))
        found_in = {row[0] for row in named.select(language).collect()} - {settings.left_language}
        name = next((one for one in models if one in found_in), min(found_in - {None}, default=""))
        rows = [rows[0].where(language == settings.left_language), named.where(language == name)]
        if found_in and name not in models and "" not in models:
            raise InputError(f"The model has no lexicon for {name!r}, the language of {ids[1]!r}.")
        fitted = models.get(name, fitted)
    fetched = [_fetch(fitted, rows[side], side, ids[side]) for side in (0, 1)]
    left, right = (one.documents() for one, _ in fetched)
    texts = tuple(
        f"{side.capitalize()}: {text}"
        for side, (_, text) in zip(SIDES, fetched, strict=True)
        if text
    )
    score, views, found = attribute(fitted, (left, right))
    evidence = sorted((Evidence(*one) for one in found), key=lambda one: -one.weight)
    supporting = tuple(one for one in evidence if not one.missing)
    opposing = tuple(one for one in evidence if one.missing)
    return Explanation(score, supporting, opposing, views, _verdict(score, fitted), _texts=texts)


def _verdict(score: float, fitted: Fitted) -> str:
    even = fitted.calibration.score_at(0)
    figures = f"they score {score:.2f}, and even odds take {even:.2f}"
    if score >= even:
        return f"The two probably belong together, unless a rival is closer: {figures}."
    return f"The two probably do not belong together: {figures}."


def _fetch(fitted: Fitted, rows: DataFrame, side: int, wanted: Any) -> tuple[DocumentsWithIds, str]:
    """The document, and the beginning of its text."""
    content, names = fitted.content, fitted.columns
    columns = [name for name in rows.columns if name.startswith("content_")]
    found = rows.where(F.col("id").cast("string") == str(wanted)).where(F.col(PROBLEM).isNull())
    found = found.orderBy(preference(rows)).select(*columns).limit(1)

    def as_bags(batches: Iterator[pa.RecordBatch]) -> Iterator[Message[object]]:
        return (_BAGS.to(0, bags_and_beginnings(b.columns, content, names)) for b in batches)

    for message in shuffle.from_rows(found, as_bags).collect(_BAGS):
        bags, (beginning,) = message.content
        text = " ".join((beginning.as_py() or "").split())
        shown = text[:_SHOWN_TEXT] + "…" * (len(text) > _SHOWN_TEXT)
        return DocumentsWithIds.of(bags, pa.array([str(wanted)])), shown
    raise InputError(f"The {SIDES[side]} side has no document with the id {wanted!r}.")
