"""jobs/match.py, but the first task of each kind of stage kills its executor."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

# One that reads, and the receiving ends of shuffles: plain, streamed, and ending in rows.
STAGES = ("_read", "_compare", "_score_candidates", "name_right")


def deadly(work, marks):
    name = getattr(work, "func", work).__name__

    def wrapped(*arguments):
        with suppress(FileExistsError):
            os.close(os.open(marks / name, os.O_CREAT | os.O_EXCL))
            status = Path(f"/proc/{os.getppid()}/stat").read_text()  # of PySpark's daemon
            executor = int(status.rpartition(")")[2].split()[1])
            assert b"--executor-id" in Path(f"/proc/{executor}/cmdline").read_bytes()
            os.kill(executor, signal.SIGKILL)
        return work(*arguments)

    return wrapped if name in STAGES else work


if __name__ == "__main__":
    from pyspark.sql import SparkSession

    from hetann_spark.cli import main
    from hetann_spark.engine import shuffle

    def patch(name, marks):
        plain = getattr(shuffle, name)
        setattr(shuffle, name, lambda a, work, *b, **c: plain(a, deadly(work, marks), *b, **c))

    for function in ("from_rows", "transform", "exchange", "exchange_to_rows"):
        patch(function, Path("killed").resolve())
    status = main(["match", *sys.argv[1:]])
    SparkSession.getActiveSession().stop()
    sys.exit(status)
