"""This computer as the board of a radar on its own USB: a process that runs the unchanged firmware under CPython."""
