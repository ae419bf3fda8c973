"""Fits the core's tables to recordings and seeded simulation. docs/development/fitting.md explains it."""
