"""Reading and judging a result: kept columns, unmatched documents, errors and verdicts."""

import json
import re
import shlex
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from hetann_spark import Model
from hetann_spark.cli import main
from hetann_spark.cli.arguments import parse

SENTENCES = Path(__file__).parents[2] / "examples" / "sentences"
ENGLISH, GERMAN, GOLD = (SENTENCES / one for one in ("english.txt", "german.txt", "gold.tsv"))
CUT, TRIES = 0.99, 1  # so that pairs are missed for each of the causes


def table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def pairs_in(frame):
    return set(zip(frame.left_id.astype(str), frame.right_id.astype(str), strict=True))


@pytest.fixture(scope="module")
def run(spark, tmp_path_factory):
    """A poor run, and from the Python API what it compared and what it selected."""
    folder = tmp_path_factory.mktemp("judging")
    flags = f"--format csv --keep-columns text --unmatched --tries {TRIES} --min-probability {CUT}"
    assert (
        main(["match", str(ENGLISH), str(GERMAN), "-o", str(folder / "out"), *flags.split()]) == 0
    )
    texts = [dict(enumerate(one.read_text().splitlines(), 1)) for one in (ENGLISH, GERMAN)]
    sides = [pd.DataFrame(one.items(), columns=["id", "text"]) for one in texts]
    model = Model.load(spark, folder / "out", quiet=True)
    selected = model.match(*sides, min_probability=0.01)
    return SimpleNamespace(
        out=folder / "out",
        texts={
            side: {str(k): v for k, v in one.items()}
            for side, one in zip(("left", "right"), texts, strict=True)
        },
        matches=table(folder / "out" / "matches.csv"),
        gold=pairs_in(pd.read_csv(GOLD, sep="\t")),
        compared=pairs_in(model.candidates(*sides)),
        selected=selected,
    )


@pytest.fixture(scope="module")
def errors(run):
    path = run.out.parent / "errors.csv"
    assert main(["evaluate", str(run.out), "--gold", str(GOLD), "--errors", str(path)]) == 0
    return table(path)


@pytest.mark.end_to_end
def test_the_matches_have_their_texts(run):
    assert list(run.matches)[4:] == ["left_text", "right_text"] and len(run.matches) > 30
    for side, texts in run.texts.items():
        assert list(run.matches[f"{side}_id"].map(texts)) == list(run.matches[f"{side}_text"])


@pytest.mark.end_to_end
def test_each_other_document_is_unmatched_for_a_true_reason(run):
    rows, matched = table(run.out / "unmatched.csv"), pairs_in(run.matches)
    assert set(rows.reason) == {"below_cut", "lost_to_rival", "no_candidate"}
    for side, other, step in (("left", "right", 1), ("right", "left", -1)):
        own = rows[rows.side == side]
        assert sorted([*own.id, *run.matches[f"{side}_id"]]) == sorted(run.texts[side])
        for row in own[own.reason != "no_candidate"].itertuples():
            assert (row.id, row.candidate_id)[::step] in run.compared
            assert (row.text, row.candidate_text) == (
                run.texts[side][row.id],
                run.texts[other][row.candidate_id],
            )
            is_taken = row.candidate_id in set(run.matches[f"{other}_id"])
            assert (
                is_taken
                == (row.reason == "lost_to_rival")
                == ((row.rival_id, row.candidate_id)[::step] in matched)
            )
            assert float(row.probability or 0) < CUT


@pytest.mark.end_to_end
def test_errors_and_their_causes(run, errors):
    found = {name: pairs_in(rows) for name, rows in errors.groupby("cause")}
    missed = run.gold - pairs_in(run.matches)
    assert pairs_in(errors[errors.error == "missed"]) == missed
    assert pairs_in(errors[errors.error == "false"]) == pairs_in(run.matches) - run.gold
    for side, texts in run.texts.items():
        assert list(errors[f"{side}_id"].map(texts)) == list(errors[f"{side}_text"])
    assert found["never_compared"] == missed - run.compared
    assert found["below_cut"] >= missed & pairs_in(run.selected) != set()
    assert not found.get("lost_to_rival", set()) & pairs_in(run.selected)


def test_other_cuts_and_a_file_that_is_in_the_way(hetann, run, errors, tmp_path):
    command = "evaluate", run.out, "--gold", GOLD, "--errors"
    figures = json.loads(hetann(*command, run.out.parent / "errors.csv", "--json"))
    assert figures["missed"]["never_compared"] == (errors.cause == "never_compared").sum()
    assert [row["cut"] for row in figures["cuts"]] == [0.1, 0.3, 0.5, 0.7, 0.9, CUT]
    for row in figures["cuts"]:
        kept = pairs_in(run.selected[run.selected.probability >= row["cut"]])
        assert (row["matches"], row["recall"]) == (len(kept), len(kept & run.gold) / len(run.gold))
    assert "no list of errors" in hetann(*command, shutil.copy(GOLD, tmp_path), status=2)
    assert (tmp_path / GOLD.name).read_text() == GOLD.read_text()


def test_explain_starts_with_a_verdict(hetann, run, errors):
    def told(left, right):
        verdict, rival, tries, *rest = hetann("explain", run.out, left, right).splitlines()
        assert [re.sub(r"[][]", "", line) for line in rest[:2]] == [
            f"Left: {run.texts['left'][left]}",
            f"Right: {run.texts['right'][right]}",
        ]
        assert "Legend" in rest and not re.search(r"\w\*|~\w", "".join(rest))
        return verdict, rival, tries

    verdict, _, tries = told(*run.matches.iloc[0][:2])
    assert (
        "were matched, with a probability of 1.000." in verdict and "brought the pair up" in tries
    )
    verdict, _, tries = told(*errors[errors.cause == "never_compared"].iloc[0][1:3])
    assert "never compared" in verdict and "never brought" in tries
    low = errors[errors.probability.ne("") & errors.cause.eq("below_cut")].iloc[0]
    assert f"{float(low.probability):.3f} is below the cut of {CUT}" in told(*low[1:3])[0]
    lost = table(run.out / "unmatched.csv").query("reason == 'lost_to_rival'").iloc[0]
    verdict, rival, _ = told(lost.id, lost.candidate_id)
    assert "lost to a rival" in verdict and f"the right one with '{lost.rival_id}'" in verdict
    assert f"left '{lost.rival_id}' with right '{lost.candidate_id}'" in rival


def test_a_result_without_a_trace(hetann, run, tmp_path):
    out = shutil.copytree(run.out, tmp_path / "out", ignore=shutil.ignore_patterns("trace"))
    said = hetann("evaluate", out, "--gold", GOLD, "--errors", tmp_path / "errors.tsv")
    assert "known only" in said and "\n0.5 " not in said and f"\n{CUT} " in said
    said = hetann("explain", out, run.matches.left_id[0], run.matches.right_id[1])
    assert "were not matched.\nThe strongest rival" in said and "is not known" in said


def test_the_lexicon_is_whole_words_and_serves_as_a_dictionary(hetann, run, tmp_path):
    header, *lines = (run.out / "lexicon.tsv").read_text().splitlines()
    words = [line.split("\t") for line in lines]
    for at, side in enumerate(("left", "right")):
        text = " ".join(run.texts[side].values()).casefold()
        assert [
            one for row in words for one in (row[at], *row[at + 2].split()) if one not in text
        ] == []
    assert len({tuple(row[:2]) for row in words}) == len(words)
    (tmp_path / "words.tsv").write_text("\n".join([header, *lines, "ferry\tFähre"]))
    hetann(
        "match",
        ENGLISH,
        GERMAN,
        "-o",
        tmp_path / "out",
        "--dictionary",
        tmp_path / "words.tsv",
        "--rounds",
        0,
    )
    used = json.loads((tmp_path / "out" / "report.json").read_text())["dictionary"]
    assert used["entries"] == len(lines) + 1 and used["used"] > 0.9 * len(lines)
    assert len(pairs_in(pd.read_parquet(tmp_path / "out" / "matches")) & run.gold) > 0.9 * len(
        run.gold
    )


@pytest.mark.slow
@pytest.mark.thorough
def test_kept_columns_of_unlike_sides(hetann, tmp_path):
    texts = ["=cmd|' /C calc'!A0 red fox", 'blue\twhale,\n"deep"', "", '"green" frog']
    left = pd.DataFrame(
        {"body": texts, "year": 2020, "m": [{"a": [1]}] * 4, "code": [1, 2, 3, "007"]}
    )
    left.to_json(tmp_path / "a.jsonl", orient="records", lines=True)
    right = {"id": [*"abc"], "body": [*texts[:2], texts[3]], "day": pd.Timestamp(2020, 1, 2).date()}
    pd.DataFrame(right).to_parquet(tmp_path / "b.parquet")
    out = tmp_path / "out"
    command = "match", tmp_path / "a.jsonl", tmp_path / "b.parquet", "-o", out, "--overwrite"
    command += "--text-column", "body", "--min-probability", 0, "--unmatched", "--keep-columns"
    assert "no column 'nope'" in hetann(*command, "nope", status=2)
    assert "only ids" in hetann(*command, "text", "--format", "wmt", status=2)

    hetann(*command, "id,text,year,m.a,code,day", "--format", "jsonl")
    rows = sorted(map(json.loads, (out / "matches.jsonl").open()), key=lambda row: row["left_id"])
    assert list(rows[0].items())[4:] == [
        *(("left_text", texts[0]), ("right_text", texts[0]), ("left_year", 2020)),
        *(("left_m.a", "[1]"), ("left_code", "1"), ("right_day", "2020-01-02")),
    ]
    (blank,) = map(json.loads, (out / "unmatched.jsonl").open())
    assert (blank["id"], blank["reason"], blank["year"]) == ("3", "not_searched", "2020")


@pytest.mark.slow
@pytest.mark.thorough
def test_errors_of_clusters(hetann, tmp_path):
    (tmp_path / "a.txt").write_text("red fox jumps\nred fox jumps\nblue whale\ngreen frog\n")
    (tmp_path / "gold.tsv").write_text("4\t3\n")
    out = tmp_path / "out"
    hetann("dedupe", tmp_path / "a.txt", "-o", out, "--keep-columns", "text")
    assert pd.read_parquet(out / "clusters").set_index("id").text[3] == "blue whale"
    hetann("evaluate", out, "--gold", tmp_path / "gold.tsv", "--errors", tmp_path / "e.csv")
    assert table(tmp_path / "e.csv").values[:, :3].tolist() == [
        ["false", "1", "2"],
        ["missed", "3", "4"],
    ]


@pytest.mark.parametrize("command", ["match", "dedupe", "plan", "evaluate", "explain", "generate"])
def test_help_has_an_example_that_parses_and_the_common_flags_first(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert parse(shlex.split(re.search("example:\n  hetann (.*)", text)[1]))["command"] == command
    assert text.index("example:") < text.index("common flags:") < text.index("--master")


@pytest.mark.slow
@pytest.mark.thorough
def test_several_languages_copies_and_ids_with_a_point(hetann, tmp_path):
    animals = ["red fox", "blue whale", "green frog"]
    rows = [(1.0, "en", animals[0]), (2.0, "en", animals[0]), (3.0, "en", animals[1])]
    rows += [(1.0, "de", animals[0]), (1.0, "fr", animals[1]), (2.0, "fr", animals[2])]
    pd.DataFrame(rows, columns=["id", "language", "text"]).to_parquet(tmp_path / "all.parquet")
    flags = "--language-column language --left-language en --right-language de,fr --unmatched"
    flags += " --min-probability 0 --keep-columns language --format csv"
    hetann("match", tmp_path / "all.parquet", "-o", tmp_path / "out", *flags.split())
    matches, rest = (table(tmp_path / "out" / f"{name}.csv") for name in ("matches", "unmatched"))
    assert list(matches)[4:] == ["right_language", "left_language", "right_language_kept"]
    (winner,), (lost,) = (
        matches.query("right_language == 'de'").left_id,
        rest.query("rival_id != ''").itertuples(),
    )
    assert {lost.id, winner} == {"1.0", "2.0"} and (lost.rival_id, lost.right_language) == (
        winner,
        "de",
    )
    assert sorted(rest.side + rest.right_language) == [
        "leftde",
        "leftde",
        "leftfr",
        "leftfr",
        "rightfr",
    ]
    assert "lost to a rival" in hetann("explain", tmp_path / "out", lost.id, "1.0")
