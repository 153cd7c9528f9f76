"""Internal: the lexicon of coordinates that both sides share, and documents as vectors of them."""
