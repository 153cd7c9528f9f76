"""How well `hetann align` settles the ends of sentences, on sets with true links.

python -m benchmarks.raw_paragraphs WORK SET.jsonl.gz ...

The sets are those of `benchmarks.sentences`. The sentences of a document become one paragraph.
A written link counts as right if its two sides touch the same true links.
"""

import gzip
import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.dataset import SIDES

_UNSPACED = re.compile(r"(?<=[\u3000-\u9fff\uff00-\uffef”]) (?=[\u3400-\u9fff])")


def _letters(text: str) -> str:
    return re.sub(r"\W", "", text)


class Side:
    """Of one document: its letters, and for each the true link that holds it."""

    def __init__(self, row: dict[str, Any], side: int) -> None:
        sentences = [_letters(one) for one in row[SIDES[side]]]
        links = {n: at for at, link in enumerate(row["gold"]) for n in link[side]}
        self.letters = "".join(sentences)
        self.links = [links.get(n, (side, n)) for n, one in enumerate(sentences) for _ in one]

    def touched(self, text: str) -> set[frozenset[object]]:
        """For each place where the text stands."""
        places = re.finditer(re.escape(_letters(text)), self.letters)
        return {frozenset(self.links[one.start() : one.end()]) for one in places}


def measure(path: Path, work: Path) -> str:
    rows = [json.loads(line) for line in gzip.decompress(path.read_bytes()).splitlines()]
    work.mkdir(parents=True, exist_ok=True)
    for side in SIDES:
        texts = (_UNSPACED.sub("", " ".join(" ".join(row[side]).split())) for row in rows)
        lines = (json.dumps({"id": n, "text": one}) + "\n" for n, one in enumerate(texts))
        (work / f"{side}.jsonl").write_text("".join(lines))
    (work / "pairs.csv").write_text("".join(f"{n},{n}\n" for n in range(len(rows))))
    command = "-m hetann_spark align left.jsonl right.jsonl --pairs pairs.csv -o out --overwrite"
    subprocess.run([sys.executable, *command.split()], cwd=work, check=True, capture_output=True)

    sides = [[Side(row, side) for row in rows] for side in (0, 1)]
    links = list(map(json.loads, (work / "out/sentences.jsonl").read_bytes().splitlines()))
    right = 0
    for link in links:
        left, other = (
            own[link["left_id"]].touched(link[f"{name}_text"])
            for own, name in zip(sides, SIDES, strict=True)
        )
        right += bool(left & other)
    return f"{right / len(links):.3f} of {len(links):,} links"


if __name__ == "__main__":
    for name in sys.argv[2:]:
        print(Path(name).name, measure(Path(name), Path(sys.argv[1])), flush=True)
