"""Internal: arithmetic on arrays, for every step of a run. Nothing here imports PySpark."""
