"""Internal: the score and probability of a pair, the selection, and the estimate of recall."""
