"""Internal: one file for each step of a run. The arithmetic is in `hetann_spark.core`."""
