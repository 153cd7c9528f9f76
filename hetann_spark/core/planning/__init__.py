"""Internal: how a search is set up, what its tries will find, and what they will cost."""
