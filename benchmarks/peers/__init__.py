"""Other ways to do the same job. Each module has a `match` that `benchmarks.peers` runs."""
