"""Running text as people read it: the kinds of its blocks, and the ends of its lines."""
