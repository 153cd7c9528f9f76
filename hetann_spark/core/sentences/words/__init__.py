"""The table of word translations that an aligner starts from, and learns."""
