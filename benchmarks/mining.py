"""How well `match --sentences` finds pairs of sentences on pages that translate no other page.

python -m benchmarks.mining CORPUS WORK

CORPUS has `left.jsonl.gz`, `right.jsonl.gz` and `gold.tsv.gz`, with a sentence for each document.
Each side's sentences are packed at random into pages of ten lines, in the folder WORK.
"""

import gzip
import json
import random
import subprocess
import sys
from pathlib import Path

from benchmarks.dataset import SIDES

_PAGE = 10

Pages = list[list[tuple[str, str]]]  # the ids and texts of each page's lines


def packed(path: Path) -> Pages:
    rows = map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
    lines = [(str(row["id"]), " ".join(row["text"].split())) for row in rows]
    random.Random(path.name).shuffle(lines)
    return [lines[at : at + _PAGE] for at in range(0, len(lines), _PAGE)]


def line_of(page: list[tuple[str, str]], text: str) -> str | None:
    """A line may hold several sentences, so a link's side may be a part of it."""
    return min(((len(line), name) for name, line in page if text in line), default=(0, None))[1]


def main(corpus: Path, work: Path) -> None:
    sides = [packed(corpus / f"{side}.jsonl.gz") for side in SIDES]
    files = [work / f"{side}.jsonl" for side in SIDES]
    work.mkdir(parents=True, exist_ok=True)
    for file, pages in zip(files, sides, strict=True):
        texts = ("\n".join(line for _, line in page) for page in pages)
        file.write_text(
            "".join(json.dumps({"id": n, "text": one}) + "\n" for n, one in enumerate(texts))
        )
    command = "match", *files, "--sentences", "--overwrite", "--quiet", "-o", work / "out"
    subprocess.run([sys.executable, "-m", "hetann_spark", *command], check=True)

    links = list(map(json.loads, (work / "out/sentences.jsonl").read_bytes().splitlines()))
    found = {
        tuple(
            line_of(sides[at][link[f"{side}_id"]], link[f"{side}_text"])
            for at, side in enumerate(SIDES)
        )
        for link in links
    }
    lines = gzip.decompress((corpus / "gold.tsv.gz").read_bytes()).decode().splitlines()
    gold = {tuple(line.split("\t")) for line in lines[1:]}
    right = len(found & gold)
    print(
        f"F1 {2 * right / (len(found) + len(gold)):.3f}, precision {right / max(len(found), 1):.3f}"
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
