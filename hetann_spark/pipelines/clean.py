"""`clean`: judge the pairs of sentences of any parallel corpora."""

from collections.abc import Sequence
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.errors import InputError
from hetann_spark.readers import bad_rows
from hetann_spark.readers.columns import ID, ORIGIN, PROBLEM
from hetann_spark.readers.corpora.read import read_corpus
from hetann_spark.readers.scans import require_whole_files
from hetann_spark.stages.judge.columns import FAULT, SUPPORT
from hetann_spark.stages.judge.judge import Candidates, Judged, judge_sentences
from hetann_spark.stages.run import Run
from hetann_spark.store.sentence_lines import ALIGNMENT


class Cleaned(NamedTuple):
    judged: Judged
    skipped: DataFrame | None  # origin, id and reason
    skipped_count: int


def clean(run: Run, inputs: Sequence[str | DataFrame]) -> Cleaned:
    space, settings, progress = run.space, run.settings, run.progress
    with progress.stage("read", "Reading the pairs of sentences"):
        corpus = read_corpus(space.spark, inputs, settings)
        with bad_rows.reading([corpus.rows]):
            rows = space.checkpoint_rows("corpus", lambda: corpus.rows, corpus.rows.schema)
        bad = rows.where(F.col(PROBLEM).isNotNull())
        skipped = bad.select(ORIGIN, F.lit("").alias(ID), F.col(PROBLEM).alias(bad_rows.REASON))
        if count := bad.count():
            require_whole_files(bad)
            if settings.on_bad_rows == "fail":
                raise InputError(bad_rows.complaint("input", skipped, count))
    for note in corpus.notes:
        progress.warn(note)
    # Of a link in one of our results, the earlier verdict tells how firm its place was.
    support = F.when(F.col(ALIGNMENT).isNotNull(), F.least(ALIGNMENT, "probability"))
    links = rows.where(F.col(PROBLEM).isNull())
    links = links.withColumns({SUPPORT: support, FAULT: F.lit(None).cast("string")})
    given = Candidates(links.drop("probability", ORIGIN, PROBLEM), corpus.left_language)
    judged = judge_sentences(run, given)
    if not judged.figures["found"]:
        raise InputError("The input holds no pair of sentences.")
    return Cleaned(judged, skipped if count else None, count)
