"""What a board says of itself each second: an array of 32-bit words. Words are only ever appended."""

from .viper import const, ptr32

# Counters. They run from the last HELLO, and stop at _MOST.
RADAR_LOST = const(0)  # samples a band that the core did not get: RADAR_HZ for each second of any radar
RADAR_LATE = const(1)  # samples a band that were taken late, and used
OXIMETER_LOST = const(2)  # pairs; an oximeter that has never answered loses none
OXIMETER_FAILURES = const(3)  # times that it stopped answering, or lost its configuration
FRAMES_DROPPED = const(4)  # frames that the host did not take
INPUT_REJECTED = const(5)  # runs of bytes from the host that were no command

# Gauges.
BUSY_US = const(6)  # time spent working in the second before this one
RED_LED_UA = const(7)  # nominal; 0 when the oximeter is off
IR_LED_UA = const(8)

# Counters, of a radar on a UART.
RADAR_FRAMES_LOST = const(9)  # single frames that were missing or refused, between two that came
RADAR_FAILURES = const(10)  # times that it stopped streaming, and was set up again
WORDS = const(11)

_MOST = const(0x3FFF_FFFF)  # the largest int that a board holds without allocating


def count(health: ptr32, counter: int, amount: int) -> None:
    health[counter] += min(amount, _MOST - health[counter])
