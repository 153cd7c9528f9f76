"""Judge every pair on the executors."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from urllib.parse import urlsplit

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.core.arrays.ragged import Array, offsets_of, pieces
from hetann_spark.core.features.hosts import site_name
from hetann_spark.core.judge.judge import Judge, Place
from hetann_spark.core.judge.pairs import Pairs
from hetann_spark.core.judge.reasons import EXCLUDED
from hetann_spark.core.judge.unfit import faults
from hetann_spark.core.odds import sentence_tests
from hetann_spark.core.sentences.exclusion import Excluded
from hetann_spark.engine import shuffle
from hetann_spark.stages.judge.columns import (
    DIGITS,
    EVIDENCE,
    FAULT,
    KEYS,
    MEANING,
    ROW,
    SITE,
    SUPPORT,
    WORDS,
)
from hetann_spark.store.sentence_lines import ALIGNMENT, TEXTS
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS

_HELD_BYTES, _JUDGED_BYTES = 32 << 20, 3 << 20  # of all languages, and of one at a time
_PAIR_BYTES = 40  # that a pair counts for beside its text
_ADDRESS = "_address"  # the left id, which need not be valid text
_ADDED = {
    "probability": T.DoubleType(),
    MEANING: T.DoubleType(),
    EVIDENCE: T.DoubleType(),
    SITE: T.StringType(),
    **dict.fromkeys((*KEYS, *WORDS), T.LongType()),
}


def with_verdicts(
    links: DataFrame, judges: Mapping[str, Judge], excluded: Excluded | None
) -> DataFrame:
    schema = T.StructType([*links.schema, *map(T.StructField, _ADDED, _ADDED.values())])
    links = links.withColumn(_ADDRESS, F.col(IDS[0]).cast("string").cast("binary"))
    judged = shuffle.mapped(links, partial(_judge_all, judges, excluded), schema)
    return judged.drop(SUPPORT).withColumn(ROW, F.monotonically_increasing_id())


def _judge_all(
    judges: Mapping[str, Judge], excluded: Excluded | None, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for rows in _gathered(batches):
        for language in rows[RIGHT_LANGUAGE].unique().to_pylist():
            own = rows.filter(pc.equal(rows[RIGHT_LANGUAGE], language))
            left, right = (pc.binary_length(own[one]).to_numpy() for one in TEXTS)
            for start, stop in pieces(offsets_of(left + right + _PAIR_BYTES), _JUDGED_BYTES):
                yield from _judged(judges[language], excluded, own[start:stop]).to_batches()


def _gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Each call of a judge lays its whole table out, so it is given many pairs."""
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        if (size := size + batch.nbytes) >= _HELD_BYTES:
            yield pa.Table.from_batches(held)
            held, size = [], 0
    if held:
        yield pa.Table.from_batches(held)


def _judged(judge: Judge, excluded: Excluded | None, rows: pa.Table) -> pa.Table:
    pairs = Pairs.of(*(rows[name].combine_chunks() for name in TEXTS))
    verdicts = judge.verdicts(pairs, Place(rows[ALIGNMENT].to_numpy(), rows[SUPPORT].to_numpy()))
    fault = pc.coalesce(
        rows[FAULT],
        faults(pairs, verdicts.tests[sentence_tests.LANGUAGE] < 0).cast(rows[FAULT].type),
    )
    if excluded:
        is_held = excluded.held_by(pairs.written).reshape(2, -1).any(axis=0)
        fault = pc.if_else(is_held, pa.scalar(EXCLUDED, fault.type), fault)
    rows = rows.set_column(rows.schema.get_field_index(FAULT), FAULT, fault)
    added = (
        verdicts.probability.round(DIGITS),
        verdicts.tests[sentence_tests.MEANING].round(DIGITS),
        verdicts.words.round(DIGITS),
        _sites(rows[_ADDRESS], np.isnan(rows[SUPPORT].to_numpy())).cast(fault.type),
        *pairs.keys.view(np.int64),
        *pairs.word_counts,
    )
    for name, values in zip(_ADDED, added, strict=True):
        rows = rows.append_column(name, pa.array(values))
    return rows.drop_columns(_ADDRESS)


def _sites(ids: pa.ChunkedArray, has_no_place: Array) -> pa.Array:
    """That of a URL. A pair that hetann did not find has its file for an id and a site."""
    known = pc.dictionary_encode(ids.combine_chunks())
    names = [one.decode(errors="replace") for one in known.dictionary.to_pylist()]
    sites = list(map(_site, names))
    # A mined pair of an earlier result has no place either, but its id is a page's.
    files = [
        site if name.startswith(("http://", "https://")) else name
        for name, site in zip(names, sites, strict=True)
    ]
    each = (pa.array(one, pa.string()).take(known.indices) for one in (files, sites))
    return pc.if_else(has_no_place, *each)


def _site(address: str) -> str | None:
    try:
        host = urlsplit(address).hostname
    except ValueError:
        return None
    return site_name(host.removeprefix("www.")) if host else None
