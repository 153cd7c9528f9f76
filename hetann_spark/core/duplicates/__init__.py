"""Internal: the duplicates within one collection: their score, the cut, and clusters."""
