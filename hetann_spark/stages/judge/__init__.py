"""The steps that judge pairs of sentences: `learn`, `verdicts`, `encoder`, `reasons`, `tally`."""
