"""Internal: the kinds of evidence that two documents belong together, one in each file."""
