"""The pages and plots of `report` and `evaluate`."""
