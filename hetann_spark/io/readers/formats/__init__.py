"""Internal: one parser for each file format."""
