"""The steps of a batch of tries, which `search`, learning and `dedupe` all run."""
