"""Whether what repeats is shaped like a heartbeat: brief bursts, one to a period, with overtones.

A fan is one smooth line. Two motors beat against each other, and filtered noise swells and fades, in envelopes with
broad tops and narrow dips. A heart's envelope has narrow tops.
"""

from ...viper import const, micropython, ptr8, ptr32
from .traces import NEUTRAL, SAMPLES, Traces

_HZ = const(16)
_SAMPLES = const(160)
_QUARTER = const(40)
_REFRACTORY = const(7)  # samples: 0.44 s, which takes in a beat's second sound

# Evidence, in 1/256 nat.
_RICH = const(180)  # in the wave's overtones
_HEARD = const(180)  # in an envelope
_NARROW = const(-160)  # of 4096: how many more of an envelope's samples lie above its level than below
_BROAD = const(160)
_LASTING_S = const(4)


@micropython.viper
def _count_bursts(envelope: ptr32) -> int:
    """Those that reach a third of the way from the mean to the usual top."""
    total = tops = top = 0
    for i in range(_SAMPLES):
        total += envelope[i] >> 8
        if envelope[i] > top:
            top = envelope[i]
        if i % _QUARTER == _QUARTER - 1:
            tops += top >> 8
            top = 0
    threshold = (total * 2 // _SAMPLES + (tops >> 2)) // 3 << 8
    count = i = 0
    while i < _SAMPLES:
        if envelope[i] > threshold:
            count += 1
            i += _REFRACTORY - 1
        i += 1
    return count


def _balance(trace: ptr8) -> int:
    """Of the newest second."""
    total = 0
    for i in range(_SAMPLES - _HZ, _SAMPLES):
        if trace[i] != NEUTRAL:
            total += 1 if trace[i] > NEUTRAL else -1
    return total


class Shape:
    """After step(): `is_pulse`, the wave's `overtones`, and how many `bursts` there are. Allocates nothing."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.overtones = self._envelopes = self.balance = self._pulse_s = 0
        self.is_pulse = False
        self.bursts = 0  # a minute, in 0.1

    def step(self, traces: Traces, which: int, evidence: int, overtones: int) -> None:
        """Takes what trace `which` said this second of the best rate."""
        if which:
            self._envelopes += evidence - self._envelopes >> 3
        else:
            self.overtones += overtones - self.overtones >> 2
        self.balance += 256 * _balance(traces.each[2]) - self.balance >> 4
        self.bursts += 600 * _HZ * _count_bursts(traces.bursts) // SAMPLES - self.bursts + 2 >> 2
        # The stronger the lines, the less they can be noise, and only motors have to be ruled out.
        is_narrow = self.balance <= min(_NARROW + 3 * (self._envelopes - _HEARD), _BROAD)
        is_like = self._envelopes >= _HEARD and (self.overtones >= _RICH or is_narrow)
        self._pulse_s = min(self._pulse_s + 1, _LASTING_S) if is_like else 0
        self.is_pulse = self._pulse_s == _LASTING_S
