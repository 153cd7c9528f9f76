"""Internal: one try of the paper's algorithm: order the coordinates, sort, pair the neighbours."""
