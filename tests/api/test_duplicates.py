import json
from collections import defaultdict
from itertools import combinations

import pandas as pd
import pytest

from benchmarks.shapes import in_process
from hetann_spark import SettingsError, dedupe
from hetann_spark.cli import main
from hetann_spark.stages.tries import weigh
from tests.prose import Prose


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
    prose = Prose()
    originals, footer = [prose.page() for _ in range(300)], prose.page(20)
    versions = [(n, edit(originals[n])) for n in range(100) for edit in (str, str.upper, str.title)]
    versions += list(enumerate(originals))[100:]
    return [page + f"\n{footer}" * (at % 2) for at, (_, page) in enumerate(versions)]


EXPECTED = [[n, n + 1, n + 2] for n in range(0, 300, 3)] + [[n] for n in range(300, 500)]


@pytest.mark.end_to_end
def test_near_copies_are_clustered_and_a_shared_footer_welds_nothing(texts, planted, monkeypatch):
    monkeypatch.setattr(weigh, "SHARD_EDGES", 250)
    all_texts = [*planted, "", planted[-1], "?!", "?!", "!?"]
    with pytest.warns(UserWarning, match="40% of the documents are dropped"):
        found = dedupe(texts(all_texts).repartition(3), with_probability=True, partitions=3)
    assert clusters_of(found) == [*EXPECTED[:-1], [499, 501], [500], [502, 503], [504]]
    alone = in_process.dedupe(all_texts)
    pd.testing.assert_frame_equal(found.toPandas().sort_values("id", ignore_index=True), alone)


@pytest.mark.filterwarnings("ignore:.*unusually many")
@pytest.mark.parametrize("min_score", [None, 0.9])
def test_against_drops_only_what_the_other_holds(spark, texts, planted, min_score):
    new = [*planted[:6], *planted[300:310], planted[300], "+++", "---"]
    old = [planted[0].lower(), planted[305], "+++", *planted[310:], planted[305]]
    other = spark.createDataFrame([(f"old{n}", one) for n, one in enumerate(old)], ["id", "text"])
    rows = dedupe(texts(new), against=other, min_score=min_score, partitions=2).collect()
    assert sorted(row.id for row in rows) == list(range(len(new)))
    dropped = {name: cluster for name, cluster, keep in rows if not keep}
    # The second new text has a footer, which is longer than all that the old one holds.
    assert dropped == {0: "old0", 2: "old0", 11: "old1", 17: "old2"}


def test_the_command_writes_clusters_pairs_and_a_report(spark, planted, tmp_path, capsys):
    planted = [*planted, f"Not {planted[300]}"]
    names = [f"d{n}" for n in range(len(planted))]
    pd.DataFrame({"id": names, "text": planted}).to_csv(tmp_path / "in.csv", index=False)
    true = [(names[b], names[a]) for one in EXPECTED for a, b in combinations(one, 2)]
    pd.DataFrame(true, columns=["left_id", "right_id"]).to_csv(tmp_path / "gold.csv", index=False)
    out = tmp_path / "out"
    command = ["dedupe", str(tmp_path / "in.csv"), "-o", str(out), "--format", "tsv"]
    assert main(command) == 0
    said = capsys.readouterr().out
    assert "200 of 501 documents (39.9%) are dropped" in said
    assert "1 near-copy stayed" in said and "--min-score 0.8" in said
    clusters, pairs = (pd.read_csv(out / f"{name}.tsv", sep="\t") for name in ("clusters", "pairs"))
    report = json.loads((out / "report.json").read_text())
    assert list(clusters) == ["id", "cluster", "keep", "probability"]
    assert clusters.probability.isna().equals(clusters.keep) and clusters.probability.min() == 1
    dropped = clusters[~clusters.keep]
    assert {*map(tuple, pairs.values[:, :2])} == {*zip(dropped.id, dropped.cluster, strict=True)}
    assert report["pairs"] == 200 and report["near_copies"] == 1
    assert report["dropped_for"] == {"exact": 0, "form": 50, "stamp": 0, "frame": 150, "score": 0}
    assert report["cluster_sizes"] == [{"size": 1, "clusters": 201}, {"size": 3, "clusters": 100}]
    page = (out / "report.html").read_text()
    assert 'id="doubtful"' in page and 'id="nearly"' in page and "<mark>" in page

    assert main(["evaluate", str(out), "--gold", str(tmp_path / "gold.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["correct"] == 300
    assert main(command) == 0 and "finished already" in capsys.readouterr().out


def test_groups_of_ready_features(spark):
    sites = ["a", "a", "b", None]
    rows = [(n, [*"abcdefghijklmnopqrst", f"own{n}"][: 20 + n], s) for n, s in enumerate(sites)]
    frame = spark.createDataFrame(rows, "id long, f array<string>, s string")
    with pytest.warns(UserWarning, match="no group"):
        found = dedupe(frame, group_column="s", features_column="f", min_score=0.5)
    assert clusters_of(found) == [[0, 1], [2], [3]]


def test_an_empty_collection_and_settings_that_do_not_apply(texts):
    assert dedupe(texts([])).count() == 0
    with pytest.raises(SettingsError, match="pairing is a setting of match"):
        dedupe(texts([]), pairing="many-to-one")
    with pytest.raises(SettingsError, match="probability"):
        dedupe(texts([]), min_score=0.5, min_probability=0.9)
