"""Internal: formats with named columns."""
