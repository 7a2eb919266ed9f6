"""Arrays of doubles, on NumPy, as leaves of the tower."""
