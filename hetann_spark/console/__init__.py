"""What people see in a terminal or a notebook: progress, warnings and small tables."""
