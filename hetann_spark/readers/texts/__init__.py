"""Internal: formats that hold only ids and texts."""
