"""How much the envelopes are shaped as a heartbeat's are: in brief bursts, one to a period.

A fan is one smooth line. Two motors beat against each other, and filtered noise swells and fades, in envelopes with
broad tops and narrow dips. A heart's envelope has narrow tops.
"""

from ...dsp.integers import toward
from ...viper import const, micropython, ptr32
from .traces import NEUTRAL, Traces

_HZ = const(16)
_SAMPLES = const(160)
_QUARTER = const(40)
_REFRACTORY = const(7)  # samples: 0.44 s, which takes in a beat's second sound
_MEMORY_S = const(12)


class Shape:
    """After step(), three measures. Allocates nothing.

    `bursts` is their rate, in 0.1 a minute. `crest` is their height over the envelope's mean, in 1/64. `balance` is how
    many more of an envelope's samples lie above its level than below, in 1/4096.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.bursts = self.crest = self.balance = 0

    def step(self, traces: Traces) -> None:
        envelope, balance = traces.each[2], 0
        for i in range(_SAMPLES - _HZ, _SAMPLES):
            balance += (envelope[i] > NEUTRAL) - (envelope[i] < NEUTRAL)
        self.balance = toward(self.balance, 256 * balance, _MEMORY_S)
        self.bursts = toward(self.bursts, 600 * _HZ * self._count_bursts(traces.bursts) // _SAMPLES, 4)

    @micropython.viper
    def _count_bursts(self, envelope: ptr32) -> int:
        """Those that reach a third of the way from the mean to the usual top."""
        total = tops = top = 0
        for i in range(_SAMPLES):
            total += envelope[i] >> 8
            if envelope[i] > top:
                top = envelope[i]
            if i % _QUARTER == _QUARTER - 1:
                tops += top >> 8
                top = 0
        mean = total // _SAMPLES
        tops >>= 2
        self.crest = 64 * tops // (mean + 1)
        threshold = (2 * mean + tops) // 3 << 8
        count = i = 0
        while i < _SAMPLES:
            if envelope[i] > threshold:
                count += 1
                i += _REFRACTORY - 1
            i += 1
        return count
