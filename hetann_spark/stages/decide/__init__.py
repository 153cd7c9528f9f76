"""Decide which candidates are pairs. `pairs` has the stage."""
