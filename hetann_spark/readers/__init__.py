"""Internal: from what the user names to rows of one shape."""
