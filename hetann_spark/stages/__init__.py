"""Internal: the Spark steps of a run."""
