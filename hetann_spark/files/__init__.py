"""Internal: local, Hadoop and Spark Connect file systems behind one interface."""
