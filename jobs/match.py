"""The entry point for spark-submit. It takes the arguments of `hetann match`."""

import sys

from hetann_spark.cli import main

if __name__ == "__main__":
    status = main(["match", *sys.argv[1:]])
    if status:  # YARN's cluster mode counts any exit call as a failure
        sys.exit(status)
