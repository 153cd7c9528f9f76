"""Write the links of sentences: as a table, as TMX 1.4, or as the files of Moses and OPUS."""

from collections.abc import Iterator, Mapping, Sequence

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark._version import __version__
from hetann_spark.files.base import join
from hetann_spark.store.text_files import write_lines, write_parallel_lines
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS, printable, write_rows

SENTENCES = "sentences"
NUMBERS, TEXTS = ("left_sentences", "right_sentences"), ("left_text", "right_text")

# What XML 1.0 forbids, and what any reader of lines may take for a line's end or a column's.
_UNSAFE = r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]+"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}

Codes = Mapping[str | None, Sequence[str]]  # of both sides, for each right language


def link_order(links: DataFrame) -> list[Column]:
    """That of the texts, for each language."""
    first = [F.col(RIGHT_LANGUAGE)] * (RIGHT_LANGUAGE in links.columns)
    return [*first, *map(F.col, IDS), F.col(NUMBERS[0])[0]]


def write_sentences(links: DataFrame, folder: str, format: str, codes: Codes) -> list[str]:
    """Returns the names of what it wrote."""
    if format == "moses":
        return [name for own in _endings(codes) for name in _write_moses(links, folder, *own)]
    name, in_order = f"{SENTENCES}.{format}", links.orderBy(*link_order(links))
    if format == "tmx":
        head, foot = _tmx_head(next(iter(codes.values()))[0]), "</body>\n</tmx>\n"
        write_lines(in_order.select(_tmx_unit(codes)), join(folder, name), head, foot)
    elif format == "jsonl":
        fields = (printable(one, format).alias(one.name) for one in links.schema)
        write_lines(in_order.select(F.to_json(F.struct(*fields))), join(folder, name))
    else:
        rows = in_order if format == "parquet" else links
        name = write_rows(rows, link_order(links), folder, SENTENCES, format)
    return [name]


def _plain(name: str) -> Column:
    return F.regexp_replace(F.col(name).cast("string"), _UNSAFE, " ")


def _origin() -> dict[str, Column]:
    """Where a link is from, and how likely it is."""
    numbers = {name: F.array_join(F.col(name).cast("array<string>"), " ") for name in NUMBERS}
    probability = {"probability": F.col("probability").cast("string")}
    return {name: _plain(name) for name in IDS} | numbers | probability


def _tmx_head(source: str) -> str:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<tmx version="1.4">\n'
        f'<header creationtool="hetann-spark" creationtoolversion="{__version__}" '
        f'segtype="sentence" o-tmf="hetann-spark" adminlang="en" srclang="{source}" '
        'datatype="plaintext"/>\n<body>\n'
    )


def _tmx_unit(codes: Codes) -> Column:
    def escaped(text: Column) -> Column:
        for character, entity in _ESCAPES.items():
            text = F.replace(text, F.lit(character), F.lit(entity))
        return text

    def code(side: int) -> Column:
        if None in codes:
            return F.lit(codes[None][side])
        table = (F.lit(one) for name, own in codes.items() for one in (name, own[side]))
        return F.create_map(*table)[F.col(RIGHT_LANGUAGE)]

    parts = [F.lit("<tu>\n")]
    for name, value in _origin().items():
        opening = f'  <prop type="x-{name.replace("_", "-")}">'
        parts += [F.lit(opening), escaped(value), F.lit("</prop>\n")]
    for side, name in enumerate(TEXTS):
        parts += [F.lit('  <tuv xml:lang="'), code(side), F.lit('"><seg>')]
        parts += [escaped(_plain(name)), F.lit("</seg></tuv>\n")]
    return F.concat(*parts, F.lit("</tu>"))


def _endings(codes: Codes) -> Iterator[tuple[str | None, str, str]]:
    """Each language with the endings of its two files, which must differ from all others."""
    taken = set()
    for number, (language, (left, right)) in enumerate(codes.items(), 1):
        if len({left, right, "ids"}) < 3 or right in taken:
            left, right = "left", "right" + str(number) * (len(codes) > 1)
        taken.add(right)
        yield language, left, right


def _write_moses(
    links: DataFrame, folder: str, language: str | None, left: str, right: str
) -> list[str]:
    """A file for each side, and one that tells where each line is from."""
    own = links.where(F.col(RIGHT_LANGUAGE) == language) if language else links
    lines = {left: _plain(TEXTS[0]), right: _plain(TEXTS[1])}
    lines["ids"] = F.concat_ws("\t", *_origin().values())
    files = {f"{SENTENCES}.{left}-{right}.{ending}": one for ending, one in lines.items()}
    paths = {join(folder, name): line for name, line in files.items()}
    write_parallel_lines(own, link_order(own), paths)
    return list(files)
