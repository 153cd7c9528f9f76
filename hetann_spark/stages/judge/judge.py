"""The stage that judges pairs of sentences, all languages at once, and leaves the unfit out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.judge.reasons import REASONS
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.sentences.sample import Shown
from hetann_spark.readers.columns import quoted
from hetann_spark.readers.languages.codes import same_language, tag_of
from hetann_spark.stages.encoding import COUNTS_FOR_NOTHING
from hetann_spark.stages.judge.columns import FAULT, SUPPORT
from hetann_spark.stages.judge.encoder import reweighed
from hetann_spark.stages.judge.learn import Learned, learn_judges
from hetann_spark.stages.judge.reasons import marked, with_reasons
from hetann_spark.stages.judge.tally import Example, Tally, written
from hetann_spark.stages.judge.verdicts import with_verdicts
from hetann_spark.stages.languages import ONLY
from hetann_spark.stages.run import Run
from hetann_spark.store.sentence_lines import ALIGNMENT, NUMBERS, REASON, TEXTS
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS

_SHARED_CHARACTERS, _TASK_CHARACTERS = 4_000_000, 200_000_000
_GIVEN = (*IDS, *NUMBERS, *TEXTS, ALIGNMENT, RIGHT_LANGUAGE, SUPPORT, FAULT)


@dataclass(frozen=True)
class Candidates:
    """Pairs of sentences. `links` has the columns in `_GIVEN`, and any that are to be kept."""

    links: DataFrame  # its right language is ONLY where none is named
    left_language: str  # a tag, for the languages that `figures` lacks
    # By right language: its `codes`, and any counts for the report.
    figures: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    models: Mapping[str, Fitted | None] = field(default_factory=dict)  # by right language
    shown: Sequence[Shown] = ()
    contrast: float = 0.0  # the encoder's, if it helped to align


@dataclass(frozen=True)
class Judged:
    links: DataFrame  # those to write, with a result's columns
    every: DataFrame  # those left out too, with their `REASON`
    figures: dict[str, Any]
    examples: list[Example]
    shown: Sequence[Shown]


def judge_sentences(run: Run, given: Candidates) -> Judged:
    space, settings, progress = run.space.within("judge"), run.settings, run.progress
    encoding, contrast, links = run.encoding, given.contrast, given.links
    with progress.stage("judges", "Learning to judge pairs of sentences"):
        learned = space.checkpoint_value("judges", lambda: learn_judges(links, given.models))
    with progress.stage("judge", "Judging the pairs of sentences"):
        rows = with_verdicts(
            _spread(links, learned, space.partitions), learned.judges, run.excluded
        )
        judged = space.checkpoint_rows("verdicts", lambda: rows, rows.schema)
    if encoding and learned.judges:
        judged, own = reweighed(space, encoding, judged, len(learned.judges), encoding.room)
        if not (contrast := max(contrast, own)):
            progress.warn(COUNTS_FOR_NOTHING.format("links"))
    with progress.stage("reasons", "Looking for repeats and notices"):
        if "verdicts" not in space.resumed:  # their rows have new numbers
            space.discard("reasons")
        rows = with_reasons(judged, settings.min_probability)
        reasons = space.checkpoint_rows("reasons", lambda: rows, rows.schema)
        tally = Tally(reasons, settings.keep_all)
        figures, examples = _figures(tally, given, learned), tally.examples(judged)
    figures["settings"] = settings.of_sentences
    figures["encoder"] = encoding and encoding.figures() | {"contrast": round(contrast, 1)}
    _warn(run, figures, learned)

    kept = [name for name in links.columns if name not in _GIVEN]
    names = [*IDS, *NUMBERS, *TEXTS, "probability"]
    names += [RIGHT_LANGUAGE] * (ONLY not in given.figures) + [ALIGNMENT]
    names += [REASON] * settings.keep_all + kept
    every = marked(judged, reasons, settings.min_probability)
    rows = every.where(written(settings.keep_all)).select(*map(quoted, names))
    return Judged(rows, every, figures, examples, given.shown)


def _spread(links: DataFrame, learned: Learned, partitions: int) -> DataFrame:
    """A corpus of one file, or a book, was read or aligned by one task."""
    tasks = max(partitions, math.ceil(learned.characters / _TASK_CHARACTERS))
    if learned.characters < _SHARED_CHARACTERS or len(links.inputFiles()) >= tasks:
        return links
    return links.repartition(tasks, *IDS, F.get(NUMBERS[0], 0))


def _figures(tally: Tally, given: Candidates, learned: Learned) -> dict[str, Any]:
    each = dict(given.figures)
    for name in sorted(learned.judges.keys() - each.keys()):
        each[name] = {"codes": [given.left_language, tag_of(name)]}
    rows = [{"language": name or None, **own, **tally.figures(name)} for name, own in each.items()]
    names = dict.fromkeys(key for own in each.values() for key in own if key != "codes")
    counts = {key: sum(own[key] for own in each.values()) for key in names}
    rows.sort(key=lambda row: -row["links"])
    return (
        tally.figures()
        | counts
        | {"languages": rows, "sites": tally.sites(), "bands": tally.bands()}
    )


def _warn(run: Run, figures: Mapping[str, Any], learned: Learned) -> None:
    for row in figures["languages"]:
        codes, seen = row["codes"], learned.identified.get(row["language"] or ONLY, ("", ""))
        for side, at in (("left", 0), ("right", 1)):
            if row["links"] and not same_language(*codes) and seen[at] == codes[1 - at]:
                run.progress.warn(
                    f"The {side} side of {'-'.join(codes)} seems to be in {seen[at]}. Check that "
                    "the two sides, or their languages, are not swapped."
                )
    if figures["found"] and not figures["links"]:
        reason = max(REASONS, key=figures.__getitem__)
        run.progress.warn(
            f"There are no pairs of sentences: all {figures['found']:,} are left out, most as "
            f"{REASONS[reason]}. --keep-all keeps them."
        )
