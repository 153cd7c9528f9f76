"""`review.tsv` is filled in and given back, and its verdicts bind."""

import csv
import json
import re
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from hetann_spark import Model
from hetann_spark.cli import main

SENTENCES = Path(__file__).parents[2] / "examples" / "sentences"
ID = "={}\\"  # a spreadsheet would run it, and TSV escapes its end


def found(out):
    rows = map(json.loads, (out / "matches.jsonl").read_text().splitlines())
    return {(row["left_id"], row["right_id"]): row["probability"] for row in rows}


def plain(cell):
    return ID.format(re.search(r"\d+", cell)[0])


@pytest.fixture(scope="module")
def runs(spark, tmp_path_factory):
    """The second run has the review of the first, with its three surest pairs rejected."""
    folder, sides = tmp_path_factory.mktemp("review"), []
    for name in ("english", "german"):
        lines = enumerate((SENTENCES / f"{name}.txt").read_text().splitlines(), 1)
        sides.append(
            pd.DataFrame([(ID.format(n), one) for n, one in lines], columns=["id", "text"])
        )
        sides[-1].to_json(folder / f"{name}.jsonl", orient="records", lines=True)
    out, inputs = folder / "out", [str(folder / f"{one}.jsonl") for one in ("english", "german")]
    command = ["match", *inputs, "-o", str(out), "--format", "jsonl"]
    assert main(command) == 0
    first, review = found(out), out / "review.tsv"
    rows = list(csv.DictReader(review.read_text().splitlines(), delimiter="\t"))
    with review.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter="\t")
        writer.writeheader()
        verdicts = [0] * 3 + [""] + [1] * (len(rows) - 4)
        writer.writerows(row | {"label": one} for row, one in zip(rows, verdicts, strict=True))
    given = folder / "labels.tsv"
    given.write_bytes(review.read_bytes())
    assert main([*command, "--overwrite", "--known-pairs", str(given)]) == 0
    pairs = [(plain(row["left_id"]), plain(row["right_id"])) for row in rows]
    return SimpleNamespace(**locals())


def test_the_review_spreads_over_the_probabilities_with_texts_and_no_labels(runs):
    chances = [float(row["probability"]) for row in runs.rows]
    assert 40 <= len(runs.rows) <= 50 and min(chances) < 0.5 and max(chances) > 0.99
    assert all(row["left_text"] and row["right_text"] and not row["label"] for row in runs.rows)


def test_rejected_pairs_go_and_accepted_ones_stay(runs):
    rejected, accepted, second = runs.pairs[:3], runs.pairs[4:], found(runs.out)
    assert all(pair in runs.first and pair not in second for pair in rejected)
    assert accepted[-1] not in runs.first
    assert all(second[pair] == 1 for pair in accepted)


def test_the_report_has_the_precision_that_the_labels_imply(runs):
    labels = json.loads((runs.out / "report.json").read_text())["labels"]
    assert (labels["accepted"], labels["rejected"]) == (len(runs.rows) - 4, 3)
    assert 0.6 < labels["precision"] < 0.97
    assert (
        f"accepted {labels['accepted']} pairs and rejected 3"
        in (runs.out / "report.html").read_text()
    )


def test_a_filled_in_review_is_not_overwritten_and_not_asked_again(runs):
    assert (runs.out / "kept-review.tsv").read_bytes() == runs.given.read_bytes()
    again = pd.read_csv(runs.out / "review.tsv", sep="\t")
    asked = set(zip(map(plain, again.left_id), map(plain, again.right_id), strict=True))
    assert asked and not asked & set(runs.pairs[:3] + runs.pairs[4:])


def test_verdicts_bind_a_saved_model_too(spark, runs):
    (stranger, _), (_, other) = runs.pairs[10:12]
    verdicts = [(*runs.pairs[5], 0), (stranger, other, 1)]
    known = pd.DataFrame(verdicts, columns=["left_id", "right_id", "label"])
    matches = Model.load(spark, runs.out, quiet=True).match(*runs.sides, known_pairs=known)
    pairs = set(zip(matches.left_id, matches.right_id, strict=True))
    assert (stranger, other) in pairs and not pairs & {runs.pairs[5], *runs.pairs[10:12]}
    assert matches.query("left_id == @stranger").score.item() > 0  # though it was no candidate
    assert matches.left_id.is_unique and matches.right_id.is_unique and len(matches) > 100


def test_explain_shows_the_weights_that_add_up_to_the_probability(hetann, runs):
    pair, chance = min(found(runs.out).items(), key=lambda one: one[1])
    said = hetann("explain", runs.out, *pair)
    *weights, total = map(
        float, re.findall(r"(?m)^[a-z]+ +([+-]\d+\.\d\d) ", said.split("\n\n")[1])
    )
    assert sum(weights) == pytest.approx(total, abs=0.02) and len(weights) >= 4
    assert float(re.search(r"log-odds: a probability of (\d\.\d+)", said)[1]) == pytest.approx(
        chance, abs=0.01
    )
