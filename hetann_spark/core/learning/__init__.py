"""Internal: learn the lexicon and its statistics from a sample, without labels."""
