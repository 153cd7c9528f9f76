"""An entry point for spark-submit. It takes the arguments of `hetann clean`."""

import sys

from pyspark.sql import SparkSession

from hetann_spark.cli import main

if __name__ == "__main__":
    status = main(["clean", *sys.argv[1:]])
    if spark := SparkSession.getActiveSession():
        spark.stop()
    if status:  # YARN's cluster mode counts any exit call as a failure
        sys.exit(status)
