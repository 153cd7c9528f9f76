"""Internal: the session, the shuffle of packed arrays, checkpoints, and the stages of a run."""
