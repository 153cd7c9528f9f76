"""Internal: the stages of a run on Spark. Each hands its arithmetic to `core`."""
