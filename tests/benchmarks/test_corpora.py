from benchmarks import debian, odds
from benchmarks.data import Data, write_unpaired
from benchmarks.dataset import SIDES, Dataset
from tests.languages import parallel

INDEX = """\
Package: tea
Description-md5: 0a
Description-pt_BR: chá: quente
 Uma linha.
 .
 Outra.

Package: milk
Description-md5: 0b
Description-pt_BR: leite
"""


def texts(dataset, side):
    return {row["id"]: row["text"] for row in dataset.table(side).to_pylist()}


def test_descriptions_are_unfolded_and_keyed_by_their_original():
    assert debian.descriptions(INDEX) == {"0a": "chá: quente\nUma linha.\n\nOutra.", "0b": "leite"}


def test_a_thinned_corpus_keeps_that_share_paired_and_its_gold_fits_the_scored_pairs(tmp_path):
    left, right = ({str(n): f"{t} n{n} m{n}" for n, t in enumerate(one)} for one in parallel(300))
    debian.write_corpus(left, right, tmp_path / "made-up")
    thinned = Data(tmp_path / "cache", tmp_path).dataset("made-up-50")
    assert [len(thinned.table(side)) for side in SIDES] == [200, 200]
    case = odds.case_of("made-up-50", Data(tmp_path / "cache", tmp_path))
    assert len(case.gold) == 100 and case.judged(odds.fit([case]))[0] > 0.95


def test_a_help_page_loses_what_would_give_its_pair_away():
    page = '<p>menu</p><div id="DisplayArea"><h1>A &amp;\n B</h1>c</div><div id="SearchFrame">x.xhp'
    assert debian.help_text(page) == "A & B c"


def test_gold_pairs_join_unique_translations_and_unpairing_removes_their_right_halves(tmp_path):
    left = {"1": "one", "2": "two", "3": "same", "4": "same", "5": "five"}
    debian.write_corpus(left, {"2": "zwei", "1": "eins", "3": "drei", "6": "sechs"}, tmp_path / "a")
    corpus, unpaired = Dataset(tmp_path / "a"), Dataset(tmp_path / "b")
    english, german = (texts(corpus, side) for side in SIDES)
    pairs = {
        (english[row["left_id"]], german[row["right_id"]]) for row in corpus.gold().to_pylist()
    }
    assert pairs == {("one", "eins"), ("two", "zwei")}

    write_unpaired(corpus, unpaired.folder)
    assert sorted(texts(unpaired, "left").values()) == ["five", "one", "two"]
    assert sorted(texts(unpaired, "right").values()) == ["drei", "sechs"]
    assert len(unpaired.gold()) == 0
