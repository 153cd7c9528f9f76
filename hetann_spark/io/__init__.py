"""Internal: readers, writers and the run folder."""
