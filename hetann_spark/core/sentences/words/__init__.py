"""The table of word translations that an aligner learns, and what it says of a link."""
