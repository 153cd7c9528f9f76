"""Groups, several languages, several partners and duplicates."""
