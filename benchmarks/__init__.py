"""Our jobs and their peers, timed side by side. Run `python -m benchmarks --help`."""
