"""Internal: what learning starts from, besides the features that both sides spell alike."""
