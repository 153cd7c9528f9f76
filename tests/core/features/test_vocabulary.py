import numpy as np
import pyarrow as pa

from hetann_spark.core.features.vocabulary import PRIORITIES, Vocabulary


def test_the_rarest_go_first_however_common_all_are():
    counts = np.array([[1, 0], [1, 1], [0, 900], [100, 100], [120, 120], [5000, 9], [2**32, 2**32]])
    words = Vocabulary(np.arange(7, dtype=np.uint64), pa.array(list("abcdefg")), counts)
    assert ["".join(words.capped(n).words.to_pylist()) for n in (2, 3, 5, 6)] == [
        "fg",
        "efg",
        "cdefg",
        "bcdefg",
    ]
    assert words.priorities().max() < PRIORITIES
