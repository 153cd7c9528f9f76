"""Experiments that set the claims of Moshe Dubiner's "A Heterogeneous High Dimensional Approximate
Nearest Neighbor Algorithm" beside what this package's kernels do. See docs/experiments.md.
"""
