"""Fits the core's tables to recordings and seeded simulation. docs/fitting.md explains it."""
