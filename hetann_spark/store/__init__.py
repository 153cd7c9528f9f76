"""Internal: what a run leaves behind: result folders and models."""
