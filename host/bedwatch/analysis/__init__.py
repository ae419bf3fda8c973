"""From a recording's readings to the figures of `report` and `evaluate`. Not a public API."""
