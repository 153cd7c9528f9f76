import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark.core.duplicates.clusters import stars
from hetann_spark.core.duplicates.cut import choose_cut, histogram
from hetann_spark.core.search.neighbours import pack, unpack


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=1, max_size=25))
def test_stars_name_the_least_document_of_each_component(pairs):
    least = {n: n for pair in pairs for n in pair}
    for a, b in pairs * len(pairs):
        least[a] = least[b] = min(least[a], least[b])
    found = unpack(stars(pack(*np.array(pairs).T)))
    assert dict(zip(*found, strict=True)) == {n: root for n, root in least.items() if n != root}


@pytest.mark.parametrize(
    ("bells", "low", "high"),
    [([0.95], 0.5, 0.88), ([0.65], 0.4, 0.55), ([0.6, 0.95], 0.72, 0.88), ([], 0.8, 0.8)],
    ids=["near copies", "loose copies", "a template too", "no duplicates"],
)
def test_the_cut_lies_under_the_highest_bell(bells, low, high):
    draw = np.random.default_rng(0)
    scores = [0.2 + draw.exponential(0.05, 20_000), *(draw.normal(at, 0.04, 2000) for at in bells)]
    assert low <= choose_cut(histogram(np.concatenate(scores))) <= high
