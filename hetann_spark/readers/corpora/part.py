"""What the reader of each form gives: rows with a text in each of several languages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.readers.columns import FILE, ORIGIN, POSITION, PROBLEM, kept_names
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.settings.declared import Settings

# Arrays with an item for each text. The first id and the first numbers may stand for all.
TEXTS, IDS, NUMBERS = "texts", "ids", "numbers"
# Only if the languages vary from row to row: one for each text, with tabs between them.
LABELS = "labels"
PROBABILITIES = ("alignment_probability", "probability")
# The columns that only hetann's own results have. The first four tell such a result.
OWN = ("left_id", "right_id", "left_sentences", "right_sentences", *PROBABILITIES)
SAMPLED_ROWS = 200

Sample = Sequence[tuple[Sequence[str | None], str | None]]  # the texts and labels of some rows


@dataclass(frozen=True)
class Part:
    """Some files, a table or a DataFrame, with one set of languages."""

    name: str
    rows: DataFrame  # as `part_rows` gives them
    languages: Sequence[str]  # tags, the left one first; empty strings where nothing names one
    sample: Callable[[], Sample] | None = None  # only if `languages` may lack some


@dataclass(frozen=True)
class Reading:
    """What the readers of all forms share in one call."""

    spark: SparkSession
    settings: Settings
    depths: Mapping[str, int]  # by path: how many of its last parts tell it from all others
    notes: list[str]

    def short_name(self, files: Sequence[InputFile], path: Column) -> Column:
        return F.substring_index(path, "/", -max(self.depths[one.path] for one in files))


def place(unit: str) -> Column:
    return F.concat_ws(", ", FILE, F.concat(F.lit(f"{unit} "), F.col(POSITION).cast("string")))


def part_rows(
    rows: DataFrame, texts: Column, ids: Sequence[Column], own: Mapping[str, Column]
) -> DataFrame:
    """`rows` have a position, origin and problem, and perhaps labels and kept columns.

    Of `OWN`, `own` has what the input has, in any type. Where `alignment_probability` is not
    among them, the result is of an earlier release, which called that figure `probability`.
    """
    ids, numbers = list(ids), [F.array(F.col(POSITION).cast("int"))]
    figures: list[Column | None] = [None, None]
    if all(name in own for name in OWN[:4]):
        ids = [F.coalesce(own[name].cast("string"), ids[0]) for name in OWN[:2]]
        spelt = (own[name].cast("string") for name in OWN[2:4])
        found = (F.regexp_extract_all(one, F.lit(r"(\d{1,9})")).cast("array<int>") for one in spelt)
        numbers = [F.when(F.size(one) > 0, one).otherwise(numbers[0]) for one in found]
        figures = [*(own[name] for name in PROBABILITIES if name in own), None, None]
    return rows.select(
        texts.alias(TEXTS),
        F.array(*ids).alias(IDS),
        F.array(*numbers).alias(NUMBERS),
        *(_double(one).alias(name) for name, one in zip(PROBABILITIES, figures, strict=False)),
        *{LABELS} & {*rows.columns},
        *kept_names(rows),
        ORIGIN,
        PROBLEM,
    )


def _double(figure: Column | None) -> Column:
    text = (F.lit(None) if figure is None else figure).cast("string")
    return F.when(text.rlike(r"^\d+(\.\d*)?([eE][-+]?\d+)?$"), text).cast("double")
