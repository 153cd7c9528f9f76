import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark.core.arrays.ragged import find
from hetann_spark.core.features.bags import intern

hashes = st.lists(st.integers(0, 20) | st.integers(0, 2**64 - 1) | st.integers(2**62, 2**62 + 9))


@given(hashes, hashes)
def test_find_is_the_place_in_the_list(values, others):
    ordered, wanted = sorted(values), others + values
    found = find(np.array(ordered, np.uint64), np.array(wanted, np.uint64))
    assert found.tolist() == [ordered.index(one) if one in ordered else -1 for one in wanted]


def test_values_are_numbered_as_they_first_come_while_the_table_grows():
    values = np.random.default_rng(0).integers(0, 300_000, 500_000).astype(np.uint64)
    distinct, places, _ = intern(values)
    assert distinct.tolist() == list(dict.fromkeys(values.tolist()))
    assert np.array_equal(distinct[places], values)
