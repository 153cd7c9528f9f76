"""Internal: JSON and JSON Lines. `formats` declares them."""
