"""The board's side of bedwatch.checkup.bench, run after exercise.py. No garbage is collected while a clock runs."""

import gc
import math
from array import array
from time import ticks_diff, ticks_us

from bedwatch_core.dsp.fft import real_fft

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from exercise import monitor, samples

times_us: dict[str, int] = {}


def watch(name: str, part: "Any") -> None:
    """Times the step() of `part`, and those of its own parts. Its time includes the timing of theirs."""
    step = part.step

    def timed(*arguments: object) -> object:
        began = ticks_us()
        result = step(*arguments)
        times_us[name] = ticks_diff(ticks_us(), began)
        return result

    part.step = timed


def watch_all(core: "Any") -> None:
    for name, part in core.radar.__dict__.items():
        if hasattr(part, "step"):
            watch("radar." + name, part)
    watch("radar", core.radar)
    watch("oximeter", core.oximeter)


def run_core() -> None:
    times_us.clear()
    if samples.header[0] % 8 == 0:
        gc.collect()
    gc.disable()
    monitor.step(samples)
    gc.enable()


def time_fft(transform: "Any", data: "Any") -> tuple[int, list[float]]:
    gc.collect()
    began = ticks_us()
    transform(data)
    return ticks_diff(ticks_us(), began), list(data)


def time_ours(words: list[int]) -> tuple[int, list[float]]:
    return time_fft(real_fft, array("i", words))


COSINE = [math.cos(math.pi * k / 128) for k in range(129)]
SINE = [math.sin(math.pi * k / 128) for k in range(129)]


def float_fft(data: list[float]) -> None:
    """The same method as the core's, with the same tables made beforehand and the same order of input."""
    half = 2
    while half < 256:
        for first in range(0, half, 2):
            cos, sin = COSINE[first * 128 // half], SINE[first * 128 // half]
            for i in range(first, 256, 2 * half):
                j = i + half
                re = data[j] * cos + data[j + 1] * sin
                im = data[j + 1] * cos - data[j] * sin
                data[j], data[j + 1] = data[i] - re, data[i + 1] - im
                data[i], data[i + 1] = data[i] + re, data[i + 1] + im
        half *= 2
    data[256], data[257] = data[0], data[1]
    for i in range(0, 129, 2):
        j, cos, sin = 256 - i, COSINE[i // 2], SINE[i // 2]
        even_re, even_im = (data[i] + data[j]) / 2, (data[i + 1] - data[j + 1]) / 2
        odd_re, odd_im = (data[i + 1] + data[j + 1]) / 2, (data[j] - data[i]) / 2
        re, im = odd_re * cos + odd_im * sin, odd_im * cos - odd_re * sin
        data[i], data[i + 1], data[j], data[j + 1] = even_re + re, even_im + im, even_re - re, im - even_im
