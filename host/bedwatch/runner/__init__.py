"""The integer core on this computer, under MicroPython or CPython."""
