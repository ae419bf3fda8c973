"""Tells beats from other upstrokes, and keeps the last 64 valid ones. Times are in `upstrokes`' places."""

from ..dsp.integers import toward
from ..viper import const, halfwords, micropython, octets, ptr16, ptr32
from .upstrokes import KEEP, Upstrokes

_KEPT = const(64)
_STEEPNESS_S = const(7)  # the usual upstroke is the median over this many seconds
_FLOOR = const(8)  # a slope under this is the converter's own steps
_ARTEFACT_S = const(7)  # outlasts the gathering of a new run
_LEAST_CORRELATION = const(870)  # squared, in 1/1024. A pulse has about 1010, and noise 400 to 700
_WEAK_CORRELATION = const(600)  # a weak beat rides on the fall of the one before
TRUSTED = const(940)  # least median correlation. Random motion can have a valid beat or two, but not this
MOVING = const(256)  # the upstroke at a perfusion index of 0.3 %: anything weaker is noise, not motion
ASYMMETRY = const(16)  # the least of a pulse, which rises faster than it falls. Flicker, tremor and swaying do not
_LONE_STEP = const(72)  # the most that one second counts against it, so that a step in the light turns nothing over
_ANY_NOISE = const(160)  # an upstroke of 0.4 of the usual one stands out from any
_RATIO_STEP = const(30)  # R, in 0.001, changes between clean beats by less than this and an eighth of itself
_UNDISTURBED = const(1005)  # beside so clean a beat of IR, a step in R is red's noise and not motion
_MEAN_OF = const(8)  # intervals. So few that a rate which halves is believed within four beats

_REFRACTORY = const(8 * 64)  # 0.16 s
_DICROTIC = const(23 * 64)  # the wave after the notch rises within 0.46 s
_HALVED = const(55 * 64)  # 1.1 s: a pulse this slow may be every other beat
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
        self.heartbeats = octets(_KEPT)  # in that time: more than 1 where some gave no valid pulse
        self.unseen = octets(_KEPT)  # those of them that left no trace, and so may have been a pause
        self.correlation = halfwords(_KEPT)  # 0 unless that time is one heartbeat, with no invalid beat in it
        self.ratios = halfwords(_KEPT)  # R, in 0.001; like the next, 0 for a weak beat
        self.heights = halfwords(_KEPT)  # of the IR pulse, in 0.01 % of the level
        self._steepness = halfwords(_STEEPNESS_S)  # an entry a second: a quarter of `steepest`
        self.reset()

    def reset(self) -> None:
        for i in range(_KEPT):
            self.spans_ms[i] = self.heartbeats[i] = self.unseen[i] = 0
            self.correlation[i] = self.ratios[i] = self.heights[i] = 0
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
        self.artefact_s = self._seconds = self._slot = self._rise = self._fall = 0
        self._step = self._steps = self._doubt = self._coupling = 0
        self.asymmetry = 0  # (rise - fall) / (rise + fall) of the steepest slopes, in 1/256. A pulse has 30 to 180
        self.colour = 0  # the recent mean of `Upstrokes.colour`
        self.doubt = 0  # of the last few beats, those followed by what may or may not be another, in 1/256
        self.scatter = 0  # the mean change of R from beat to beat, less its trend
        self.rise_ms = 0  # the mean height of an upstroke over its slope. Smooth motion's are blunt
        self.unsteadiness = 0  # the mean change of slope from beat to beat, in 1/256
        self._noise = 0  # the mean share of a beat that the usual shape leaves unexplained, in 1/1024
        self._last_place = self._last_slope = self._valid_place = self._ratio = self._hidden = 0

    def _end_run(self) -> None:
        self.count = -1  # the next beat has no interval
        self.artefact_s = _ARTEFACT_S
        self._interval = _SLOWEST  # the recent mean

    def step(self, pairs: ptr32, count: int, millihertz: int, light: int) -> None:
        """Takes a second's samples. Sets `steepest`, and `waited_ms` since the last valid beat."""
        upstrokes = self.upstrokes
        rise = max(upstrokes.append(pairs, count, light), _FLOOR)
        fall = max(upstrokes.fall, _FLOOR)
        self.steepest = steepest = max(rise, self._rise)  # two seconds hold a beat even at 30 a minute
        either_fall = max(fall, self._fall)
        self._rise = rise
        self._fall = fall
        seconds = self._seconds
        self._seconds = min(seconds + 1, 4)
        if not seconds:
            self._last_slope = rise  # a beat may have just gone by
            return
        asymmetry = 256 * (steepest - either_fall) // (steepest + either_fall)
        self.asymmetry = toward(self.asymmetry, max(asymmetry, -_LONE_STEP), seconds)
        colour = toward(self.colour, upstrokes.colour, seconds)
        self.colour = max(-steepest, min(colour, steepest))  # so that a jolt is soon forgotten
        # The wave is upside down. Light seldom is, and turning it costs SpO2, so that takes more.
        if seconds > 3 and self.asymmetry < (-3 if light and upstrokes.sign > 0 else -1) * ASYMMETRY:
            upstrokes.sign = -upstrokes.sign
            self.restart()
            self.artefact_s = 0 if steepest > MOVING else _ARTEFACT_S  # noise turns over too, and is no new start
            return
        self._millihertz = millihertz
        if self.artefact_s:
            self.artefact_s -= 1
        self._slot = (self._slot + 1) % _STEEPNESS_S
        self._steepness[self._slot] = min(steepest >> 2, 0xFFFF)
        usual = 4 * median(self._steepness, _STEEPNESS_S, _STEEPNESS_S)
        length = 64 * count
        if max(rise, fall) > (3 if light else 4) * usual:  # a jolt: no heart does this, though a monitor's gain may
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
        """An upstroke is a beat, a weak beat, or passed over."""
        upstrokes = self.upstrokes
        place = upstrokes.place
        since = place - self._last_place
        if since < _REFRACTORY:
            return
        interval = self._interval
        size = 32 * slope // usual
        distinct = size > 1 and size * size > min(2 * self._noise, _ANY_NOISE)  # by about 4 standard deviations
        weak = distinct and since >= _DICROTIC and 2 * slope < self._last_slope
        coupled = weak and 8 * abs(since - self._coupling) < since  # an ectopic beat keeps its distance
        if weak:
            self._coupling = since
        dicrotic = since < _DICROTIC and 4 * slope < (3 if 2 * since < interval else 2) * self._last_slope
        if coupled and self.count > 2 and since < interval and upstrokes.correlation(KEEP, 0) >= _WEAK_CORRELATION:
            self._doubt = 256
            self._keep(place - self._valid_place, TRUSTED, 0)
            self._valid_place = place
            self._invalid = False
        elif distinct and size >= 8 and not dicrotic:
            self._check_run(place)
            self.doubt = toward(self.doubt, self._doubt, 4)
            self._doubt = 0
            self._judge(slope, since, light)
        else:
            if not self._hidden and 2 * since > interval:
                self._hidden = since  # a weak beat, if the next turns out to be late
            if distinct and (size > 8 or interval > _HALVED):
                self._doubt = 256
            return
        self._hidden = 0
        self._last_place = place
        self._last_slope = slope

    def _judge(self, slope: int, since: int, light: int) -> None:
        upstrokes = self.upstrokes
        count = self.count
        correlation = upstrokes.correlation(0 if count < 0 else 1 if count < 2 else 2, light)
        ratio = upstrokes.ratio
        rise_ms, last_slope = upstrokes.height * 20 // slope, self._last_slope
        self.rise_ms = toward(self.rise_ms or rise_ms, rise_ms, 4)
        self.unsteadiness = toward(self.unsteadiness, 256 * abs(slope - last_slope) // (slope + last_slope), 4)
        # A heart that fills for longer pumps more. So a pulse both late and weak follows a heartbeat that sent none.
        after_missed_beat = 8 * since > 9 * self._interval and 5 * slope < 3 * last_slope
        shaped = correlation >= _LEAST_CORRELATION and not after_missed_beat
        if count < 0:
            self.count = 0
            upstrokes.correlation(KEEP, light)  # now that there is a usual shape to fit
            ratio = upstrokes.ratio
        elif shaped and self._is_steady(ratio, correlation):
            self._keep(upstrokes.place - self._valid_place, correlation, ratio)
            self._noise = toward(self._noise, 1024 - correlation, min(self.count, _MEAN_OF))
        else:
            self.artefact_s = _ARTEFACT_S
            if count:  # else the run begins here instead, since the beat before may have been the odd one
                self._invalid = True
                return
        self._valid_place = upstrokes.place
        self._ratio = ratio
        self._invalid = False

    def _is_steady(self, ratio: int, correlation: int) -> bool:
        """Whether R is as near the last beat's as its noise allows. Follows that noise in `scatter`."""
        step = ratio - self._ratio
        self._steps = steps = min(self._steps + 1, 2 * _MEAN_OF)
        most = _RATIO_STEP + (ratio >> 3) + 4 * self.scatter
        if abs(step) > most and steps > 3 and correlation < _UNDISTURBED:  # the first few show the noise
            self.scatter += (most >> 5) + 1  # slowly, since it may be motion
            return False
        # The second difference leaves out a true fall in SpO2, and has the root of 3 times the noise of the first.
        self.scatter = toward(self.scatter, abs(step - self._step) * 4 // 7, steps)
        self._step = step
        return True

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
            if self.correlation[(self.end - 1) & 63]:  # else one guess would keep the next going
                seen = heartbeats
        if not self._invalid:
            self._interval = toward(interval, span // seen, count if count < _MEAN_OF else _MEAN_OF)
        i = self.end
        self.end = (i + 1) & 63
        self.spans_ms[i] = self._milliseconds(span)
        self.heartbeats[i] = heartbeats
        self.unseen[i] = 0 if self._invalid else heartbeats - (2 if late and hidden else 1)
        self.correlation[i] = correlation
        self.ratios[i] = ratio
        self.heights[i] = ratio and ((self.upstrokes.height >> 1) * 625 + 8192) >> 14  # from 2**-19
