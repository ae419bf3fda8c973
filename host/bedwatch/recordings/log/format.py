"""What the log's writer and reader agree on. docs/formats.md is the specification.

A log is a line of text, then frames. A stretch is what follows one restart of the core. In place of the board's
sequence number, every frame carries the low 16 bits of its stretch's offset_s, so that it can be placed in time
whatever else is lost.
"""

import re

from bedwatch.errors import BedwatchError

VERSION, THINNED_VERSION = 1, 2  # an earlier release would take a thinned log for one of nothing but gaps
SUFFIX = ".bwlog"
MAGIC = b"bedwatch log %d\n" % VERSION
THINNED_MAGIC = b"bedwatch log %d\n" % THINNED_VERSION
ANY_MAGIC = re.compile(rb"bedwatch log (\d{1,9})\n")

# The host's own kinds of frame. The first three hold a JSON object. A reader passes over kinds that it does not know.
CLOCK = 0x80  # log, start, bed, offset_s, hello, time_s, wall: all that is needed to read the stretch
LINK_LOST = 0x81  # time_s, why
LINK_REGAINED = 0x82  # time_s
THINNED = 0x83  # the readings and waves of a run of seconds: see thinned.py


def check_version(version: int) -> None:
    if version > THINNED_VERSION:
        raise BedwatchError(
            f"it is a version {version} log, and this bedwatch reads up to version {THINNED_VERSION}: upgrade it"
        )
