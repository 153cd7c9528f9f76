"""Internal: formats that crawlers and their tools write. The ids are URLs."""
