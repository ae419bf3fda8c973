"""What the strength of the echo says of the bed, apart from any rhythm in it."""

from ..viper import const

UNKNOWN = const(0)  # the radar gives no echo, only a motion of unknown gain
SILENT = const(1)  # nothing but white noise
FAINT = const(2)  # something drifts, or moves a little
RESTLESS = const(3)  # much of the echo moves, but too quickly for a chest
BODY = const(4)  # something moves as much, and as slowly, as a chest
CROWDED = const(5)  # what moves is the edge of an echo from another distance
