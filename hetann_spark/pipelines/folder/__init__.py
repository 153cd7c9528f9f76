"""Internal: a pipeline's run into a result folder, which can be resumed and is published whole."""
