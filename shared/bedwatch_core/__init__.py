"""Integer algorithms and the wire format, run unchanged by MicroPython and CPython. Not a public API."""

__version__ = "0.3.0"
