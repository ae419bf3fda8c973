"""One driver for each oximeter chip, behind the interface that probe.py describes."""
