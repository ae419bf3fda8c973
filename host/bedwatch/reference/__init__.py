"""The algorithms in floats, to hold the integer core against, and the source of its tables."""
