"""Internal: from the stored bytes of a file to its text, within limits."""
