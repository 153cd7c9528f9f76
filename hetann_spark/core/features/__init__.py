"""Internal: from text, sets and categorical columns to bags of features."""
