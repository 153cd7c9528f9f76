"""Internal: the result folder and the files in it."""
