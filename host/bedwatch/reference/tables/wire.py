import zlib

import numpy as np

from bedwatch.reference.tables.table import Table


def tables() -> list[Table]:
    ones = 0xFFFFFFFF
    steps = np.array([zlib.crc32(bytes([byte]), ones) ^ ones for byte in range(0, 256, 16)], "<u4")
    return [Table("CRC", "What each four bits do to a CRC-32: the low half, then the high half.", steps.view("<u2"))]
