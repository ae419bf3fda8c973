"""The radar's two bands, at 16 Hz, and the heart band at 128 Hz too, from whichever outputs the front end has."""

from .. import block
from ..buffers import clear, copy
from ..viper import const, micropython, ptr16, ptr32, words

DECIMATED_HZ = const(16)
MID_SCALE = const(1 << 18)  # all outputs are 0..2**19 - 1: a 16-bit sample with three more bits of fraction

_SAMPLES = const(128)
_HIGH_PASS_SHIFT = const(5)  # each of the two poles is at 128 / (2 pi 32) = 0.64 Hz


@micropython.viper
def _unpack(pairs: ptr16, slot: int, out: ptr32) -> object:
    for i in range(_SAMPLES):
        out[i] = pairs[slot] << 3
        slot += 2


@micropython.viper
def _mean_of_eight(band: ptr32, out: ptr32) -> object:
    i = 0
    for k in range(DECIMATED_HZ):
        total = 0
        end = i + 8
        while i < end:
            total += band[i]
            i += 1
        out[k] = total >> 3


class Bands:
    """After step(), each buffer holds the newest second, oldest sample first. Allocates nothing."""

    def __init__(self) -> None:
        self.heart = words(_SAMPLES)
        self.resp16 = words(DECIMATED_HZ)
        self.heart16 = words(DECIMATED_HZ)
        self.reset()

    def reset(self) -> None:
        clear(self.heart, _SAMPLES)
        clear(self.resp16, DECIMATED_HZ)
        clear(self.heart16, DECIMATED_HZ)
        self.has_resp = self.has_heart = False  # a band that is not fitted holds nothing of meaning
        self._slow1 = -1  # the poles' states, scaled by 2**8; negative until the first sample
        self._slow2 = 0

    def step(self, pairs: ptr16, channels: int) -> None:
        self.has_resp = bool(channels & (block.RESP | block.MOTION))
        self.has_heart = bool(channels & (block.HEART | block.MOTION))
        _unpack(pairs, 0, self.heart)  # borrowed, to save a buffer
        _mean_of_eight(self.heart, self.resp16)
        if channels & block.MOTION:
            self._high_pass(self.heart)
        else:
            _unpack(pairs, 1, self.heart)
        _mean_of_eight(self.heart, self.heart16)

    def split(self, motion: ptr32) -> None:
        """As step(), from a demodulated echo."""
        self.has_resp = self.has_heart = True
        _mean_of_eight(motion, self.resp16)
        copy(motion, self.heart, 0, _SAMPLES)
        self._high_pass(self.heart)
        _mean_of_eight(self.heart, self.heart16)

    @micropython.viper
    def _high_pass(self, band: ptr32) -> object:
        slow1 = int(self._slow1)
        slow2 = int(self._slow2)
        if slow1 < 0:
            slow1 = band[0] << 8
        for i in range(_SAMPLES):
            fast = (band[i] << 8) - slow1  # within +-2**27
            slow1 += fast >> _HIGH_PASS_SHIFT
            fast -= slow2
            slow2 += fast >> _HIGH_PASS_SHIFT
            value = (fast >> 8) + MID_SCALE
            if value < 0:
                value = 0
            elif value >= 2 * MID_SCALE:
                value = 2 * MID_SCALE - 1
            band[i] = value
        self._slow1 = slow1
        self._slow2 = slow2
