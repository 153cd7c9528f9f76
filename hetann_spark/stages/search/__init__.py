"""Internal: the stages of a search, from the tries to the selected pairs."""
