"""From the sources of the core and the firmware to the .mpy files for one board."""
