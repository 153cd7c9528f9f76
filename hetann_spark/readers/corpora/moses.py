"""Plain lines: a file for each language, as Moses and OPUS have it, or two texts with a tab."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from functools import partial, reduce
from itertools import islice

from pyspark.sql import Column
from pyspark.sql import functions as F

from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name
from hetann_spark.files.locations import some_of
from hetann_spark.readers.columns import FILE, ORIGIN, POSITION, PROBLEM
from hetann_spark.readers.corpora.languages import SIDE_WORDS, language_named, languages_in
from hetann_spark.readers.corpora.part import (
    OWN,
    SAMPLED_ROWS,
    Part,
    Reading,
    Sample,
    part_rows,
    place,
)
from hetann_spark.readers.scans import UNREAD, Record, parse_files, string_fields
from hetann_spark.readers.stored.decoding import INVALID_BYTES, is_damaged
from hetann_spark.readers.stored.input_file import InputFile

_NAME = re.compile(r"(.*?)([^./]*?)(\.txt)?(\.(gz|bz2|xz|zst))?", re.DOTALL)
_LEFT_WORDS, _RIGHT_WORDS = map(set, zip(*SIDE_WORDS, strict=True))
_LENGTH = 0  # the position of the row that holds a file's number of lines


def stem_and_ending(path: str) -> tuple[str, str]:
    """`a/train.` and `en` for `a/train.en.txt.gz`."""
    folder = path.removesuffix(base_name(path))
    found = _NAME.fullmatch(base_name(path))
    return (folder + found[1], found[2]) if found else (path, "")


def is_side(file: InputFile) -> bool:
    """Whether its ending names a language or a side."""
    stem, ending = stem_and_ending(file.path)
    is_word = ending.rstrip("0123456789") in _LEFT_WORDS | _RIGHT_WORDS
    is_repeated = bool(
        re.search(rf"[./]({re.escape(ending)}-\w+|\w+-{re.escape(ending)})\.$", stem)
    )
    return is_word or is_repeated or bool(language_named(ending))


def partners(
    files: Sequence[InputFile], named: Set[str], notes: list[str]
) -> list[list[InputFile]]:
    """The files that go together, the left one first. `named` are the paths that the user gave."""
    groups: list[list[InputFile]] = []
    lone = list(files)
    for key in (str, base_name):  # within a folder, and then across folders
        by_stem = defaultdict(list)
        for file in filter(is_side, lone):
            by_stem[key(stem_and_ending(file.path)[0] + ".")].append(file)
        found = [one for one in by_stem.values() if len(one) == len(_endings(one)) > 1]
        groups += [sorted(one, key=partial(_rank, named)) for one in found]
        paired = {file.path for one in found for file in one}
        lone = [file for file in lone if file.path not in paired]
    sides = list(filter(is_side, lone))
    may_pair = all(file.path in named for file in lone) or not (sides or groups)
    if len(lone) == 2 and may_pair and len(_endings(sides)) == len(sides):
        notes.append(f"{lone[0].path} is taken as the left side, and {lone[1].path} as the right.")
        return [*groups, lone]
    for file in lone:
        if file.path in named or is_side(file):
            raise InputError(
                f"{file.path} has one text a line, and no file with its translations goes with "
                "it. Give both files, with names that differ only in the language, such as "
                "train.en and train.de."
            )
    if lone:
        names = some_of([base_name(file.path) for file in lone], 5)
        notes.append(f"These files have no partner and were left out: {names}.")
    return groups


def _endings(files: Sequence[InputFile]) -> set[str]:
    return {stem_and_ending(file.path)[1] for file in files}


def _rank(named: Set[str], file: InputFile) -> tuple[bool, ...]:
    """The name tells the left side, or else the user's order. In a folder, English is first."""
    stem, ending = stem_and_ending(file.path)
    is_first = ending in _LEFT_WORDS or bool(re.search(rf"\b{re.escape(ending)}-[\w-]+\.$", stem))
    return not is_first, file.path not in named and language_named(ending) != "en"


def moses_part(
    reading: Reading, files: Sequence[InputFile], ids_file: InputFile | None = None
) -> Part:
    """The lines are joined by their numbers, since a task can reach only one remote file."""
    every = [*files, *filter(None, [ids_file])]
    lines = [F.col(f"line_{at}") for at in range(len(every))]
    frames = (
        parse_files(reading.spark, [file], _parse_lines, string_fields(["line"])).toDF(
            f"line_{at}", f"{FILE}_{at}", f"{PROBLEM}_{at}", POSITION
        )
        for at, file in enumerate(every)
    )
    rows = reduce(lambda one, other: one.join(other, POSITION, "full"), frames)

    def of_faulty(name: str) -> Column:
        has_fault = (F.col(f"{PROBLEM}_{at}").isNotNull() for at in range(len(every)))
        return F.coalesce(*(F.when(one, F.col(f"{name}_{at}")) for at, one in enumerate(has_fault)))

    counts = (F.concat(F.lit(f"{one.path} has "), n) for one, n in zip(every, lines, strict=True))
    unequal = F.concat(
        F.lit(f"{UNREAD}The numbers of lines differ: "),
        F.concat_ws(" and ", *counts),
        F.lit(". Each line must translate the same line of the other file, so mend the files."),
    )
    is_length = F.col(POSITION) == _LENGTH
    problem = F.when(is_length & (F.least(*lines) != F.greatest(*lines)), unequal)
    rows = rows.select(
        *lines,
        F.when(~is_length, F.col(POSITION)).alias(POSITION),
        F.coalesce(of_faulty(FILE), F.lit(files[0].path)).alias(FILE),
        F.coalesce(of_faulty(PROBLEM), problem).alias(PROBLEM),
    ).where(F.col(POSITION).isNotNull() | F.col(PROBLEM).isNotNull())

    cells = F.split(lines[-1], "\t")
    names = (*OWN[:4], *reversed(OWN[4:]))
    width = len(ids_file.head_lines[0].split("\t")) if ids_file and ids_file.head_lines else 0
    own = {name: F.get(cells, at) for at, name in enumerate(names[:width])}
    ids = [reading.short_name([file], F.lit(file.path)) for file in files]
    rows = part_rows(
        rows.withColumn(ORIGIN, place("line")), F.array(*lines[: len(files)]), ids, own
    )

    def sample() -> Sample:
        heads = (file.decoded(file.head).split("\n")[:SAMPLED_ROWS] for file in files)
        return [(texts, None) for texts in zip(*heads, strict=False)]

    languages = [language_named(stem_and_ending(file.path)[1]) for file in files]
    return Part(" with ".join(file.path for file in files), rows, languages, sample)


def _parse_lines(file: InputFile) -> Iterator[Record]:
    number = 0
    for number, line in enumerate(file.lines("\n"), 1):
        if is_damaged(line):
            yield Record(number, problem=INVALID_BYTES)
        else:
            yield Record(number, [_without_end(line)])
    yield Record(_LENGTH, [f"{number:,}"])


def _without_end(line: str) -> str:
    return line.removesuffix("\n").removesuffix("\r")


def is_tabbed(file: InputFile) -> bool:
    """Whether its first line and most others have two cells."""
    tabs = [line.count("\t") for line in file.head_lines[:SAMPLED_ROWS] if line.strip("\r\n")]
    return tabs[:1] == [1] and 2 * tabs.count(1) > len(tabs)


def tabbed_part(reading: Reading, files: list[InputFile]) -> Part:
    """There is no header and no quoting, so a sentence keeps the quotes round it."""
    rows = parse_files(reading.spark, files, _parse_tabbed, string_fields(["left", "right"]))
    ids = [reading.short_name(files, F.col(FILE))]
    rows = part_rows(rows.withColumn(ORIGIN, place("line")), F.array("left", "right"), ids, {})

    def sample() -> Sample:
        lines = islice(files[0].head_lines, SAMPLED_ROWS)
        return [(_without_end(one).split("\t"), None) for one in lines if one.count("\t") == 1]

    languages = languages_in(base_name(files[0].path)) or ["", ""]
    return Part(files[0].path, rows, languages, sample)


def _parse_tabbed(file: InputFile) -> Iterator[Record]:
    for number, line in enumerate(file.lines("\n"), 1):
        cells = _without_end(line).split("\t")
        if is_damaged(line):
            yield Record(number, problem=INVALID_BYTES)
        elif len(cells) == 2:
            yield Record(number, cells)
        elif line.strip():
            problem = f"has {len(cells) - 1} tabs where 1 is expected: {line.strip()[:60]}"
            yield Record(number, problem=problem)
