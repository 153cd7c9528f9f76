"""Let the driver use its cores. The compiled loops and NumPy's sorts release the GIL."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from hetann_spark.machine.resources import usable_cores

Mapper = Callable[..., Iterable[Any]]  # `map`, or one with the same results that uses threads

_MOST_THREADS = 4  # each holds its own temporary arrays, and a driver's cores may be shared


@contextmanager
def threaded_map() -> Iterator[Mapper]:
    with ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS)) as threads:
        yield threads.map
