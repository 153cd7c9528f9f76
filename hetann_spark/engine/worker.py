"""Keep down what Python workers cost beyond their work."""

import gc
import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar
from zipimport import zipimporter

Item = TypeVar("Item")

_frozen_modules = 0


def task(items: Iterable[Item]) -> Iterator[Item]:
    """Wrap a task's output, to spare the worker two chores that take 0.18 s for each task."""
    global _frozen_modules
    # After each task PySpark collects garbage, walking all of Numba's objects each time. Freezing
    # only after new imports keeps what could leak to a few tasks' closures.
    if _frozen_modules != len(sys.modules):
        _frozen_modules = len(sys.modules)
        gc.freeze()
    yield from items
    # Before each task it has every cached zip importer reread its archive, and there is one for
    # each of its own subpackages. Python makes them again when an import needs them.
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimporter):
            del sys.path_importer_cache[path]
