"""Documents composed of a corpus's true pairs of lines, for fitting the weights of the odds."""

import random
import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks import debian
from benchmarks.dataset import SIDES, Dataset

Pair = tuple[str, str]


def write_retold(corpus: Dataset, out: Path) -> None:
    """Articles on one subject each, of which either side tells a part, and some of another's."""
    lines, draw = sorted(_lines(corpus), key=_subject), random.Random(0)

    def told(side: int, start: int, own: list[Pair]) -> str:
        share = draw.uniform(0.2, 1)
        kept = [one for at, one in enumerate(own) if draw.random() < share + 0.5 * (at == 0)]
        related = draw.sample(lines[max(start - 12, 0) : start + 12], draw.randint(0, 2))
        return " ".join(one[side] for one in (kept or own[:1]) + related)

    articles = ((at, lines[at : at + draw.randint(2, 6)]) for at in range(0, len(lines) - 6, 4))
    _write([(told(0, *one), told(1, *one)) for one in articles], out)


def write_families(corpus: Dataset, out: Path) -> None:
    """Pages that share a few lines with their family. Their own lines begin alike."""
    lines, draw = sorted(_lines(corpus)), random.Random(0)

    def pages() -> Iterator[Pair]:
        at = 0
        while at < len(lines):
            shared, size = draw.sample(lines, draw.randint(1, 4)), draw.choice((1, 1, 1, 2, 3, 5))
            for own in lines[at : at + size]:
                left, right = (
                    " ".join(_closed(one[side]) for one in (*shared, own)) for side in (0, 1)
                )
                yield left, right
            at += size

    _write(list(pages()), out)


def _lines(corpus: Dataset) -> list[Pair]:
    left, right = (
        {row["id"]: row["text"] for row in corpus.table(one).to_pylist()} for one in SIDES
    )
    return [(left[row["left_id"]], right[row["right_id"]]) for row in corpus.gold().to_pylist()]


def _subject(pair: Pair) -> tuple[list[str], str]:
    """The names in the left text."""
    return re.findall(r"(?<=[a-z,] )[A-Z]\w+", pair[0]), pair[0]


def _closed(line: str) -> str:
    return line if line.endswith(tuple(".?!")) else f"{line}."


def _write(pairs: list[Pair], out: Path) -> None:
    left, right = ({str(n): one[side] for n, one in enumerate(pairs)} for side in (0, 1))
    debian.write_corpus(left, right, out)
