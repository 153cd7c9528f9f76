"""Parallel corpora: pairs of sentences, in any form, as rows of one shape."""
