"""Start the Python workers and Numba while the driver is busy with its first query."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from hetann_spark.spark.worker import Item, task


def warm_up(spark: Any) -> None:
    def start() -> None:
        with suppress(Exception):  # whatever is wrong, the first real task will report it
            spark.range(2).mapInArrow(_load_kernels, "id long").collect()
            list(_load_kernels([]))

    threading.Thread(target=start, daemon=True).start()


def _load_kernels(batches: Iterable[Item]) -> Iterator[Item]:
    import numpy as np

    from hetann_spark.core.arrays.ragged import spans

    spans(np.zeros(1), np.zeros(1))
    return task(batches)
