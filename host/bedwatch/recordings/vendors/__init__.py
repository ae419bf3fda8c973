"""The files that radar vendors' own tools save."""
