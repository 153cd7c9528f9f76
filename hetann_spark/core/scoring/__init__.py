"""Internal: the score of a pair, and the best candidates of each document."""
