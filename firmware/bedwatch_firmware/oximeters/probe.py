"""Looks after either oximeter chip: restarts it, counts what it loses, times it, and keeps its light in range.

A driver has start(steps), stop(), set_currents(first, second), describe() and read(pairs, at). read() stores up to 48
pairs of 18-bit counts from pair `at` on and returns how many. It sets `ambient`, and `lost` to the number of pairs
dropped, or to -1 if it cannot tell how many. Only start(), stop() and describe() allocate; any failure is an OSError.
"""

from time import ticks_diff, ticks_ms

from bedwatch_core import block, health
from bedwatch_core.viper import const, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .afe4490 import Afe4490
    from .max30102 import Max30102

_RETRY_S = const(2)
_SILENCE_MS = const(300)  # with no sample for this long, the chip has stopped

_LEAST_TIMED_MS = const(4000)  # by when counting whole samples is good to 0.5 %, a third of the chip's tolerance
_MOST_TIMED_MS = const(256_000)  # then half is forgotten, to follow drift

# Every change of current costs the core several seconds, so the band in which none is made is wide.
_USUAL_STEPS = const(64)  # about 12.5 mA
_MOST_STEPS = const(255)
_DIM = const(40_000)
_TARGET = const(130_000)
_BRIGHT = const(230_000)
_NOTHING_THERE = const(4000)  # at _USUAL_STEPS. More current would only make an empty probe look like a finger.
_PATIENCE_S = const(2)


def _mean(pairs: ptr32, count: int, slot: int) -> int:
    total = 0
    for i in range(count):
        total += pairs[2 * i + slot]
    return total // count


def _swap(pairs: ptr32, count: int) -> None:
    for i in range(count):
        pairs[2 * i], pairs[2 * i + 1] = pairs[2 * i + 1], pairs[2 * i]


def _steps_for(level: int, steps: int) -> int:
    if _DIM <= level <= _BRIGHT:
        return steps
    return max(1, min(steps * _TARGET // max(level, 1), _MOST_STEPS))


class Probe:
    """Each second, call poll() at the half and finish() at the end. Neither allocates while the chip is well."""

    def __init__(self, driver: "Max30102 | Afe4490", swapped: bool, counters: ptr32) -> None:
        self.problem = ""  # why it is offline, in words for the user
        self._driver, self._swapped, self._health = driver, swapped, counters
        self._polled_ms = ticks_ms()

    def start(self) -> None:
        self.problem = ""
        self._has_answered = False
        self._count = self._flags = 0
        self._millihertz = 1000 * block.OXIMETER_HZ
        self._connect()

    def stop(self) -> None:
        self._online = False
        self._show_currents(0, 0)
        try:
            self._driver.stop()
        except (OSError, ValueError):
            pass  # it cannot be reached

    def poll(self, pairs: ptr32) -> None:
        now_ms = ticks_ms()
        elapsed_ms = ticks_diff(now_ms, self._polled_ms)
        self._polled_ms = now_ms
        if self._online:
            try:
                self._read(pairs, elapsed_ms)
            except OSError as error:
                health.count(self._health, health.OXIMETER_FAILURES, 1)
                self._fail(error)
                self._wait_s = 0
        if not self._online:
            self._flags |= block.OXIMETER_OFFLINE
            if self._has_answered:
                self._count_lost(self._expected(elapsed_ms))

    def finish(self, samples: block.Block) -> int:
        """Completes the block's oximeter part, and returns its flags."""
        self.poll(samples.oximeter)
        count, flags = self._count, self._flags
        # A full FIFO drops the newest samples, so the hole may lie between this block and the next.
        self._count, self._flags = 0, block.OXIMETER_GAP if self._driver.lost or not self._online else 0
        if not self._online:
            self._wait_s -= 1
            if self._wait_s <= 0:
                self._connect()
        elif self._wait_s:
            self._wait_s -= 1
            flags |= block.OXIMETER_ADJUSTING
        elif not count:
            flags |= block.OXIMETER_GAP
        elif not flags & block.OXIMETER_AMBIENT:
            self._adjust(_mean(samples.oximeter, count, 0), _mean(samples.oximeter, count, 1))
        if self._swapped:
            _swap(samples.oximeter, count)
        samples.header[block.OXIMETER_COUNT] = count
        samples.header[block.OXIMETER_MILLIHERTZ] = self._millihertz
        return flags

    def _connect(self) -> None:
        try:
            self._driver.start(_USUAL_STEPS)
        except (OSError, ValueError) as error:  # a ValueError is a pin that the bus cannot use
            self._fail(error)
        else:
            self._online = True
            self._wait_s = self._driver.SETTLING_S
            self._timed_pairs = self._timed_ms = self._out_of_range_s = 0
            self._timing = False
            self._show_currents(_USUAL_STEPS, _USUAL_STEPS)
        self._polled_ms = ticks_ms()

    def _fail(self, error: Exception) -> None:
        self.stop()
        self._wait_s = _RETRY_S
        if not self.problem:
            cause = "no answer" if isinstance(error.args[0], int) else error
            self.problem = f"the oximeter is offline ({cause}): looking for the {self._driver.describe()}"

    def _read(self, pairs: ptr32, elapsed_ms: int) -> None:
        driver = self._driver
        count = driver.read(pairs, self._count)
        if not count and elapsed_ms > _SILENCE_MS:
            raise OSError("it gives no samples")
        if count:
            self.problem = ""
            self._has_answered = True
        self._count += count
        if driver.ambient:
            self._flags |= block.OXIMETER_AMBIENT
        if driver.lost:
            self._count_lost(driver.lost if driver.lost > 0 else max(0, self._expected(elapsed_ms) - count))
        if self._timing and driver.lost >= 0:
            self._time(count + driver.lost, elapsed_ms)
        self._timing = True  # from poll to poll: the wait for the first sample would count against the chip

    def _expected(self, elapsed_ms: int) -> int:
        return (elapsed_ms * (self._millihertz // 100) + 5000) // 10_000

    def _count_lost(self, pairs: int) -> None:
        self._flags |= block.OXIMETER_GAP
        health.count(self._health, health.OXIMETER_LOST, pairs)

    def _time(self, pairs: int, ms: int) -> None:
        pairs += self._timed_pairs
        ms += self._timed_ms
        if ms >= _LEAST_TIMED_MS:  # by long division, to stay within a small int
            self._millihertz = 1000 * pairs // ms * 1000 + 1000 * pairs % ms * 1000 // ms
        if ms >= _MOST_TIMED_MS and not pairs & 1:
            pairs >>= 1
            ms >>= 1
        self._timed_pairs = pairs
        self._timed_ms = ms

    def _adjust(self, first_level: int, second_level: int) -> None:
        first, second = self._first_steps, self._second_steps
        if max(first_level // first, second_level // second) < _NOTHING_THERE // _USUAL_STEPS:
            first = second = _USUAL_STEPS
        else:
            first, second = _steps_for(first_level, first), _steps_for(second_level, second)
        self._out_of_range_s += 1
        if first == self._first_steps and second == self._second_steps:
            self._out_of_range_s = 0
        elif self._out_of_range_s >= _PATIENCE_S:
            self._out_of_range_s = 0
            self._flags |= block.OXIMETER_ADJUSTING
            try:
                self._driver.set_currents(first, second)
                self._show_currents(first, second)
            except OSError as error:
                health.count(self._health, health.OXIMETER_FAILURES, 1)
                self._fail(error)

    def _show_currents(self, first: int, second: int) -> None:
        self._first_steps, self._second_steps = first, second
        self._health[health.RED_LED_UA] = (second if self._swapped else first) * self._driver.STEP_UA
        self._health[health.IR_LED_UA] = (first if self._swapped else second) * self._driver.STEP_UA
