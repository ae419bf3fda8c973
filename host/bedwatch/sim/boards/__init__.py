"""Two ways to run the firmware with no board: in a child process, and on an emulated Pico."""
