"""The heart rate that a user should believe, and when to say nothing. docs/heart-rate.md explains the rules.

Rates are in 0.1 a minute. Evidence is in 1/256 nat.
"""

from ...buffers import SCRATCH
from ...viper import const
from ..bands import Bands
from ..breathing import Breathing
from . import evidence
from .count import BeatCounter
from .shape import Shape
from .traces import TRACES, WINDOW_S, Traces
from .track import SAME_TRACK, Track

_SLOWEST = const(295)  # that is shown. The search goes further, so that no rate outside is taken for one inside
_FASTEST = const(2205)

_SETTLED_S = const(14)  # every trace has been heard through a full window
_SHORT_MOVEMENT_S = const(4)  # a longer movement may have changed the rate, the echo or the sleeper: start again
_LEAD_S = const(6)  # the lead is the best track's margin, averaged over this long
_SMOOTHING_S = const(4)  # with the window's own delay, centres the rate on the last 20 s

# Noise has a presence of 2.3 nats, and passes 5.6 in one second of a hundred.
_PROOF = const(1280)  # 5 nats
_FIRM_PROOF = const(1920)  # 7.5 nats: where nobody is expected, noise has all day in which to try
_STILL_THERE = const(896)  # 3.5 nats
_EXPECTED_S = const(60)  # after the start, a movement or a heartbeat, unless the bed is called empty

# A steady heart's score is 6 times its fresh evidence. Far beyond that, the track lives on memory alone.
_CURRENT = const(7)
_STALE = const(14)
_LEAST_FRESH = const(256)  # more fresh evidence than noise gives a fading track

# The log-odds that a rate is within 5 a minute.
_SURE = const(384)  # 1.5, or 82 %
_MOST_LEAD = const(1280)  # the track's are a logistic fit to its lead and its fresh evidence, each up to a limit
_MOST_FRESH = const(768)
_BASE_ODDS = const(-632)
_SUREST_IRREGULAR = const(640)  # 91 %: the lines of an irregular heart are few, and chance places them
_SUREST_COUNT = const(832)  # 94 %: one beat more or less in 20 s is already 3 a minute
_DOUBT = const(80 << 16)  # over the square of the log-odds plus the knee: the % of recorded rates that were further off
_DOUBT_KNEE = const(2 << 16)

# Rivals of the track.
_HARMONIC_MARGIN = const(256)  # over its multiples and fractions, which the prior must not settle
_PLAUSIBLE_COUNT = const(256)  # log-odds
_SAME_COUNT = const(40)
_EXPLAINED = const(1024)  # the fresh evidence of lines that account for the beats, whatever their count
_SLOW = const(500)  # under this, a rate may be that of pairs of beats, or a harmonic of breathing
_SLOW_OVERTONES = const(77)
_PAIRED_S = const(20)  # the early beat of a pair is weak, and shows only now and then

_FAINT_TRACK = const(384)  # the score that must bear out a count
_FAST_COUNT = const(1100)  # from here a chain skips some beats
_FASTEST_COUNT = const(1250)  # and from here it may hold second sounds

_BREATH_MEMORY_S = const(20)
_BREATH_CLEARANCE = const(40)


class HeartTracker:
    """After step(): `rate` (0 for none), its `confidence` in %, and two flags. Allocates nothing.

    `beating`: there is a heartbeat, even if its rate is in doubt. `repeating`: something repeats, if only a machine.
    """

    def __init__(self) -> None:
        self._traces = Traces()
        self._track = Track()
        self._counter = BeatCounter()
        self._shape = Shape()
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
        self._shape.reset()
        self._moved_s = self._breathing_rate = self._breathing_s = self._turn = self._age_s = 0
        self._lead = self._mean_rate = self.rate = self.confidence = 0
        self._expected_s = _EXPECTED_S
        self._paired_s = _PAIRED_S
        self._locked = self._alive = self.beating = self.repeating = False

    def step(self, bands: Bands, moving: bool, breathing: Breathing, heaves: bool, empty: bool) -> None:
        """Takes a second. `heaves` says that the signal moves as a chest does."""
        if moving and self._moved_s == _SHORT_MOVEMENT_S:
            self.reset()
            self._moved_s = _SHORT_MOVEMENT_S
            return
        self._moved_s = self._moved_s + 1 if moving else 0
        if breathing.rate:
            self._breathing_rate = breathing.rate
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
        self._decide(moving, breathing.proven, heaves, empty)

    def _follow(self) -> None:
        """Hears one trace, so that every second costs the same."""
        track = self._track
        before = track.best
        evidence.weigh(self._traces.each[self._turn], self._turn)
        track.step(SCRATCH, min(16 * self._age_s // WINDOW_S, 16))  # a window that is still filling counts for less
        heard = SCRATCH[track.best] - evidence.NO_EVIDENCE >> 4
        self._shape.step(self._traces, self._turn, heard, evidence.overtones(track.best, self._turn))
        is_paired = track.rate < _SLOW and 5 * self._shape.bursts > 6 * track.rate
        self._paired_s = _PAIRED_S if is_paired else max(self._paired_s - 1, 0)
        self._turn = (self._turn + 1) % TRACES
        self._age_s = min(self._age_s + 1, _SETTLED_S)
        if abs(track.best - before) > SAME_TRACK:
            self._lead = 0
            self._mean_rate = track.rate
            self._locked = False
        self._lead += (track.margin - self._lead) // _LEAD_S
        self._mean_rate += (track.rate - self._mean_rate + _SMOOTHING_S // 2) // _SMOOTHING_S

    def _decide(self, moving: bool, breathes: bool, heaves: bool, empty: bool) -> None:
        counter = self._counter
        credible = self._age_s == _SETTLED_S and not self._may_be_breathing()
        self._locked = credible and self._stands_out()
        rate, odds = self._mean_rate, self._track_odds()
        if credible and self._count_odds() > odds:
            rate, odds = counter.rate, self._count_odds()
        repeats = self._locked or odds >= _SURE
        # What repeats is a heart if a chest breathes with it, or else if it has a heart's shape or its variation.
        is_pulse = self._shape.is_pulse or (counter.irregular and counter.odds >= _SURE and self._shape.balance < 0)
        self._alive = breathes or (repeats and is_pulse) or (self._alive and not empty)
        self.beating = repeats and (self._alive or heaves)
        self.repeating = odds >= 2 * _SURE or counter.is_clear
        self.rate = self.confidence = 0
        if self.beating and odds >= _SURE and not moving and _SLOWEST <= rate <= _FASTEST:
            self.rate = rate
            self.confidence = 100 - max(_DOUBT // (odds * odds + _DOUBT_KNEE), 1)

    def _track_odds(self) -> int:
        """0 unless its rivals are ruled out: its own multiples and fractions, pairs of beats, and the count."""
        track, counter = self._track, self._counter
        fresh = track.fresh[track.best]
        in_pairs = track.rate < _SLOW and self._paired_s  # as in bigeminy
        is_counted = counter.irregular or (counter.odds >= _PLAUSIBLE_COUNT and _SLOW <= counter.rate <= _FASTEST_COUNT)
        is_disputed = is_counted and fresh < _EXPLAINED and abs(counter.rate - self._mean_rate) > _SAME_COUNT
        if not self._locked or track.harmonic_margin < _HARMONIC_MARGIN or in_pairs or is_disputed:
            return 0
        odds = _BASE_ODDS + 4 * (min(self._lead, _MOST_LEAD) + min(fresh, _MOST_FRESH)) // 3
        return min(odds, _SUREST_IRREGULAR) if counter.irregular and fresh < _EXPLAINED else odds

    def _count_odds(self) -> int:
        """0 unless the track bears it out, which rules out half and double."""
        track, count = self._track, self._counter.rate
        is_near = 4 * abs(count - track.rate) < track.rate and (count < _FAST_COUNT or track.rate < count + _SAME_COUNT)
        if _SLOW <= count <= _FASTEST_COUNT and is_near and track.score[track.best] >= _FAINT_TRACK:
            return min(self._counter.odds, _SUREST_COUNT)
        return 0

    def _may_be_breathing(self) -> bool:
        """Breathing is as rich in harmonics as a heart. Only sharp beats are believed at twice its rate or less."""
        rate, breathing = self._track.rate, self._breathing_rate
        if rate >= _SLOW:
            return rate <= 2 * breathing + _BREATH_CLEARANCE
        return self._shape.overtones < _SLOW_OVERTONES or rate <= breathing + _BREATH_CLEARANCE

    def _stands_out(self) -> bool:
        """From noise. It takes more to begin to say so than to go on."""
        score, fresh = self._track.score[self._track.best], self._track.fresh[self._track.best]
        presence = self._lead + 4 * fresh // 5 + score // 2
        if self._locked:
            return presence >= _STILL_THERE and score <= _STALE * fresh
        rate, breathing = self._track.rate, self._breathing_rate
        is_harmonic = min(abs(rate - 3 * breathing), abs(rate - 4 * breathing)) < _BREATH_CLEARANCE  # perhaps
        proof = _PROOF if self._expected_s and not is_harmonic else _FIRM_PROOF
        return presence >= proof and fresh >= _LEAST_FRESH and score <= _CURRENT * fresh
