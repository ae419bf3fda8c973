"""Putting MicroPython, the firmware and its settings on a board. The scripts in onboard/ run there."""
