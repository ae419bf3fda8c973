"""The core's output for one second: an array of 16-bit fields. Fields and codes are only ever appended."""

from .viper import const

ABSENT = const(0xFFFF)

# Fields, with their units.
STATE = const(0)
RADAR = const(1)
HR = const(2)  # 0.1 a minute, like every rate
HR_CONFIDENCE = const(3)  # 0.01
HR_SHAPA = const(4)
HR_HAPA = const(5)
HR_PEAK = const(6)
RR = const(7)
PROBE = const(8)
SPO2 = const(9)  # 0.1 %
SPO2_NOTE = const(10)
RATIO = const(11)  # 0.001
PI = const(12)  # 0.01 %
PULSE = const(13)
SDNN = const(14)  # 0.1 ms
RMSSD = const(15)  # 0.1 ms
PNN50 = const(16)  # 0.1 %
RHYTHM = const(17)
DISTANCE = const(18)  # cm
PULSE_NOTE = const(19)
FIELDS = const(20)

# STATE
STATE_STARTING = const(0)
STATE_EMPTY = const(1)
STATE_MOVING = const(2)
STATE_STILL = const(3)
STATE_PAUSE = const(4)
STATE_UNCLEAR = const(5)

# RADAR
RADAR_OK = const(0)
RADAR_ABSENT = const(1)
RADAR_GAP = const(2)
RADAR_FLAT = const(3)
RADAR_RAILED = const(4)
RADAR_OFFLINE = const(5)

# PROBE
PROBE_OK = const(0)
PROBE_ABSENT = const(1)
PROBE_STARTING = const(2)
PROBE_NO_FINGER = const(3)
PROBE_CLIPPED = const(4)
PROBE_STUCK = const(5)
PROBE_GAP = const(6)
PROBE_MOTION = const(7)
PROBE_NO_PULSE = const(8)
PROBE_SWAPPED = const(9)
PROBE_OFFLINE = const(10)
PROBE_AMBIENT_LIGHT = const(11)
PROBE_WRONG_RATE = const(12)
PROBE_NOT_A_PULSE = const(13)
PROBE_NOISY = const(14)
PROBE_INVERTED = const(15)

# SPO2_NOTE: two bits
SPO2_UNCALIBRATED = const(1)
SPO2_CLAMPED = const(2)

# PULSE_NOTE
NOTE_UNEVEN = const(0)
NOTE_WEAK_BEATS = const(1)
NOTE_MISSED_BEATS = const(2)

# RHYTHM
RHYTHM_REGULAR = const(0)
RHYTHM_IRREGULAR = const(1)
