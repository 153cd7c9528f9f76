"""Using the machine well: its cores and memory, and loops compiled for it."""
