import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark.core.duplicates.clusters import stars
from hetann_spark.core.search.neighbours import pack, unpack


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=1, max_size=25))
def test_stars_name_the_least_document_of_each_component(pairs):
    least = {n: n for pair in pairs for n in pair}
    for a, b in pairs * len(pairs):
        least[a] = least[b] = min(least[a], least[b])
    found = unpack(stars(pack(*np.array(pairs).T)))
    assert dict(zip(*found, strict=True)) == {n: root for n, root in least.items() if n != root}
