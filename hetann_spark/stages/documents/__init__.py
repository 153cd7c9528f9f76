"""Internal: the first steps of a run, from an input's rows to its checked documents."""
