"""What the log's writer and reader agree on. docs/formats.md is the specification.

A log is a line of text, then frames. A stretch is what follows one restart of the core. In place of the board's
sequence number, every frame carries the low 16 bits of its stretch's offset_s, so that it can be placed in time
whatever else is lost.
"""

import re

VERSION = 1
SUFFIX = ".bwlog"
MAGIC = b"bedwatch log %d\n" % VERSION
ANY_MAGIC = re.compile(rb"bedwatch log (\d{1,9})\n")

# The host's own kinds of frame. Each holds a JSON object. A reader passes over kinds that it does not know.
CLOCK = 0x80  # log, start, bed, offset_s, hello, time_s, wall: all that is needed to read the stretch
LINK_LOST = 0x81  # time_s, why
LINK_REGAINED = 0x82  # time_s
