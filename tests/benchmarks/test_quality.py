import numpy as np
import pyarrow as pa
import pytest

from benchmarks.quality import judge, select

GOLD = pa.table({"left_id": ["1", "2", "3", "4"], "right_id": ["a", "b", "c", "d"]})


def test_selection_equals_taking_the_best_free_pair_again_and_again():
    random = np.random.default_rng(0)
    left, right, scores = (
        random.integers(20, size=200),
        random.integers(30, size=200),
        random.random(200),
    )
    free, expected = set(range(200)), []
    while free:
        best = max(free, key=scores.__getitem__)
        expected.append(best)
        free = {at for at in free if left[at] != left[best] and right[at] != right[best]}
    assert select(left, right, scores).tolist() == expected


def test_recall_counts_all_pairs_and_f1_only_the_likely_ones():
    pairs = {"left_id": [1, 2, 3, 4], "right_id": list("abcx"), "probability": [1, 0.5, 0.1, 0.9]}
    assert judge(pa.table(pairs), GOLD) == pytest.approx(
        {"true_pairs": 4, "recall": 0.75, "kept": 3, "f1": 4 / 7, "overconfidence": 0.8 - 2 / 3}
    )


def test_the_best_threshold_does_not_part_equal_scores():
    pairs = {"left_id": list("1234"), "right_id": list("abdc"), "score": [0.9, 0.5, 0.5, 0.1]}
    assert judge(pa.table(pairs), GOLD)["f1"] == pytest.approx(4 / 7)
