"""Why two documents match, or do not."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.tables import html_table, text_table
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.characters import PUNCTUATION
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.marking import marked
from hetann_spark.core.features.parts import bags_and_beginnings
from hetann_spark.core.learning.attribution import attribute
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.odds.result_rows import PARTS
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message
from hetann_spark.errors import InputError
from hetann_spark.readers.bad_rows import preference
from hetann_spark.readers.columns import LANGUAGE, PROBLEM, SIDES, is_identified, whole_text
from hetann_spark.readers.languages.codes import closest, spellings
from hetann_spark.readers.languages.pages import SitePage, read_site
from hetann_spark.readers.languages.sites import labels_of
from hetann_spark.settings.declared import Settings

_SHOWN_FOR, _SHOWN_AGAINST, _SHOWN_MISSING, _SHOWN_TEXT = 20, 10, 30, 240
_USUAL_RIVALS = ", if the documents have only the usual rivals."
_BAGS: Kind[tuple[Bags, pa.Array]] = Kind("bags")  # and the beginnings of their texts
_LEGEND = {
    "Score": "How well the documents agree, from 0 to 1. It mixes the views and the lengths.",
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
    weights: dict[str, float] = field(default_factory=dict)  # they add up to the log-odds
    unexplained: tuple[tuple[str, ...], ...] = ((), ())  # each side's words without a counterpart
    _is_from_run: bool = False  # whether the weights are, or are for the usual rivals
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

    def _sum(self) -> list[tuple[str, ...]]:
        total = sum(self.weights.values())
        outcome = f"The log-odds: a probability of {_probability(self.weights):.3f}"
        return [
            ("Evidence", "Weight", ""),
            *((name, f"{weight:+.2f}", PARTS[name]) for name, weight in self.weights.items()),
            ("sum", f"{total:+.2f}", outcome + ("." if self._is_from_run else _USUAL_RIVALS)),
        ]

    def __repr__(self) -> str:
        tables = text_table(self._rows()), "Legend\n" + text_table(self._legend())
        above = "\n".join(self._sentences()), text_table(self._sum()), self._figures()
        return "\n\n".join([*above, *tables])

    def _repr_html_(self) -> str:
        above = "".join(f"<p>{escape(one)}</p>" for one in self._sentences())
        above += f"{html_table(self._sum(), has_header=True)}<p>{escape(self._figures())}</p>"
        tables = html_table(self._rows(), has_header=True), html_table(self._legend())
        return above + "<p>Legend</p>".join(tables)

    def _legend(self) -> list[tuple[str, str]]:
        return [(name, _LEGEND[name]) for name in ("Score", *self.views, "for", "against")]

    def _sentences(self) -> list[str]:
        lacking = [
            f"Without a counterpart on the {side}: {', '.join(words[:_SHOWN_MISSING])}"
            + (f" and {len(words) - _SHOWN_MISSING} more" * (len(words) > _SHOWN_MISSING))
            for side, words in zip(reversed(SIDES), self.unexplained, strict=True)
            if words
        ]
        return [self.verdict, *self._remarks, *self._texts, *lacking]

    def _figures(self) -> str:
        counts = f"{len(self.supporting)} features for and {len(self.opposing)} against"
        views = ", ".join(f"{name} {value:.2f}" for name, value in self.views.items())
        return f"Score {self.score:.3f}, from {counts}. Its views: {views}."


def explain(
    models: Mapping[str, Fitted],
    sides: tuple[DataFrame, DataFrame | None],
    ids: tuple[Any, Any],
    settings: Settings,
    language: str | None = None,
) -> Explanation:
    """`sides` are rows as the readers give them, and `models` are by right language.

    `language` is the one that a run has identified for the right document.
    """
    rows, fitted = (
        [sides[0], sides[0] if sides[1] is None else sides[1]],
        next(iter(models.values())),
    )
    if settings.left_language and is_identified(rows[1]):
        language = language or _identified(rows[1], ids[1], settings, list(models))
        fitted = models.get(closest(language, models) or language, fitted)
    elif settings.left_language:
        rows, name = _in_their_languages(rows, ids, settings.left_language, list(models))
        fitted = models.get(name, fitted)
    fetched = [_fetch(fitted, rows[side], side, ids[side]) for side in (0, 1)]
    left, right = (one.documents() for one, _ in fetched)
    score, views, found, weights, missing = attribute(fitted, (left, right))
    texts = tuple(
        f"{side.capitalize()}: "
        + "".join(f"[{a}]" if is_lacking else a for a, is_lacking in pieces)
        for side, (_, text), own in zip(SIDES, fetched, missing, strict=True)
        if text and (pieces := marked(text, own))
    )
    words = tuple(map(_spelt, (left.bags, right.bags), missing))
    evidence = sorted((Evidence(*one) for one in found), key=lambda one: -one.weight)
    supporting = tuple(one for one in evidence if not one.missing)
    opposing = tuple(one for one in evidence if one.missing)
    verdict = _verdict(_probability(weights))
    return Explanation(score, supporting, opposing, views, verdict, weights, words, _texts=texts)


def _identified(rows: DataFrame, name: Any, settings: Settings, learned: list[str]) -> str:
    """The language of one page, without the rest of its site."""
    left, own = str(settings.left_language), rows.where(F.col("id").cast("string") == str(name))
    for (text,) in own.orderBy(preference(rows)).select(whole_text(rows)).take(1):
        page = SitePage("" if settings.ignore_addresses else str(name), text, None)
        if signs := next(read_site([page], spellings(left)))[0]:
            label = labels_of({signs: 1}, [left, *filter(None, learned)])[signs]
            return next(iter(signs.place.languages), left) if label == left else label
    return left


def _in_their_languages(
    rows: list[DataFrame], ids: tuple[Any, Any], left: str, learned: list[str]
) -> tuple[list[DataFrame], str]:
    """The rows of the two documents, and the right's language. An id may come in several."""
    rows = [
        one.where(F.col("id").cast("string") == str(n)) for one, n in zip(rows, ids, strict=True)
    ]
    lefts, rights = (
        {label: closest(label, [left, *learned]) or label for (label,) in labels if label}
        for labels in (one.select(LANGUAGE).collect() for one in rows)
    )
    found_in = set(rights.values()) - {left}
    name = next((one for one in learned if one in found_in), min(found_in, default=""))
    if found_in and name not in learned and "" not in learned:
        raise InputError(f"The model has no lexicon for {name!r}, the language of {ids[1]!r}.")
    wanted = zip(rows, (lefts, rights), (left, name), strict=True)
    return [
        one.where(F.col(LANGUAGE).isin([label for label in own if own[label] == language]))
        for one, own, language in wanted
    ], name


def _spelt(bags: Bags, hashes: Array) -> tuple[str, ...]:
    """In the order of the text, and without punctuation."""
    words = bags.words.take(bags.features[np.isin(bags.hashes[bags.features], hashes)]).to_pylist()
    return tuple(one for one in words if one not in PUNCTUATION)


def _probability(weights: Mapping[str, float]) -> float:
    return 0.5 + 0.5 * math.tanh(sum(weights.values()) / 2)


def _verdict(probability: float) -> str:
    figure = f"among the usual rivals their probability is {probability:.2f}"
    if probability >= 0.5:
        return f"The two probably belong together, unless a rival is closer: {figure}."
    return f"The two probably do not belong together: {figure}."


def _fetch(fitted: Fitted, rows: DataFrame, side: int, wanted: Any) -> tuple[DocumentsWithIds, str]:
    """The document, and the beginning of its text."""
    recipe = fitted.content, fitted.columns, fitted.version
    columns = [name for name in rows.columns if name.startswith("content_")]
    found = rows.where(F.col("id").cast("string") == str(wanted)).where(F.col(PROBLEM).isNull())
    found = found.orderBy(preference(rows)).select(*columns).limit(1)

    def as_bags(batches: Iterator[pa.RecordBatch]) -> Iterator[Message[object]]:
        return (_BAGS.to(0, bags_and_beginnings(b.columns, *recipe)) for b in batches)

    for message in shuffle.from_rows(found, as_bags).collect(_BAGS):
        bags, (beginning,) = message.content
        text = " ".join((beginning.as_py() or "").split())
        shown = text[:_SHOWN_TEXT] + "…" * (len(text) > _SHOWN_TEXT)
        return DocumentsWithIds.of(bags, pa.array([str(wanted)])), shown
    raise InputError(f"The {SIDES[side]} side has no document with the id {wanted!r}.")
