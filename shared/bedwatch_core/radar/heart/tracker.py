"""The heart rate that a user should believe, and when to say nothing. docs/heart-rate.md explains the rules.

Rates are in 0.1 a minute. Evidence is in 1/256 nat.
"""

from ...buffers import SCRATCH
from ...viper import const
from ..bands import Bands
from .count import BeatCounter
from .evidence import weigh
from .traces import TRACES, WINDOW_S, Traces
from .track import SAME_TRACK, Track

_SETTLED_S = const(14)  # every trace has been heard through a full window
_SHORT_MOVEMENT_S = const(4)  # a longer movement may have changed the rate, the echo or the sleeper: start again
_LEAD_S = const(6)  # the lead is the best track's margin, averaged over this long
_SMOOTHING_S = const(4)  # with the window's own delay, centres the rate on the last 20 s

# Noise has a presence of 1.4 nats, and passes 3.7 in one second of a thousand.
_PROOF = const(1152)  # 4.5 nats
_FIRM_PROOF = const(1536)  # 6 nats: where nobody is expected, noise has all day in which to try
_STILL_THERE = const(768)  # 3 nats
_EXPECTED_S = const(60)  # after the start, a movement or a heartbeat, unless the bed is called empty

# A steady heart's score is 5 times its fresh evidence. Far beyond that, the track lives on memory alone.
_CURRENT = const(7)
_STALE = const(12)
_LEAST_FRESH = const(256)  # more fresh evidence than noise gives a fading track

_SURE = const(384)  # log-odds of 1.5, or 82 %, that the rate is within 5 a minute
_OCTAVE_MARGIN = const(256)  # a fast heart's few harmonics all fit half its rate, and the prior must not settle that
_DOUBT = const(80 << 16)  # over the square of the log-odds plus the knee: the % of recorded rates that were further off
_DOUBT_KNEE = const(2 << 16)

_FAINT_TRACK = const(384)  # the score that must bear out a count
_SLOWEST_COUNT = const(500)  # slower bursts may be breaths
_FASTEST_COUNT = const(1250)  # a faster one may hold second sounds
_SUREST_COUNT = const(704)  # 92 %: one beat more or less in 20 s is already 3 a minute
_PLAUSIBLE_COUNT = const(256)  # log-odds from which a slower count casts doubt on the track
_SURE_IF_DISPUTED = const(768)

_BREATH_MEMORY_S = const(20)
_BREATH_CLEARANCE = const(40)


class HeartTracker:
    """After step(): `rate` (0 for none), its `confidence` in %, and `beating`. Allocates nothing.

    `beating` says that there is a heartbeat, even if its rate is in doubt. There is no rate without it.
    """

    def __init__(self) -> None:
        self._traces = Traces()
        self._track = Track()
        self._counter = BeatCounter()
        wave, envelope_5hz, envelope_12hz = self._traces.each
        self.stages = (
            ("heart_wave", wave),
            ("heart_envelope_5hz", envelope_5hz),
            ("heart_envelope_12hz", envelope_12hz),
            ("heart_score", self._track.score),
        )
        self.reset()

    def reset(self) -> None:
        self._traces.reset()
        self._track.reset()
        self._counter.reset()
        self._moved_s = self._breathing_rate = self._breathing_s = self._turn = self._age_s = 0
        self._lead = self._mean_rate = self.rate = self.confidence = 0
        self._expected_s = _EXPECTED_S
        self._locked = self.beating = False

    def step(self, bands: Bands, moving: bool, breathing_rate: int, empty: bool) -> None:
        """Takes a second. `breathing_rate` is 0 where it is not known."""
        if moving and self._moved_s == _SHORT_MOVEMENT_S:
            self.reset()
            self._moved_s = _SHORT_MOVEMENT_S
            return
        self._moved_s = self._moved_s + 1 if moving else 0
        if breathing_rate:
            self._breathing_rate = breathing_rate
            self._breathing_s = _BREATH_MEMORY_S
        elif self._breathing_s:
            self._breathing_s -= 1
        else:
            self._breathing_rate = 0
        if moving or self.beating:
            self._expected_s = _EXPECTED_S
        elif self._expected_s:
            self._expected_s = 0 if empty else self._expected_s - 1

        self._traces.step(bands.heart)
        if moving or not self._age_s:  # the filters ring in their first second
            self._traces.silence(1)
        if self._age_s:
            self._counter.step(self._traces.each)
        self._follow()
        self._decide(moving)

    def _follow(self) -> None:
        """Hears one trace, so that every second costs the same."""
        track = self._track
        before = track.best
        weigh(self._traces.each[self._turn], self._turn)
        track.step(SCRATCH, min(16 * self._age_s // WINDOW_S, 16))  # a window that is still filling counts for less
        self._turn = (self._turn + 1) % TRACES
        self._age_s = min(self._age_s + 1, _SETTLED_S)
        if abs(track.best - before) > SAME_TRACK:
            self._lead = 0
            self._mean_rate = track.rate
            self._locked = False
        self._lead += (track.margin - self._lead) // _LEAD_S
        self._mean_rate += (track.rate - self._mean_rate + _SMOOTHING_S // 2) // _SMOOTHING_S

    def _decide(self, moving: bool) -> None:
        track = self._track
        score = track.score[track.best]
        fresh = track.fresh[track.best]
        # Fast breathing is as rich in harmonics as a heart, and hardly any heart beats only twice to a breath.
        credible = self._age_s == _SETTLED_S and track.rate > 2 * self._breathing_rate + _BREATH_CLEARANCE
        self._locked = credible and self._is_heartbeat(score, fresh)
        rate = self._mean_rate
        odds = 0
        if self._locked and track.octave_margin >= _OCTAVE_MARGIN:
            odds = (13 * self._lead + 5 * fresh) // 10 - 256  # a logistic fit
        count = self._counter.rate
        count_odds = min(self._counter.odds, _SUREST_COUNT) if _SLOWEST_COUNT <= count <= _FASTEST_COUNT else 0
        if 4 * abs(count - track.rate) < track.rate:
            if credible and score >= _FAINT_TRACK and count_odds > odds:
                rate = count
                odds = count_odds
        elif count_odds >= _PLAUSIBLE_COUNT and odds < _SURE_IF_DISPUTED and 8 * track.rate // 15 < count < track.rate:
            odds = 0  # the track may be the gap between a beat's two sounds. A count of just half is skipping beats
        self.beating = self._locked or odds >= _SURE
        self.rate = self.confidence = 0
        if odds >= _SURE and not moving:
            self.rate = rate
            self.confidence = 100 - max(_DOUBT // (odds * odds + _DOUBT_KNEE), 1)

    def _is_heartbeat(self, score: int, fresh: int) -> bool:
        """It takes more to begin to say so than to go on."""
        presence = self._lead + 4 * fresh // 5 + score // 2
        if self._locked:
            return presence >= _STILL_THERE and score <= _STALE * fresh
        third_harmonic = abs(self._track.rate - 3 * self._breathing_rate) < _BREATH_CLEARANCE  # of breathing, perhaps
        proof = _PROOF if self._expected_s and not third_harmonic else _FIRM_PROOF
        return presence >= proof and fresh >= _LEAST_FRESH and score <= _CURRENT * fresh
