"""Groups, several languages in one collection, and several partners."""

import base64
import json
import random
from pathlib import Path

import pandas as pd
import pytest

from hetann_spark import InputError, Matcher, Model, SettingsError, match
from hetann_spark.cli import main
from tests.languages import parallel

TEXTS = parallel(300, keep=1)[0]


def damaged(text, seed):
    draw = random.Random(f"{text}{seed}")
    return " ".join(word for word in text.split() if draw.random() > 0.1)


def respelt(text, shift):
    """Another language, in which every third word stays as it is."""
    return " ".join(
        w if sum(w.encode()) % 3 == 0 else f"{w[::-1]}{'xq'[shift]}" for w in text.split()
    )


def command(*arguments, status=0):
    assert main(list(map(str, arguments))) == status
    out = Path(arguments[arguments.index("-o") + 1]) if "-o" in arguments and not status else None
    return out and json.loads((out / "report.json").read_text())


@pytest.mark.end_to_end
def test_groups_keep_equal_texts_apart(spark):
    """Every site has the same pages. One is large, and a hundred have a single page."""
    sites = ["big"] * 100 + [f"small-{n}" for n in range(100)]
    pages = [(n, TEXTS[n % 100], site) for n, site in enumerate(sites)]
    left = spark.createDataFrame(
        [*pages, (900, TEXTS[0], "lone"), (901, TEXTS[1], " ")], "id long, text string, site string"
    )
    right = spark.createDataFrame(
        [(n, damaged(text, 0), site) for n, text, site in pages],
        "id long, text string, shop string",
    )
    with pytest.warns(UserWarning, match="have no group|left side only"):
        model = Matcher(group_column="site", right_group_column="shop").fit(left, right)
        found = sorted(model.match(left.repartition(3), right).collect())
    assert [(row.left_id, row.right_id, row.group) for row in found] == [
        (n, n, site) for n, _, site in pages
    ]
    groups = model.report["groups"]
    assert [groups[key] for key in ("shared", "left_only", "left_missing", "right_only")] == [
        101,
        1,
        1,
        0,
    ]
    assert groups["largest"][0] == {
        "group": "big",
        "left": 100,
        "right": 100,
        "matches": 100,
        "matched_share": 1,
    }


def test_the_host_is_the_group_and_its_menu_is_no_evidence(spark, tmp_path):
    for side, prefix in enumerate(("https://www.", "HTTP://")):
        rows = []
        for n, text in enumerate(TEXTS[:120]):
            menu = " ".join(f"menu{n % 4}x{word}" for word in range(200))
            own = text if n < 80 else TEXTS[n + 50 * (side + 1)]  # the last forty have no partner
            rows.append(
                {
                    "id": f"{prefix}site{n % 4}.example:80/{n}",
                    "text": f"{menu} {damaged(own, side)}",
                }
            )
        pd.DataFrame(rows).to_csv(tmp_path / f"{side}.csv", index=False)
    flags = "--group-column", "host", "--format", "tsv", "--ignore-addresses"
    command("match", tmp_path / "0.csv", "-o", tmp_path / "out", *flags, tmp_path / "1.csv")
    found = pd.read_csv(tmp_path / "out/matches.tsv", sep="\t")
    numbers = sorted(
        (int(a.split("/")[-1]), int(b.split("/")[-1]), group) for a, b, *_, group in found.values
    )
    assert numbers == [(n, n, f"site{n % 4}.example") for n in range(80)]
    assert "site3.example" in (tmp_path / "out/report.html").read_text()


@pytest.fixture(scope="module")
def crawl():
    rows = [(f"en/{n}", text, "EN") for n, text in enumerate(TEXTS[:150])]
    for shift, (language, count) in enumerate((("de", 150), ("fr", 100))):
        rows += [(f"{language}/{n}", respelt(TEXTS[n], shift), language) for n in range(count)]
    return [*rows, ("la/0", "lorem ipsum", "la")]


def true_share(pairs):
    return sum(a[3:] == b[3:] and b[:2] == language for a, b, language in pairs) / 250


@pytest.mark.slow
def test_one_frame_of_several_languages_gets_a_lexicon_for_each(spark, crawl, tmp_path):
    frame = spark.createDataFrame(crawl, "id string, text string, lang string")
    with pytest.warns(UserWarning, match=r"not matched: la \(1: (too few|not in the model)"):
        model = Matcher(language_column="lang", left_language="en").fit(frame)
        model.save(tmp_path / "model")
        loaded = Model.load(spark, tmp_path / "model")
        found = loaded.match(frame).select("left_id", "right_id", "right_language").collect()
    assert true_share(found) > 0.98
    assert loaded.lexicon.equals(model.lexicon) and set(model.lexicon.right_language) == {
        "de",
        "fr",
    }
    assert [(row["language"], row["documents"]) for row in loaded.report["languages"]] == [
        ("de", 150),
        ("fr", 100),
        ("la", 1),
    ]
    assert any(
        one.right.endswith("q") for one in loaded.explain(frame, None, "en/3", "fr/3").supporting
    )
    assert {row.right_language for row in loaded.match(frame, right_language="fr").collect()} == {
        "fr"
    }


@pytest.mark.slow
@pytest.mark.thorough
def test_a_lett_file_needs_no_column_and_is_never_mixed_silently(spark, crawl, tmp_path, capsys):
    lines = [
        f"{language}\ttext/html\tutf-8\t{name}\t\t{base64.b64encode(text.encode()).decode()}\n"
        for name, text, language in crawl
    ]
    (file := tmp_path / "site.lett").write_text("".join([*lines, "de\tbroken\n"]))
    skip, out = ("--on-bad-rows", "skip", "--format", "csv"), tmp_path / "out"
    command("match", file, file, "-o", out, *skip, status=2)
    assert "--left-language" in capsys.readouterr().err
    command("match", file, "-o", out, "--left-language", "en", status=2)
    assert f"line {len(lines) + 1}" in capsys.readouterr().err
    report = command("match", file, "-o", out, "--left-language", "en", *skip)
    found = pd.read_csv(out / "matches.csv")
    assert true_share(found[["left_id", "right_id", "right_language"]].values) > 0.98
    assert [row.get("matches") for row in report["languages"]] == [
        *found.right_language.value_counts(),
        None,
    ]
    assert report["matches"] == len(found) and report["estimated_result_recall"] > 0.95
    assert f"line {len(lines) + 1}" in (out / "skipped.tsv").read_text()
    command("explain", out, "en/3", "de/3")


def test_settings_that_cannot_work_are_refused(spark, crawl):
    frame = spark.createDataFrame(crawl, "id string, text string, lang string")
    with pytest.raises(SettingsError, match="right side is missing"):
        match(frame)
    with pytest.raises(SettingsError, match="--language-column"):
        match(frame, left_language="en", features_column="text")
    with pytest.raises(InputError, match="The languages are 'de', 'en', 'fr', 'la'"):
        match(frame, left_language="spa", language_column="lang")
    with pytest.raises(InputError, match=r"no column 'shop'.*--group-column"):
        match(frame, frame, group_column="shop")


@pytest.mark.slow
@pytest.mark.thorough
def test_several_left_documents_share_a_partner_only_when_asked(texts, pairs_of):
    copies = [damaged(text, n) for text in TEXTS[:60] for n in range(3)]
    left, right = texts(copies + TEXTS[200:240]), texts(TEXTS[:100])
    with pytest.warns(UserWarning, match="left documents have a strong partner.*many-to-one"):
        assert match(left, right).count() <= 60
    model = Matcher(pairing="many-to-one").fit(left, right)
    assert pairs_of(model.match(left, right)) == {(n, n // 3) for n in range(180)}
    assert model.report["estimated_paired_share"] == pytest.approx(180 / 220, abs=0.06)


def test_many_to_many_pairs_all_versions_of_a_text(texts, pairs_of):
    left, right = (
        [damaged(text, n) for text in TEXTS[:60] for n in own] for own in ((0, 1, 2), (3, 4))
    )
    found = pairs_of(
        match(texts(left + TEXTS[100:140]), texts(right + TEXTS[200:240]), pairing="many-to-many")
    )
    true = {(a, b) for a in range(180) for b in range(120) if a // 3 == b // 2}
    assert len(found ^ true) <= 4


def test_the_same_collection_on_both_sides_points_to_dedupe(texts):
    with pytest.warns(UserWarning, match="hetann dedupe"):
        assert match(texts(TEXTS[:5]), texts(TEXTS[:5])).count() == 5
