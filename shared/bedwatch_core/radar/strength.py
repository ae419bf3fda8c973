"""What the strength of the echo says of the bed, apart from any rhythm in it."""

from ..viper import const

UNKNOWN = const(0)  # the radar gives no echo, only a motion of unknown gain
SILENT = const(1)  # nothing but white noise
FAINT = const(2)  # something moves, or drifts
BODY = const(3)  # something moves as only a body does
CROWDED = const(4)  # what moves is the edge of an echo from another distance
