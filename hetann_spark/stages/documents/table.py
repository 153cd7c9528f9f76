"""Each input is read into a stored table of documents, and all later stages read that.

The table has `id`, `content_0` and so on, any `group`, `language`, `links`, `blocks` and kept
columns, and `problem` for a row that is no document. Its `parts` are the same rows as tokens.
"""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.engine import shuffle
from hetann_spark.errors import InputError
from hetann_spark.readers import passed_over
from hetann_spark.readers.bad_rows import is_crawl, is_passed_over
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import FILE, ID, ORIGIN, PLACE, PROBLEM, is_identified
from hetann_spark.readers.languages.codes import gathered
from hetann_spark.readers.scans import require_whole_files
from hetann_spark.readers.tables.parquet_lists import place
from hetann_spark.stages.documents.check import Totals, survey
from hetann_spark.stages.documents.identify import with_languages
from hetann_spark.stages.documents.index import Index, IndexFigures
from hetann_spark.stages.documents.parts import BROKEN, NO_LANGUAGE, ROWS, Held, Parts, read_parts
from hetann_spark.stages.documents.rows import reading, storable, stored
from hetann_spark.stages.run import Run

_SHOWN_NAMES = 50


@dataclass(frozen=True)
class Table:
    rows: DataFrame  # without those that were passed over
    parts: Parts
    totals: dict[str, Totals]  # by the label of their language
    passed_over: Counter[str]  # a crawl's records and files that are no pages, by reason
    lost: DataFrame  # those rows of them that cost text

    @property
    def total(self) -> Totals:
        return sum(self.totals.values(), Totals())

    def counts(self) -> dict[str, int]:
        """The rows with each label of a language, the largest first."""
        named = self.totals.keys() - {NO_LANGUAGE, BROKEN}
        counts = {name: self.totals[name].good + self.totals[name].bad for name in named}
        return {name: n for name, n in sorted(counts.items(), key=lambda c: (-c[1], c[0])) if n}


@dataclass(frozen=True)
class Tables:
    each: list[Table]
    passed_over: dict[str, int]
    index: IndexFigures | None


class _Stored(NamedTuple):
    rows: DataFrame
    parts: Parts | None = None  # if an index has them
    is_table: bool = True


def read_tables(run: Run, inputs: Sequence[Collection], held: Held) -> Tables:
    """The last input comes from the index, if the settings name one."""
    settings, progress = run.settings, run.progress
    index = Index(run.space, inputs[-1], settings) if settings.index else None
    with ThreadPoolExecutor(len(inputs)) as threads:  # one packed file keeps only one core busy
        each = threads.map(partial(_store, run, False), range(len(inputs) - bool(index)), inputs)
        kept = [*each, *[_Stored(*index.read()) for index in [index] if index]]
    tables = _surveyed(run, "read", inputs, kept, held)
    is_stale = index is not None and not index.keep(tables[-1].total.digest)
    if is_stale:
        progress.warn("The right side changed while it was read, so the index is not used.")
    # Numbering the lines of a file takes a sort, so each row's `origin` waits until it is needed.
    again = [
        at
        for at, (one, table) in enumerate(zip(kept, tables, strict=True))
        if (is_stale and at == len(kept) - 1)
        or (_may_skip_rows(run, table) and not (one.is_table and ORIGIN in one.rows.columns))
    ]
    for at in again:
        kept[at] = _store(run, True, at, inputs[at])
    if again:
        index = None if len(inputs) - 1 in again else index
        tables = _surveyed(run, "read-again", inputs, kept, held)
    for table in (table for table in tables if table.total.bad):
        require_whole_files(table.rows)  # a file that was not read to its end is no row to skip
    for note in (note for one in inputs for note in one.notes):
        progress.warn(note)
    return Tables(tables, _passed_over(run, tables), index.figures() if index else None)


def _may_skip_rows(run: Run, table: Table) -> bool:
    """An id may also be repeated under two spellings of one language."""
    counts, left = table.counts(), run.settings.left_language
    has_spellings = left and len(gathered(counts, (left, *run.settings.right_language))) < len(
        counts
    )
    return bool(table.total.bad or table.total.repeated or has_spellings)


def _store(run: Run, with_origins: bool, at: int, source: Collection) -> _Stored:
    settings, rows = run.settings, source.rows
    if settings.content == "features" and not (with_origins or settings.keep_columns):
        return _Stored(rows, is_table=False)  # the parts hold all that any stage needs of them
    name = f"documents-{at}" + "-numbered" * with_origins
    # A crawl mostly repeats some URL, and a DataFrame may be dear to evaluate.
    with_origins |= is_crawl(rows) or not source.sizes or settings.format == "bitextor"
    table = stored(run.space, name, storable(rows.drop(FILE), with_origins), source)
    has_lists = PLACE in rows.columns and run.space.has_message_files
    return _Stored(table.select("*", place("content_0")) if has_lists else table)


def _surveyed(
    run: Run, step: str, inputs: Sequence[Collection], kept: Sequence[_Stored], held: Held
) -> list[Table]:
    space, settings = run.space, run.settings
    rows = [
        with_languages(run, f"{step}-{at}", one.rows) if is_identified(one.rows) else one.rows
        for at, one in enumerate(kept)
    ]
    new = [at for at, one in enumerate(kept) if one.parts is None]
    parts, step = [one.parts for one in kept], f"{step}-{len(new)}"
    if new:
        made = [
            read_parts(rows[at], at, settings, held, inputs[at].tasks(space.partitions))
            for at in new
        ]
        with ExitStack() as unstored:
            for at in (at for at in new if not kept[at].is_table):
                unstored.enter_context(reading(inputs[at]))
            messages = space.checkpoint(step, lambda: shuffle.union(made))
        for at in new:
            parts[at] = Parts.of(messages, at, space.notes(step, ROWS))
    whole = [one for one in parts if one]
    totals = survey(space, whole, bool(settings.left_language))
    return list(map(_table, inputs, rows, whole, totals))


def _table(source: Collection, rows: DataFrame, parts: Parts, totals: dict[str, Totals]) -> Table:
    reasons = [name for name in totals if name.startswith(passed_over.MARK)]
    counts = Counter({name: totals.pop(name).bad for name in reasons})
    counts += Counter({passed_over.ASSETS: source.assets})
    lost = rows.where(F.col(PROBLEM).isin(*passed_over.LOST))
    return Table(rows.where(~is_passed_over()), parts, totals, counts, lost)


def _passed_over(run: Run, tables: Sequence[Table]) -> dict[str, int]:
    counts = sum((one.passed_over for one in tables), Counter[str]())
    for why in (why for why in passed_over.LOST if counts[why]):
        names = _names([one.lost.where(F.col(PROBLEM) == why) for one in tables])
        run.progress.warn(f"{passed_over.LOST[why].format(counts[why])}: {names}.")
    if repaired := counts.pop(passed_over.REPAIRED, 0):
        run.progress.warn(f"A wrong encoding had garbled {repaired:,} pages, which were repaired.")
    for one in tables:
        if one.passed_over and one.total == Totals():
            told = passed_over.in_words(passed_over.figures(one.passed_over))
            raise InputError(f"An input holds no page with text. {told}")
    return passed_over.figures(counts)


def _names(rows: Sequence[DataFrame]) -> str:
    """The first of their ids, with the count of any that comes again."""
    ids = shuffle.stacked([one.select(F.col(ID).cast("string")) for one in rows])
    found = ids.groupBy(ID).count().orderBy(F.desc("count"), ID).take(_SHOWN_NAMES + 1)
    names = [str(name) + f" ({count:,})" * (count > 1) for name, count in found]
    return ", ".join(names[:_SHOWN_NAMES]) + " and more" * (len(names) > _SHOWN_NAMES)
