"""The numbers that the radar's networks choose their inputs from. None depends on a decision, or on the radar's gain.

Rates are in 0.1 a minute. A number that is said to be "over" another is the logarithm of their ratio, in 1/16 octave.
"""

from ..buffers import clear
from ..dsp.integers import octaves
from ..viper import const, ptr32
from .bands import Bands
from .breaths import Breaths
from .heart.tracker import HeartTracker
from .movement import Movement

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .echo.front_end import FrontEnd

# The candidates for each rate, of which a decision picks one.
TRACK_RATE = const(0)
_COUNT_RATE = const(1)
TIMED_RATE = const(2)
_LINE_RATE = const(3)

_HAS_RESP = const(4)
_HAS_HEART = const(5)
_REST_S = const(6)  # since the last turn
_ACTIVITY = const(7)  # over the usual
_SWING = const(8)  # of the chest in the last 3 s, over the usual
_SLOWNESS = const(9)  # the usual swing over the usual activity: a chest's motion is mostly slow

_HAS_RANGE = const(10)  # of I and Q, without which the next four are 0
_ECHO_SLOW = const(11)  # motion at a chest's pace, over noise
_ECHO_PACE = const(12)  # the same, over all motion
_ECHO_SHARE = const(13)  # all motion, over the whole echo
_ECHO_NOW = const(14)  # this second's motion, over the usual

_CLEAN_S = const(15)  # of the heart's window
SCORE = const(16)  # the track's evidence, over one nat. Likewise the next three
FRESH = const(17)
_MARGIN = const(18)
_LEAD = const(19)
_FRACTION = const(20)  # the score over that at a half or a third of the rate
_MULTIPLE = const(21)  # and at twice or three times it
_HELD_S = const(22)  # on the same track
_WANDER = const(23)  # of the track about its mean, over 0.1 a minute: a machine has none
_HEARD = const(24)  # three numbers: each trace's evidence
_FUNDAMENTAL = const(27)  # the wave's line at the rate
_OVERTONES = const(28)  # and at twice and three times it
_BURSTS = const(29)  # their rate, over the track's
_PAIRED = const(30)  # four times the most that it has lately been: the early beat of a pair shows only now and then
_CREST = const(31)
_BALANCE = const(32)
_COUNT_OVER_TRACK = const(33)
_COUNT_OFF = const(34)  # the count's distance from the track or its double, over 0.1 a minute
_STRENGTH = const(35)  # of the counted beats. Likewise the next three
_UNEVENNESS = const(36)
_RIVAL = const(37)
_FAINTNESS = const(38)
_BEATS_A_BREATH = const(39)  # the track over the breathing rate
_HARMONIC_OFF = const(40)  # its distance from the nearest multiple of the breathing rate, over 0.1 a minute

_WINDOW_S = const(41)  # of breaths
_TURNS = const(42)
_IDLE = const(43)  # since the last turn, in % of a breath
_SHARE = const(44)  # of the power, on three harmonics of the timed rate
_FIRST_SHARE = const(45)  # and on the first
_SCATTER = const(46)
_MISMATCH = const(47)
_ALTERNATION = const(48)
_PATH_OFF = const(49)  # the timed rate's distance from the harmonic path, in %
_CHANGE = const(50)  # and from its own recent mean
_MEAN_SHARE = const(51)
_MEAN_MISMATCH = const(52)
_MEAN_CHANGE = const(53)
_LINE_SHARE = const(54)
_MEAN_LINE_SHARE = const(55)
_LINE_CHANGE = const(56)
_LINE_OFF = const(57)  # its distance from the timed rate, over 0.1 a minute
_LINE_OVER_PATH = const(58)

_TRACE = const(59)  # which one was heard in this second. Only the fit of the comb needs it
COUNT = const(60)

_NAT = const(256)


def gather(
    out: ptr32, bands: Bands, movement: Movement, breaths: Breaths, heart: HeartTracker, echo: "FrontEnd | None"
) -> None:
    clear(out, COUNT)
    motion = movement.motion
    out[_REST_S] = movement.rest_s
    out[_ACTIVITY] = octaves(motion.now, motion.usual)
    if echo and echo.locator.index >= 0:
        out[_HAS_RANGE] = 1
        echo.profile.ratios(echo.locator.index, out, _ECHO_SLOW)
    if bands.has_resp:
        out[_SLOWNESS] = octaves(breaths.usual_swing, motion.usual)
        _of_breaths(out, breaths)
    if bands.has_heart:
        _of_heart(out, heart, breaths.usual_rate)


def _of_heart(out: ptr32, heart: HeartTracker, breathing_rate: int) -> None:
    track, counter, shape = heart.track, heart.counter, heart.shape
    score = track.score[track.best] + _NAT
    out[_HAS_HEART] = 1
    out[TRACK_RATE] = rate = heart.rate
    out[_COUNT_RATE] = count = counter.rate
    out[_TRACE] = heart.turn
    out[_CLEAN_S] = heart.clean_s
    out[SCORE] = octaves(score, _NAT)
    out[FRESH] = octaves(track.fresh[track.best] + _NAT, _NAT)
    out[_MARGIN] = octaves(max(track.margin, 0) + _NAT, _NAT)
    out[_LEAD] = octaves(max(heart.lead, 0) + _NAT, _NAT)
    out[_FRACTION] = octaves(score, track.fraction + _NAT)
    out[_MULTIPLE] = octaves(score, track.multiple + _NAT)
    out[_HELD_S] = heart.held_s
    out[_WANDER] = octaves(heart.wander + 16, 16)
    for trace in range(3):
        out[_HEARD + trace] = heart.heard[trace]
    out[_FUNDAMENTAL] = heart.fundamental
    out[_OVERTONES] = heart.overtones
    out[_BURSTS] = octaves(shape.bursts, rate)
    out[_PAIRED] = heart.paired
    out[_CREST] = octaves(shape.crest, 64)
    out[_BALANCE] = shape.balance
    out[_COUNT_OVER_TRACK] = octaves(count or rate, rate)
    out[_COUNT_OFF] = octaves(min(abs(count - rate), abs(count - 2 * rate)), 0)
    out[_STRENGTH] = octaves(counter.strength, 0)
    out[_UNEVENNESS] = counter.unevenness
    out[_RIVAL] = counter.rival
    out[_FAINTNESS] = counter.faintness
    if breathing_rate:
        out[_BEATS_A_BREATH] = octaves(rate, breathing_rate)
        out[_HARMONIC_OFF] = octaves(abs((rate + (breathing_rate >> 1)) % breathing_rate - (breathing_rate >> 1)), 0)


def _of_breaths(out: ptr32, breaths: Breaths) -> None:
    window = breaths.window
    path = 75 * window.path_bin >> 2
    out[_HAS_RESP] = 1
    out[TIMED_RATE] = rate = breaths.timed
    out[_LINE_RATE] = line = breaths.line
    out[_SWING] = octaves(breaths.swing, breaths.usual_swing or breaths.swing)
    out[_WINDOW_S] = window.seconds
    if rate:
        out[_TURNS] = octaves(window.turns, 0)
        out[_IDLE] = window.idle_s * rate // 6
        out[_SCATTER] = octaves(window.scatter, 0)
        out[_PATH_OFF] = min(100 * abs(rate - path) // rate, 100)
    out[_SHARE] = breaths.share
    out[_FIRST_SHARE] = breaths.fundamental
    out[_MISMATCH] = breaths.mismatch
    out[_ALTERNATION] = breaths.alternation
    out[_CHANGE] = breaths.change
    out[_MEAN_SHARE] = breaths.mean_share
    out[_MEAN_MISMATCH] = breaths.mean_mismatch
    out[_MEAN_CHANGE] = breaths.mean_change
    out[_LINE_SHARE] = breaths.line_share
    out[_MEAN_LINE_SHARE] = breaths.mean_line_share
    out[_LINE_CHANGE] = breaths.line_change
    out[_LINE_OFF] = octaves(abs(line - rate), 0)
    out[_LINE_OVER_PATH] = octaves(line or path, path)
