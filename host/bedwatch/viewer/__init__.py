"""`bedwatch view`: recordings in a browser. docs/viewer.md describes it."""
