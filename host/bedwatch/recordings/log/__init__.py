"""bedwatch's own log."""
