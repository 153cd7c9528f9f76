"""The steps that find pairs of sentences: `align`, `mine`, and their `coverage`."""
