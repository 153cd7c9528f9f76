"""Internal: the steps of `dedupe` that choose the documents that go."""
