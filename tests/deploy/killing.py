"""jobs/match.py, but the first task of each kind of stage kills its executor."""

import os
import sys
from contextlib import suppress
from pathlib import Path

# Reading, projecting, and the receiving end of each kind of shuffle.
STAGES = (
    *("_read", "_add_up", "_make_block", "project", "_compare"),
    *("_send_candidates", "_score_candidates", "_take_steps", "name_right"),
)


def deadly(work, marks):
    name = getattr(work, "func", work).__name__

    def wrapped(*arguments):
        import psutil

        with suppress(FileExistsError):
            os.close(os.open(marks / name, os.O_CREAT | os.O_EXCL))
            executor = next(one for one in psutil.Process().parents() if one.name() == "java")
            assert "--executor-id" in executor.cmdline()
            executor.kill()
        return work(*arguments)

    return wrapped if name in STAGES else work


if __name__ == "__main__":
    from pyspark.sql import SparkSession

    from hetann_spark.cli import main
    from hetann_spark.spark import shuffle

    def patch(name, marks):
        plain = getattr(shuffle, name)
        setattr(shuffle, name, lambda a, work, *b, **c: plain(a, deadly(work, marks), *b, **c))

    for function in ("from_rows", "transform", "exchange"):
        patch(function, Path("killed").resolve())
    status = main(["match", *sys.argv[1:]])
    SparkSession.getActiveSession().stop()
    sys.exit(status)
