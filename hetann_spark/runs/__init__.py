"""Internal: whole runs, for the command and for Python alike."""
