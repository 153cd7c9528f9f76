"""The judged pairs in figures, with examples from each reason and each band of probability."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F

from hetann_spark.core.judge.reasons import EXCLUDED, REASONS, UNLIKELY
from hetann_spark.stages.judge.columns import SITE, WORDS, draw
from hetann_spark.stages.judge.reasons import DRAW
from hetann_spark.store.sentence_lines import REASON, TEXTS
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS

BANDS = (0.0, 0.25, 0.5, 0.75, 0.9, 0.97)  # where each begins

_SHARES = 12  # of a language's band or reason, each of which gives an example
_BAND_EXAMPLES, _REASON_EXAMPLES = 12, 5
_SITES, _CHARACTERS = 100, 1000
_SUMS = ("pairs", "ten_thousandths", "left_words", "right_words")


class Example(NamedTuple):
    language: str
    ids: tuple[str, str]
    texts: tuple[str, str]
    probability: float
    reason: str | None
    band: int  # its place in BANDS

    @property
    def kind(self) -> str:
        """Its reason, or nothing if it is an example of its band."""
        return "" if self.reason in (None, UNLIKELY) else str(self.reason)


class Tally:
    """Making one takes a job on the rows of `with_reasons`."""

    def __init__(self, reasons: DataFrame, keep_all: bool) -> None:
        self._reasons, self._keep_all = reasons, keep_all
        band = sum((F.col("probability") >= low).cast("int") for low in BANDS[1:])
        share = F.pmod(DRAW, F.lit(_SHARES)).alias("share")
        cells = reasons.groupBy(RIGHT_LANGUAGE, REASON, F.lit(band).alias("band"), share)
        drawn = F.min(DRAW).alias(DRAW), F.count(SITE).alias(SITE)
        self._cells = sorted(cells.agg(*_sums(), *drawn).collect(), key=lambda row: row[DRAW])

    def figures(self, language: str | None = None) -> dict[str, Any]:
        """Of one language, or of all."""
        own = [row for row in self._cells if language in (None, row[RIGHT_LANGUAGE])]
        left_out = Counter[str]()
        for row in own:
            left_out[row[REASON]] += row.pairs
        written = [row for row in own if self._is_written(row[REASON])]
        counts = {name: left_out[name] for name in REASONS}
        return _yield(written) | {"found": left_out.total(), **counts}

    def bands(self) -> list[dict[str, Any]]:
        """Of the pairs that have no other reason than a low probability."""
        judged = [row for row in self._cells if row[REASON] in (None, UNLIKELY)]
        return [
            {"from": low, "pairs": sum(row.pairs for row in judged if row.band == at)}
            for at, low in enumerate(BANDS)
        ]

    def sites(self) -> list[dict[str, Any]]:
        """The largest."""
        if not any(row[SITE] for row in self._cells):
            return []
        rows = self._reasons.where(F.col(SITE).isNotNull())
        is_written = written(self._keep_all)
        sums = rows.groupBy(SITE).agg(*_sums(is_written), F.count("*").alias("found"))
        largest = sums.orderBy(F.desc("pairs"), SITE).take(_SITES)
        return [{"site": row[SITE], **_yield([row]), "found": row.found} for row in largest]

    def examples(self, judged: DataFrame) -> list[Example]:
        """From the languages in turn. None is of a test set, since the report may be passed on."""
        groups: dict[Any, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for row in (one for one in self._cells if one[REASON] != EXCLUDED):
            kind = row.band if row[REASON] in (None, UNLIKELY) else row[REASON]
            groups[kind][row[RIGHT_LANGUAGE]].append(row)
        chosen: dict[int, Row] = {}
        for kind, own in groups.items():
            most = max(_BAND_EXAMPLES, len(own)) if isinstance(kind, int) else _REASON_EXAMPLES
            in_turn = filter(None, chain.from_iterable(zip_longest(*own.values())))
            chosen |= {row[DRAW]: row for row in list(in_turn)[:most]}
        if not chosen:
            return []
        shown = (
            F.left(F.col(one), F.lit(_CHARACTERS + 1)).cast("binary") for one in (*IDS, *TEXTS)
        )
        rows = judged.select(draw().alias(DRAW), "probability", *shown)
        found = {row[0]: row for row in rows.where(F.col(DRAW).isin(*chosen)).distinct().collect()}
        return [_example(cell, found[key]) for key, cell in chosen.items()]

    def _is_written(self, reason: str | None) -> bool:
        return reason != EXCLUDED if self._keep_all else reason is None


def written(keep_all: bool) -> Column:
    """Whether a pair is in the result. One that holds a test sentence never is."""
    return ~F.col(REASON).eqNullSafe(EXCLUDED) if keep_all else F.col(REASON).isNull()


def _sums(is_counted: Column | None = None) -> list[Column]:
    values = F.lit(1), F.round(F.col("probability") * 1e4), *map(F.col, WORDS)
    weight = F.lit(1) if is_counted is None else is_counted.cast("long")
    return [
        F.sum(weight * one.cast("long")).alias(name)
        for name, one in zip(_SUMS, values, strict=True)
    ]


def _yield(rows: Sequence[Row]) -> dict[str, Any]:
    links, expected, left, right = (sum(row[name] for row in rows) for name in _SUMS)
    mean = round(expected / links / 1e4, 4) if links else None
    return {"links": links, "mean_probability": mean, "left_words": left, "right_words": right}


def _example(cell: Row, row: Iterable[Any]) -> Example:
    _, probability, *shown = row
    texts = [one.decode(errors="replace") for one in shown]
    a, b, c, d = (one[:_CHARACTERS] + "…" * (len(one) > _CHARACTERS) for one in texts)
    return Example(cell[RIGHT_LANGUAGE], (a, b), (c, d), probability, cell[REASON], cell.band)
