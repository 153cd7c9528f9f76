"""Documents as pieces of text, between the sure and the possible ends of sentences."""
