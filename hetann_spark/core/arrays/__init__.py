"""Internal: ragged arrays, hashes and threads, on which the rest of `core` builds."""
