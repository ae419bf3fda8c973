import numpy as np
from scipy.signal.windows import hamming

from bedwatch.reference.tables.table import Table


def tables() -> list[Table]:
    return [
        Table(
            "SINE", "sin(2 pi k / 256) for k = 0..128, scaled by 2**14.", 2**14 * np.sin(np.pi * np.arange(129) / 128)
        ),
        Table(
            "SLOT",
            "Where sample pair k goes: twice its 7-bit reversal.",
            [2 * int(f"{k:07b}"[::-1], 2) for k in range(128)],
        ),
        Table("HAMMING", "The symmetric 256-point Hamming window, scaled by 2**15.", 2**15 * hamming(256)),
    ]
