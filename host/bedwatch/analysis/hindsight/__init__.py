"""A night scored looking both ways in time, from its readings and 16 Hz waves. docs/scoring.md has the methods."""
