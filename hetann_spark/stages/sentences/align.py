"""The stage that aligns sentences: for each right language, learn an aligner and apply it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.features.languages import languages_of_sides
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.sentences.encoded import LinkEncoder, sample_of
from hetann_spark.core.sentences.learn import learn
from hetann_spark.core.sentences.sample import Languages, Shown, bounded, pair_of, shown
from hetann_spark.engine import shuffle
from hetann_spark.errors import InputError
from hetann_spark.readers.languages.codes import tag_of
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.documents.sides import Sides
from hetann_spark.stages.encoder.sentences import wanted_sentences
from hetann_spark.stages.encoding import Encoding
from hetann_spark.stages.languages import for_each_language
from hetann_spark.stages.learn.saved import model_of
from hetann_spark.stages.run import Run
from hetann_spark.stages.sentences.links import TOTALS, Rows, aligned
from hetann_spark.stages.sentences.pairs import (
    IS_COPY,
    IS_UNTRANSLATED,
    SIZE,
    complaint,
    paired_texts,
    without_partner,
)
from hetann_spark.stages.sentences.sample import Sample, draw_sample, some_texts
from hetann_spark.store.sentence_lines import ALIGNMENT, NUMBERS
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS

_IDENTIFIED_TEXTS = 50
_COUNTS = "left_sentences", "right_sentences", "left_linked", "right_linked"
_ALIGNERS_SHARE = 2 / 3  # of the encoder's budget. The judge gets the rest


class _Job(NamedTuple):
    """The pairs of one right language, and the documents of both sides."""

    pairs: DataFrame
    left: CheckedSide
    right: CheckedSide


class Alignment(NamedTuple):
    rows: Rows  # of all languages, with ids as strings
    figures: dict[str, dict[str, Any]]  # by right language: its `codes`, and counts
    models: dict[str, Fitted | None]
    shown: list[Shown]
    contrast: float  # the encoder's, or 0


class _Aligned(NamedTuple):
    """The outcome for one right language."""

    rows: DataFrame
    counts: dict[str, int]  # of the pairs of documents
    codes: tuple[str, str]  # of both sides' languages
    shown: list[Shown]
    contrast: float  # the encoder's, or 0


def languages_of(pairs: DataFrame, settings: Settings) -> dict[str | None, int]:
    """The pairs of each right language, the most first. None stands for those that name none."""
    if not settings.left_language:
        return {}
    counts = dict(map(tuple, pairs.groupBy(_language(pairs)).count().collect()))
    return dict(sorted(counts.items(), key=lambda one: (-one[1], one[0] or "")))


def _language(pairs: DataFrame) -> Column:
    return F.col(RIGHT_LANGUAGE) if RIGHT_LANGUAGE in pairs.columns else F.lit(None).cast("string")


def _jobs(pairs: DataFrame, sides: Sides, settings: Settings, for_all: bool) -> dict[str, _Job]:
    """Unless it is `for_all`, a language without pairs gets no job, if another has any."""
    first, *others = sides.rights
    if not settings.left_language or not others:
        return {first: _Job(pairs, sides.left, sides.rights[first])}
    if None in (counts := languages_of(pairs, settings)):
        raise InputError(
            "The pairs do not say which language each is of. They need the column right_language "
            "of the matches, which the format wmt lacks."
        )
    return {
        name: _Job(pairs.where(_language(pairs) == name), sides.left, sides.rights[name])
        for name in dict.fromkeys([*filter(None, counts), *[*sides.rights] * for_all] or [first])
    }


def align_sentences(
    run: Run, pairs: DataFrame, sides: Sides, models: Mapping[str, Fitted], with_rest: bool
) -> Alignment:
    """`models` are by right language. Where one fits, the aligner starts from its lexicon.

    `with_rest` also gives the sentences without a link, those of unpaired documents too.
    """
    jobs = _jobs(pairs, sides, run.settings, with_rest)
    rooms, own_models = (
        _rooms(jobs, run.encoding),
        {name: model_of(name, jobs, models) for name in jobs},
    )

    def align_one(own: Run, name: str) -> _Aligned:
        return _align(own, name, jobs[name], own_models[name], rooms.get(name, 0), with_rest)

    each = for_each_language(replace(run, space=run.space.within("sentences")), jobs, align_one)
    rows = shuffle.stacked(
        [one.rows.withColumn(RIGHT_LANGUAGE, F.lit(name)) for name, one in each.items()]
    )
    counts = _counts(rows, run.settings.min_probability)
    figures = {
        name: {
            "codes": list(one.codes),
            **one.counts,
            **counts.get(name, dict.fromkeys(_COUNTS, 0)),
        }
        for name, one in each.items()
    }
    first, *others = [one.shown for one in each.values() if one.shown] or [[]]
    contrast = max(one.contrast for one in each.values())
    return Alignment(
        Rows.of(rows), figures, own_models, [*first, *(one[0] for one in others)], contrast
    )


def _rooms(jobs: Mapping[str, _Job], encoding: Encoding | None) -> dict[str, int]:
    """The encoder's budget, shared among the languages by their pairs."""
    if not encoding:
        return {}
    counts = {name: job.pairs.count() if len(jobs) > 1 else 1 for name, job in jobs.items()}
    budget = int(_ALIGNERS_SHARE * encoding.budget)
    return {name: budget * n // max(sum(counts.values()), 1) for name, n in counts.items()}


def _align(
    run: Run, name: str, job: _Job, model: Fitted | None, room: int, with_rest: bool
) -> _Aligned:
    """`room` is this language's share of the encoder's budget."""
    space, settings, progress, encoding = run.space, run.settings, run.progress, run.encoding
    known = model.scoring.translations if model else Translations.empty()
    documents = job.left.documents, job.right.documents
    with progress.stage("texts", "Fetching the texts of the pairs"):
        paired = paired_texts(space, job.pairs, documents)
        counted = F.count("*"), F.count(SIZE), F.count_if(IS_UNTRANSLATED), F.count_if(IS_COPY)
        ((total, whole, copies, withheld),) = paired.agg(*counted).collect()
        if whole < total:
            if settings.on_bad_rows == "fail":
                raise InputError(
                    f"{complaint(paired)} Check the ids and their column. The ids of a text file "
                    "are its line numbers, and those of a folder its files' names."
                )
            progress.warn(f"{complaint(paired)} They are left out.")
            paired = paired.where(F.col(SIZE).isNotNull())
        translated = paired.where(~F.col(IS_UNTRANSLATED))
    with progress.stage("aligner", "Learning to align sentences"):
        sample = draw_sample(translated)
        tags = _tags(name, sample, job, settings)
        first, second = (tag.partition("-")[0] for tag in tags)
        languages: Languages = (None, None) if settings.split == "lines" else (first, second)
        pairs = [pair_of(left, right, languages) for left, right in sample.texts]
        aligner = space.checkpoint_value("aligner", lambda: learn(bounded(pairs), known))
    if encoding and whole > copies:
        learned_from = bounded(pairs)
        chosen = aligner.links(learned_from)
        some = sample_of(learned_from, chosen, room)
        store = partial(wanted_sentences, translated, aligner, languages, some, room)
        _, keys, _ = encoding.encode(space, "encoded", store, room)
        vectors = encoding.known.only(keys)
        aligner = replace(aligner, encoder=LinkEncoder.of(vectors, learned_from, chosen))
    chosen_pairs, count = (paired, whole) if settings.keep_all else (translated, whole - copies)
    with progress.stage("align", f"Aligning the sentences of {count:,} pairs"):
        if with_rest:
            chosen_pairs = chosen_pairs.unionByName(without_partner(paired, documents), True)
        rows = aligned(space, chosen_pairs, aligner, languages, with_rest)
        contrast = aligner.encoder.contrast if aligner.encoder else 0.0
        withheld *= not settings.keep_all  # the match has counted them
        counts = {"pairs": whole - withheld, "untranslated_pairs": copies - withheld}
        return _Aligned(rows, counts, tags, shown(aligner, sample.ids, pairs), contrast)


def _tags(name: str, sample: Sample, job: _Job, settings: Settings) -> tuple[str, str]:
    codes = settings.languages or (settings.left_language, name)
    if not all(codes):
        left, right = (
            [one[at] for one in sample.texts[:_IDENTIFIED_TEXTS]]
            or some_texts(own.documents, _IDENTIFIED_TEXTS)
            for at, own in enumerate((job.left, job.right))
        )
        codes = languages_of_sides(left, right)
    return tag_of(str(codes[0])), tag_of(str(codes[1]))


def _counts(rows: DataFrame, min_probability: float) -> dict[str, dict[str, int]]:
    """Of the pairs, for each language that has any sentences."""
    linked = (F.when(F.col(ALIGNMENT) >= min_probability, F.size(name)) for name in NUMBERS)
    paired = rows.dropna(subset=list(IDS)).groupBy(RIGHT_LANGUAGE)
    sums = paired.agg(*map(F.sum, TOTALS), *map(F.sum, linked)).fillna(0)
    return {name: dict(zip(_COUNTS, own, strict=True)) for name, *own in sums.collect()}
