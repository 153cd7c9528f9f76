"""Internal: Spark's session, the shuffle of packed arrays, and checkpoints."""
