"""Tells beats from other upstrokes, and keeps the last 64 valid ones. Times are in `upstrokes`' places."""

from ..viper import const, halfwords, micropython, ptr16, ptr32
from .upstrokes import Upstrokes

_KEPT = const(64)
_STEEPNESS_S = const(7)  # the usual upstroke is the median over this many seconds
_FLOOR = const(8)  # a slope under this is the converter's own steps
_ARTEFACT_S = const(7)  # outlasts the gathering of a new run
_LEAST_CORRELATION = const(870)  # squared, in 1/1024. A pulse has about 1010, and noise 400 to 700
_RATIO_STEP = const(30)  # R, in 0.001, changes between beats by less than this and an eighth of itself
_MEAN_OF = const(8)  # intervals. So few that a rate which halves is believed within four beats

_REFRACTORY = const(11 * 64)  # 0.22 s
_DICROTIC = const(23 * 64)  # the wave after the notch rises within 0.46 s
_BLUNT = const(10 * 64)  # an upstroke's height over its slope is under 0.2 s, and under a quarter of the interval
_SLOWEST = const(125 * 64)  # 2.5 s


@micropython.viper
def median(ring: ptr16, end: int, count: int) -> int:
    """Of the `count` entries before `end` in a ring of 64, leaving out zeros. Found bit by bit, with no sorting."""
    result = 0
    bit = 1 << 15
    while bit:
        balance = 0
        for i in range(end - count, end):
            value = ring[i & 63]
            if value:
                balance += 1 if value >= result + bit else -1
        if balance > 0:
            result += bit
        bit >>= 1
    return result


class Beats:
    """Each ring has an entry for each valid beat. The unbroken run is the `count` entries before `end`, modulo 64."""

    def __init__(self) -> None:
        self.upstrokes = Upstrokes()
        self.spans_ms = halfwords(_KEPT)  # since the valid beat before; under 8 000
        self.heartbeats = halfwords(_KEPT)  # in that time: more than 1 where some gave no valid pulse
        self.correlation = halfwords(_KEPT)  # 0 unless that time is one heartbeat, with no invalid beat in it
        self.ratios = halfwords(_KEPT)  # R, in 0.001
        self.heights = halfwords(_KEPT)  # of the IR pulse, in 0.01 % of the level
        self._steepness = halfwords(_STEEPNESS_S)  # an entry a second: a quarter of `steepest`
        self.reset()

    def reset(self) -> None:
        for i in range(_KEPT):
            self.spans_ms[i] = self.heartbeats[i] = self.correlation[i] = self.ratios[i] = self.heights[i] = 0
        self.end = self.steepest = self.waited_ms = self._millihertz = 0
        self._invalid = False
        self.upstrokes.reset()
        self.restart()

    def restart(self) -> None:
        """The next samples do not follow on from the last."""
        self.upstrokes.restart()
        self._end_run()
        for i in range(_STEEPNESS_S):
            self._steepness[i] = 0
        self.artefact_s = self._slot = self._rise = 0
        self._last_place = self._last_since = self._last_slope = self._valid_place = self._ratio = self._hidden = 0

    def _end_run(self) -> None:
        self.count = -1  # the next beat has no interval
        self.artefact_s = _ARTEFACT_S
        self._interval = _SLOWEST  # the recent mean

    def step(self, pairs: ptr32, count: int, millihertz: int, light: int) -> None:
        """Takes a second's samples. Sets `steepest`, and `waited_ms` since the last valid beat."""
        upstrokes = self.upstrokes
        rise = max(upstrokes.append(pairs, count, light), _FLOOR)
        before = self._rise
        self._rise = rise
        self.steepest = max(rise, before)  # two seconds hold a beat even at 30 a minute
        if not before:
            self._last_slope = rise  # a beat may have just gone by
            return
        self._millihertz = millihertz
        if self.artefact_s:
            self.artefact_s -= 1
        self._slot = (self._slot + 1) % _STEEPNESS_S
        self._steepness[self._slot] = min(self.steepest >> 2, 0xFFFF)
        usual = 4 * median(self._steepness, _STEEPNESS_S, _STEEPNESS_S)
        length = 64 * count
        if max(rise, upstrokes.fall) > (3 if light else 4) * usual:  # no heart does this, though a monitor's gain may
            self._end_run()
            self._last_place = length
        else:
            while slope := upstrokes.find((usual >> 5) + _FLOOR):
                self._consider(slope, usual, light)
        self._check_run(length)
        if self._last_place > -2 * _SLOWEST:  # any longer ago is all the same
            self._last_place -= length
        self._valid_place = self._valid_place - length if self.count >= 0 else 0
        self.waited_ms = self._milliseconds(-self._valid_place)

    def _milliseconds(self, places: int) -> int:
        return (places * 15625 + (self._millihertz >> 1)) // self._millihertz

    def _check_run(self, place: int) -> None:
        """A run ends after 3.5 intervals (3.75 s at most) with no beat, or 5.5 (6.25 s) with no valid one."""
        interval = self._interval
        since = 2 * (place - self._last_place)
        since_valid = 2 * (place - self._valid_place) if self.count > 0 else 0
        if since > 7 * interval or since > 3 * _SLOWEST or since_valid > 11 * interval or since_valid > 5 * _SLOWEST:
            self._end_run()

    def _consider(self, slope: int, usual: int, light: int) -> None:
        place = self.upstrokes.place
        since = place - self._last_place
        interval = self._interval
        if since < _REFRACTORY:
            return
        dicrotic = since < _DICROTIC and 4 * slope < (3 if 2 * since < interval else 2) * self._last_slope
        if dicrotic or 4 * slope < usual:
            if not self._hidden and 2 * since > interval:
                self._hidden = since  # a weak beat, if the next turns out to be late
            return
        self._check_run(place)
        self._judge(slope, since, light)
        self._hidden = 0
        self._last_place = place
        self._last_since = since
        self._last_slope = slope

    def _judge(self, slope: int, since: int, light: int) -> None:
        upstrokes = self.upstrokes
        count = self.count
        correlation = upstrokes.correlation(0 if count < 0 else 1 if count < 2 else 2, light)
        ratio = upstrokes.ratio
        # Smooth motion has upstrokes that are all alike too. But they are blunt, and a blunt pulse is a steady one.
        rise_time = upstrokes.height * 64 // slope
        like_motion = (rise_time > _BLUNT or 25 * rise_time > 6 * since) and (
            8 * abs(since - self._last_since) > since or 3 * abs(slope - self._last_slope) > slope
        )
        # A heart that fills for longer pumps more. So a pulse both late and weak follows a heartbeat that sent none.
        after_missed_beat = 8 * since > 9 * self._interval and 5 * slope < 3 * self._last_slope
        ratio_jumped = light and (not ratio or abs(ratio - self._ratio) > _RATIO_STEP + (ratio >> 3))
        if count < 0:
            self.count = 0
        elif correlation >= _LEAST_CORRELATION and not (like_motion or after_missed_beat or ratio_jumped):
            self._keep(upstrokes.place - self._valid_place, correlation, ratio)
        else:
            self.artefact_s = _ARTEFACT_S
            if count:  # else the run begins here instead, since the beat before may have been the odd one
                self._invalid = True
                return
        self._valid_place = upstrokes.place
        self._ratio = ratio
        self._invalid = False

    def _keep(self, span: int, correlation: int, ratio: int) -> None:
        interval = self._interval
        count = self.count + 1
        if count <= _KEPT:
            self.count = count
        # An ectopic beat often gives a weak pulse or none: the rhythm then says how many heartbeats went by.
        hidden = self._hidden and 2 * (span - self._hidden) > interval
        late = count > 3 and 8 * span > (11 if hidden else 14) * interval
        heartbeats = seen = 1
        if late or self._invalid:
            heartbeats = max((2 * span + interval) // (2 * interval), 1 if self._invalid else 2)
            correlation = 0
            if self._invalid or self.correlation[(self.end - 1) & 63]:  # else one guess would keep the next going
                seen = heartbeats
        self._interval += (span // seen - interval) // (count if count < _MEAN_OF else _MEAN_OF)
        i = self.end
        self.end = (i + 1) & 63
        self.spans_ms[i] = self._milliseconds(span)
        self.heartbeats[i] = heartbeats
        self.correlation[i] = correlation
        self.ratios[i] = ratio
        self.heights[i] = ((self.upstrokes.height >> 1) * 625 + 8192) >> 14  # from 2**-19
