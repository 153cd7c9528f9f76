"""Internal: why pairs and documents are not in a result, from the trace of its search."""
