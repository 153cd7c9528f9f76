"""Internal: from training pairs to a lexicon and a translation table."""
