"""Internal: compiled loops on arrays. Nothing here imports PySpark."""
