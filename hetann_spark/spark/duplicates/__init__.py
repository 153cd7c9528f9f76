"""Internal: the steps of `dedupe` that follow its search."""
