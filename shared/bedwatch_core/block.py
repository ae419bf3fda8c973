"""One second of samples: the core's only input, and the raw data of the wire and the log."""

from .viper import const, halfwords, ptr16, words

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
ECHO = const(32)  # frames of I and Q, at one range or many, in place of the three above
PHASE = const(64)  # or frames of one "range" whose I is a phase that the radar has demodulated itself
ANY_ANALOGUE = const(7)
ANY_FRAMES = const(96)
ANY_RADAR = const(103)
ANY_OXIMETER = const(24)

# Bits of FLAGS.
RADAR_GAP = const(1)  # this second's radar samples are missing or incomplete: ignore them
OXIMETER_GAP = const(2)  # samples were lost before or among these
OXIMETER_OFFLINE = const(4)  # the chip does not answer
OXIMETER_ADJUSTING = const(8)  # an LED current changed before or among these samples
OXIMETER_AMBIENT = const(16)  # more ambient light than the chip can cancel
RADAR_OFFLINE = const(32)  # with RADAR_GAP: the radar does not answer, or sends no frames

# Halfwords of Block.frames: these two, each range's distance, and the frames. A frame is its time, then I and Q for
# each range. Distances are in mm and rise; a radar with no ranges has one, at 0.
RANGE_COUNT = const(0)
FRAME_COUNT = const(1)
DISTANCES = const(2)
MOST_RANGES = const(64)
MOST_FRAMES = const(80)
FRAMES_CAPACITY = const(5226)  # 40 frames of 64 ranges
TICKS_A_SECOND = const(4096)
TICKS_AT_START = const(4096)  # of the block's second. Times rise; a frame that came late has one from before it
ZERO = const(32768)  # of I and Q
PHASE_PER_RADIAN = const(1024)  # a phase wraps round with its halfword


def frames_bytes(frames: ptr16) -> int:
    """How much of Block.frames is in use."""
    ranges = frames[RANGE_COUNT]
    return 2 * (DISTANCES + ranges + frames[FRAME_COUNT] * (2 * ranges + 1))


def frames_are_valid(frames: ptr16, size: int) -> bool:
    """Whether these `size` bytes may reach the core, whose kernels check no bounds."""
    if not 2 * DISTANCES < size <= 2 * FRAMES_CAPACITY:
        return False
    return (
        0 < frames[RANGE_COUNT] <= MOST_RANGES and frames[FRAME_COUNT] <= MOST_FRAMES and frames_bytes(frames) == size
    )


class Block:
    """Filled by its owner, then lent to Monitor.step, which neither changes nor keeps it."""

    def __init__(self, frames_capacity: int = FRAMES_CAPACITY) -> None:
        self.header = words(HEADER_WORDS)
        self.radar = halfwords(2 * RADAR_HZ)  # pairs: resp or motion, then heart
        self.oximeter = words(2 * OXIMETER_CAPACITY)  # pairs: red, then ir or pleth
        self.frames = halfwords(frames_capacity)
