"""Moves samples to the core and its results to the host. It holds no algorithm."""
