"""What the local board's child process asks of its parent, which has the clock, the port and the sensors.

A request is FIELDS 64-bit integers (call, first, second, payload bytes) and a payload.
Its reply is as many (result, flags, microseconds now, payload bytes) and a payload.
"""

FIELDS = 4
MOST_BYTES = 2048

WAIT = 0  # until `first` microseconds or one of the events in `second`; the result is the events, the payload input
WRITE = 1  # the result is how much the port took
ADC = 2  # the payload is all of second `first`
I2C_WRITE = 3  # to address `first`; the result is an errno
I2C_READ = 4  # `second` bytes, after writing the payload
SPI = 5
PIN_WRITE = 6
PIN_READ = 7
WATCHDOG = 8  # reset unless called again within `first` milliseconds
BLOCK = 9  # for `first` microseconds, in which no callback runs
UART_OPEN = 10  # with TX on pin `first` and RX on pin `second`
UART_INIT = 11  # at `first` baud, with a buffer of `second` bytes
UART_WRITE = 12
UART_ANY = 13
UART_READ = 14  # `first` bytes

# Events.
READABLE = 1
WRITABLE = 2
ADC_READY = 4

# Flags.
CTRL_C = 1
STALLED = 2  # the time that has passed was spent with callbacks held off
