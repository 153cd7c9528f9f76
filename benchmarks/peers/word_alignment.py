"""OpusFilter's WordAlignFilter, which scores a pair by eflomal's alignment, beside `hetann clean`.

python benchmarks/peers/word_alignment.py JUDGED.jsonl.gz     its AUC on people's verdicts
python benchmarks/peers/word_alignment.py LEFT RIGHT          its time on two Moses files

It needs an environment of its own, with `opusfilter` and `eflomal`. It learns from the pairs that
it scores, as we do. Of four ways to make one score of its two, the best counts.
"""

import gzip
import json
import re
import sys
import time
from pathlib import Path

import numpy as np
from opusfilter.word_alignment import WordAlignFilter

_FEWEST_BAD = 20


def scores(pairs: list[tuple[str, str]]) -> np.ndarray:
    """Shape (pairs, 2), and low for a good pair. The words are split off and in lower case."""
    tokens = ([" ".join(re.findall(r"\w+|\S", one.lower())) for one in pair] for pair in pairs)
    return np.array(list(WordAlignFilter().score(tokens)))


def aucs(rows: list[dict[str, str]]) -> list[float]:
    own = scores([(row["left_text"], row["right_text"]) for row in rows])
    verdicts = np.array([row["verdict"] for row in rows])
    gaps = (
        one[verdicts == "good", None] - one[verdicts == "bad"]
        for one in (own.mean(axis=1), own.max(axis=1), *own.T)
    )
    return [float((1 - np.sign(one)).mean() / 2) for one in gaps]


def main(first: str, second: str = "") -> None:
    if second:
        started = time.monotonic()
        sides = (Path(one).read_text().split("\n")[:-1] for one in (first, second))
        count = len(scores(list(zip(*sides, strict=True))))
        return print(f"{count:,} pairs in {time.monotonic() - started:.0f} s")
    rows = [json.loads(line) for line in gzip.decompress(Path(first).read_bytes()).splitlines()]
    languages = sorted({row["right_language"] for row in rows})
    each = ([row for row in rows if row["right_language"] == name] for name in languages)
    found = [aucs(own) for own in each if sum(x["verdict"] == "bad" for x in own) >= _FEWEST_BAD]
    print(f"AUC {np.mean(found, axis=0).max():.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
