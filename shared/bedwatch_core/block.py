"""One second of samples: the core's only input, and the raw data of the wire and the log."""

from .viper import const, halfwords, words

RADAR_HZ = const(128)
RADAR_FULL_SCALE = const(65535)
OXIMETER_HZ = const(50)  # nominal: each block states the true rate
OXIMETER_FULL_SCALE = const(262143)
OXIMETER_CAPACITY = const(96)  # a second, and a FIFO's worth left over from a late poll

# Words of Block.header.
SECOND = const(0)  # counts from 0; a step of anything but 1 restarts the core
CHANNELS = const(1)  # the inputs that are fitted, whether or not they delivered
FLAGS = const(2)
OXIMETER_COUNT = const(3)
OXIMETER_MILLIHERTZ = const(4)  # measured against the radar's clock
HEADER_WORDS = const(5)

# Bits of CHANNELS.
RESP = const(1)
HEART = const(2)
MOTION = const(4)  # one unfiltered radar output, in place of RESP and HEART
RED_IR = const(8)
PLETH = const(16)  # one processed wave, in which a pulse is a rise, in place of RED_IR
ANY_RADAR = const(7)
ANY_OXIMETER = const(24)

# Bits of FLAGS.
RADAR_GAP = const(1)  # this second's radar samples are missing or incomplete: ignore them
OXIMETER_GAP = const(2)  # samples were lost before or among these
OXIMETER_OFFLINE = const(4)  # the chip does not answer
OXIMETER_ADJUSTING = const(8)  # an LED current changed before or among these samples
OXIMETER_AMBIENT = const(16)  # more ambient light than the chip can cancel


class Block:
    """Filled by its owner, then lent to Monitor.step, which neither changes nor keeps it."""

    def __init__(self) -> None:
        self.header = words(HEADER_WORDS)
        self.radar = halfwords(2 * RADAR_HZ)  # pairs: resp or motion, then heart
        self.oximeter = words(2 * OXIMETER_CAPACITY)  # pairs: red, then ir or pleth
