"""Draw the bounded sample of the pairs from which the driver learns the aligner."""

from dataclasses import dataclass
from itertools import accumulate

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.sentences.sample import SAMPLE_CHARACTERS
from hetann_spark.readers.columns import whole_text
from hetann_spark.stages.sentences.pairs import HASH, SIZE
from hetann_spark.store.sentences import TEXTS
from hetann_spark.store.writers import IDS

_MOST_PAIRS = 20_000
_BEGINNING = 5_000  # characters
_LEAST_PIECE = 100_000  # characters of a long pair


@dataclass(frozen=True)
class Sample:
    ids: list[tuple[str, str]]
    texts: list[tuple[str, str]]


def draw_sample(paired: DataFrame) -> Sample:
    """The pairs with the lowest hashes. A long one gives its beginning and its end."""
    rows = paired.where(F.col(SIZE) > 0)
    firsts = rows.select(HASH, SIZE).orderBy(HASH, SIZE).take(_MOST_PAIRS)
    if not firsts:
        return Sample([], [])
    is_whole = sum(size for _, size in firsts) <= SAMPLE_CHARACTERS
    piece = SAMPLE_CHARACTERS if is_whole else max(SAMPLE_CHARACTERS // len(firsts), _LEAST_PIECE)
    count = sum(one <= SAMPLE_CHARACTERS for one in accumulate(min(n, piece) for _, n in firsts))

    def cut(name: str) -> Column:
        half = (F.length(name) * (piece / 2) / F.col(SIZE)).cast("int")
        ends = F.concat_ws("\n\n", F.left(F.col(name), half), F.right(F.col(name), half))
        return F.when(F.col(SIZE) > piece, ends).otherwise(F.col(name))

    ids = (F.col(name).cast("binary") for name in IDS)
    chosen = rows.where(F.col(HASH) <= firsts[count - 1][0]).select(HASH, *ids, *map(cut, TEXTS))
    found = sorted(map(tuple, chosen.collect()))
    names = [(row[1].decode(errors="replace"), row[2].decode(errors="replace")) for row in found]
    return Sample(names, [(row[3], row[4]) for row in found])


def some_texts(documents: DataFrame, count: int) -> list[str]:
    """The beginnings of random documents."""
    rows = documents.select(F.left(whole_text(documents), F.lit(_BEGINNING)).alias("text"))
    return [text for (text,) in rows.orderBy(F.xxhash64("text")).take(count)]
