"""Read a document in a process of its own, so that a file can cost no more than itself."""

import multiprocessing
import os
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from hetann_spark.readers import passed_over
from hetann_spark.readers.pages.page import Page

MOST_SECONDS, MOST_MEMORY = 300, 2 << 30

Reader = Callable[[bytes], Page | str]  # the text, or one of `passed_over`


def read_isolated(read: Reader, data: bytes) -> Page | str:
    can_fork = "fork" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("fork") if can_fork else multiprocessing.get_context()
    receiving, sending = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(read, data, sending))
    with receiving:
        with sending:
            child.start()
        try:
            return receiving.recv() if receiving.poll(MOST_SECONDS) else passed_over.TOO_LARGE
        except (EOFError, OSError):  # it crashed
            return passed_over.BROKEN
        finally:
            child.kill()
            child.join()


def _answer(read: Reader, data: bytes, sending: Connection) -> None:
    with suppress(ImportError, OSError, ValueError):  # only Linux tells and limits the memory
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
        resource.setrlimit(resource.RLIMIT_AS, (used + MOST_MEMORY,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        sending.send(read(data))
    except MemoryError:
        sending.send(passed_over.TOO_LARGE)
    except Exception:  # the libraries pass on whatever their ZIP and XML parsers raise
        sending.send(passed_over.BROKEN)
