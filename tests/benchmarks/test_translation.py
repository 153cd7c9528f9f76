import pyarrow as pa
import pytest
from pyarrow import parquet

from benchmarks import large
from benchmarks.peers.translation import KINDS, counts_of


@pytest.mark.parametrize(("kind", "shared"), [(KINDS[0], 3), (KINDS[1], 4)])
def test_the_peer_translates_the_right_side_word_by_word(tmp_path, kind, shared):
    words = {"right": ["maison", "rouge"], "left": ["houses", "red"]}
    words = {side: pa.array(own, pa.large_string()) for side, own in words.items()}
    parquet.write_table(pa.table(words), path := tmp_path / "dictionary")
    texts = ["Red house 42", "maison"], ["42 et Maison rouge"]
    left, right = counts_of([pa.chunked_array([one]) for one in texts], path, kind)
    assert (left.sign() @ right.sign().T).toarray().ravel().tolist() == [shared, 0]


def test_we_meet_the_peer_with_our_quickest_run_that_finds_as_much():
    results = {
        name: {"recall": recall, "seconds": seconds}
        for name, recall, seconds in (
            ("ours-europarl-1m", 0.94, 300),
            ("ours-europarl-1m-16-tries", 0.85, 200),
            ("ours-europarl-1m-4-tries", 0.7, 150),
            ("translated-quick-europarl-1m", 0.8, 100),
            ("translated-best-europarl-1m", 0.95, 900),
        )
    }
    met = {one.aim: one.ours["seconds"] for one in large.races(results)}
    assert met == {"quick": 200, "best": 300}
