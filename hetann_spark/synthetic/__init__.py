"""Internal: generated collections with planted pairs."""
