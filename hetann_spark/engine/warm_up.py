"""Start the Python workers and Numba while the driver is busy with its first query."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from hetann_spark.engine.worker import Item, task


@contextmanager
def importing(module: str) -> Iterator[None]:
    """Round the start of the JVM. Two threads must not import one package at once."""
    import_module("pyspark.sql")

    def start() -> None:
        with suppress(Exception):
            import_module(module)
            _start_numba()

    thread = threading.Thread(target=start, daemon=True)
    thread.start()
    yield
    thread.join()


def warm_up(spark: Any) -> None:
    def start() -> None:
        with suppress(Exception):  # whatever is wrong, the first real task will report it
            spark.range(2).mapInArrow(_load_kernels, "id long").collect()

    threading.Thread(target=start, daemon=True).start()


def _load_kernels(batches: Iterable[Item]) -> Iterator[Item]:
    import_module("hetann_spark.stages.documents.check")
    _start_numba()
    return task(batches)


def _start_numba() -> None:
    import numpy as np

    from hetann_spark.core.arrays.ragged import spans

    spans(np.zeros(1), np.zeros(1))
