"""Whether the finger's wave is a pulse, and whether its rate is in doubt."""

from .. import reading
from ..buffers import SCRATCH
from ..decision import EVEN, Hysteresis, infer
from ..viper import const
from . import fitted_networks
from .beats import Beats
from .measures import Measures

# Thresholds and depths, in 1/16 nat.
_PULSE = const(15)
_PULSE_DEPTH = const(10)
_PLAIN = const(34)
_PLAIN_DEPTH = const(8)

# In 0.1 a minute.
_FASTEST = const(3100)
_UNEVEN = const(280)  # the mean change of rate from beat to beat. Beyond this, early beats may have sent no pulse


class Verdict:
    """After step(): `is_pulse`, and the `note` that its rate needs, or reading.ABSENT."""

    def __init__(self) -> None:
        self._pulse = Hysteresis(_PULSE, _PULSE_DEPTH)
        self._plain = Hysteresis(_PLAIN, _PLAIN_DEPTH)
        self.reset()

    def reset(self) -> None:
        self._pulse.reset()
        self._plain.reset()
        self.is_pulse, self.note = False, reading.ABSENT

    def step(self, measures: Measures, beats: Beats) -> None:
        if not 0 < measures.rate <= _FASTEST:
            self.reset()
            return
        at = infer(fitted_networks.PULSE, measures.values)
        self.is_pulse = self._pulse.step(SCRATCH[at] - EVEN)
        is_plain = self._plain.step(SCRATCH[at + 1] - EVEN)
        if measures.unseen:
            self.note = reading.NOTE_MISSED_BEATS
        elif is_plain and measures.unevenness <= _UNEVEN:
            self.note = reading.ABSENT
        else:
            self.note = reading.NOTE_WEAK_BEATS if 2 * beats.doubt > 256 else reading.NOTE_UNEVEN
