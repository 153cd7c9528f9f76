"""Find which documents of two large collections belong together."""
