"""Internal: from evidence to probabilities, the selection, and the estimates of recall."""
