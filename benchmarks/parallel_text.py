"""How many of a corpus's true pairs of sentences come out of `hetann match` and `hetann align`.

python -m benchmarks.parallel_text OUT CORPUS LEFT.xz RIGHT.xz

Line n of both packed files is one document of the corpus. Tabs part its sentences, and the k-th of
each side are translations. Blanks do not count in a comparison.
"""

import json
import lzma
import sys
from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate
from pathlib import Path

from benchmarks.dataset import SIDES, Dataset


def judge(out: str, corpus: str, *packed: str) -> dict[str, float]:
    """A link is `in_step` if its sides lie in the same true pairs, however it cuts them."""
    sides = [_documents(Path(one)) for one in packed]
    each = (pair for both in zip(*sides, strict=True) for pair in zip(*both, strict=True))
    gold = {(left, right) for left, right in each if left and right and left != right}
    numbers = [
        _line_numbers(Dataset(Path(corpus)), *both) for both in zip(SIDES, sides, strict=True)
    ]
    with Path(out, "sentences.jsonl").open(encoding="utf-8", newline="\n") as lines:
        links = list(map(json.loads, lines))
    found, in_step = set(), 0
    for link in links:
        texts = tuple(_squeezed(link[f"{side}_text"]) for side in SIDES)
        found.add(texts)
        left, right = (own[link[f"{side}_id"]] for side, own in zip(SIDES, numbers, strict=True))
        in_step += texts in gold or any(
            _covered(sides[0][n], texts[0]) == _covered(sides[1][n], texts[1]) for n in left & right
        )
    return {
        "true_pairs": len(gold),
        "links": len(links),
        "recall": len(found & gold) / len(gold),
        "exact": len(found & gold) / len(found),
        "in_step": in_step / len(links),
        "stated": sum(link["probability"] for link in links) / len(links),
    }


def _squeezed(text: str) -> str:
    return "".join(text.split())


def _documents(path: Path) -> list[list[str]]:
    with lzma.open(path, "rt", encoding="utf-8", newline="\n") as lines:
        return [list(map(_squeezed, line.split("\t"))) for line in lines]


def _line_numbers(corpus: Dataset, side: str, documents: list[list[str]]) -> dict[str, set[int]]:
    """The lines that have each id's text."""
    lines = defaultdict(set)
    for number, sentences in enumerate(documents):
        lines["".join(sentences)].add(number)
    return {row["id"]: lines[_squeezed(row["text"])] for row in corpus.table(side).to_pylist()}


def _covered(sentences: list[str], text: str) -> tuple[int, int]:
    """The first and the last sentence that have a part of the text."""
    start, ends = "".join(sentences).index(text), list(accumulate(map(len, sentences)))
    return bisect_right(ends, start), bisect_right(ends, start + len(text) - 1)


if __name__ == "__main__":
    print(*(f"{name} {round(value, 4):,}" for name, value in judge(*sys.argv[1:]).items()))
