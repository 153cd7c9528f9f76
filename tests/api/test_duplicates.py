import json
import random
from collections import defaultdict
from itertools import combinations

import pandas as pd
import pytest

from hetann_spark import SettingsError, dedupe
from hetann_spark.cli import main
from hetann_spark.spark.stages import decide

DRAW = random.Random(0)


def text(words=40):
    return [f"w{int(DRAW.paretovariate(0.25)) % 50_000}" for _ in range(words)]


def edited(words, changes):
    places = DRAW.sample(range(len(words)), changes)
    return [f"e{DRAW.getrandbits(40)}" if at in places else word for at, word in enumerate(words)]


def clusters_of(frame):
    found, rows = defaultdict(set), frame.collect()
    for row in rows:
        found[row.cluster].add(row.id)
    assert {row.id for row in rows if row.keep} == set(found)
    assert all(name in members for name, members in found.items())
    return sorted(map(sorted, found.values()))


@pytest.fixture(scope="module")
def planted():
    """A hundred texts three times over, two hundred single ones, and a footer on every other."""
    originals, footer = [text() for _ in range(300)], [f"footer{n}" for n in range(200)]
    versions = [(n, edited(originals[n], 2)) for n in range(100) for _ in range(3)]
    versions += list(enumerate(originals))[100:]
    return [" ".join(words + footer * (n % 2)) for n, words in versions]


EXPECTED = [[n, n + 1, n + 2] for n in range(0, 300, 3)] + [[n] for n in range(300, 500)]


@pytest.mark.end_to_end
def test_near_copies_are_clustered_and_a_shared_footer_welds_nothing(texts, planted, monkeypatch):
    frame = texts([*planted, "", planted[-1]])
    plain = dedupe(frame)
    assert clusters_of(plain) == [*EXPECTED[:-1], [499, 501], [500]]
    monkeypatch.setattr(decide, "SHARD_EDGES", 250)
    assert sorted(dedupe(frame.repartition(3), partitions=3).collect()) == sorted(plain.collect())


@pytest.mark.slow
def test_a_chain_of_edits_is_cut_and_very_many_copies_are_one_cluster(texts, monkeypatch):
    monkeypatch.setattr(decide, "SHARD_EDGES", 3000)
    chain = [f"c{n}" for n in range(440)]
    steps = [" ".join(chain[at : at + 40]) for at in range(400)]
    found = clusters_of(dedupe(texts(steps + ["the same page"] * 20_000), min_score=0.7))
    assert found[-1] == list(range(400, 20_400))
    assert all(members[-1] - members[0] < 40 for members in found[:-1]) and len(found) < 40


def test_the_command_writes_clusters_pairs_and_a_report(spark, planted, tmp_path, capsys):
    names = [f"d{n}" for n in range(len(planted))]
    pd.DataFrame({"id": names, "text": planted}).to_csv(tmp_path / "in.csv", index=False)
    true = [(names[b], names[a]) for one in EXPECTED for a, b in combinations(one, 2)]
    pd.DataFrame(true, columns=["left_id", "right_id"]).to_csv(tmp_path / "gold.csv", index=False)
    out = tmp_path / "out"
    command = ["dedupe", str(tmp_path / "in.csv"), "-o", str(out), "--format", "tsv"]
    assert main(command) == 0
    clusters, pairs = (pd.read_csv(out / f"{name}.tsv", sep="\t") for name in ("clusters", "pairs"))
    report = json.loads((out / "report.json").read_text())
    assert list(clusters) == ["id", "cluster", "keep"] and clusters.keep.sum() == 300
    assert {frozenset(pair) for pair in pairs.values[:, :2]} == set(map(frozenset, true))
    assert pairs.score.min() >= report["min_score"] and report["pairs"] == len(pairs)
    assert report["cluster_sizes"] == [{"size": 1, "clusters": 200}, {"size": 3, "clusters": 100}]
    page = (out / "report.html").read_text()
    assert "Above the cut" in page and "Below the cut" in page

    capsys.readouterr()
    assert main(["evaluate", str(out), "--gold", str(tmp_path / "gold.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["correct"] == 300
    assert main(command) == 0 and "finished already" in capsys.readouterr().out


def test_groups_empty_collections_and_settings_of_match(spark, texts):
    rows = [(n, "one and the same", site) for n, site in enumerate(["a", "a", "b", None])]
    with pytest.warns(UserWarning, match="no group"):
        found = dedupe(
            spark.createDataFrame(rows, "id long, text string, s string"), group_column="s"
        )
    assert clusters_of(found) == [[0, 1], [2], [3]]
    assert dedupe(texts([])).count() == 0
    with pytest.raises(SettingsError, match="pairing is a setting of match"):
        dedupe(texts([]), pairing="many-to-one")
