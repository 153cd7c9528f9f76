"""Internal: whole runs as lists of stages, for the command and for Python alike."""
