"""The heart rate that a user should believe, and when to say nothing. docs/heart-rate.md explains the rules."""

from .bands import Bands
from .buffers import SCRATCH
from .heart_evidence import weigh
from .heart_traces import TRACES, WINDOW_S, Traces
from .heart_track import SAME_TRACK, Track
from .viper import const

_SETTLED_S = const(14)  # every trace has been heard through a full window
_TWITCH_S = const(4)  # a longer movement may have changed the rate, the echo or the sleeper: start again
_LEAD_S = const(6)  # over which the margin is averaged
_SMOOTHING_S = const(4)  # with the window's own delay, centres the rate on the last 20 s

# Evidence is in 1/256 nat. Noise gives a presence of 1.4 nats, and passes 3.7 in one second of a thousand.
_NAT = const(256)
_PROOF = const(1152)  # 4.5 nats
_FIRM_PROOF = const(1536)  # 6 nats: where nobody is expected, noise has all day in which to try
_STILL_THERE = const(768)  # 3 nats
_EXPECTED_S = const(60)  # after the start, a movement, a breath or a heartbeat

# A steady heart's score is 5 times its fresh evidence. Far beyond that, the track lives on memory alone.
_CURRENT = const(7)
_STALE = const(12)
_LIVELY = const(256)  # more fresh evidence than noise gives a fading track

_SURE = const(384)  # log-odds of 1.5: 82 %
_DOUBT = const(100 << 16)  # with the next, gives the % of recorded readings at those log-odds that were over 5 off
_DOUBT_KNEE = const(2 << 16)
_OCTAVE_MARGIN = const(256)  # a fast heart's few harmonics all fit half its rate, and rarity must not settle that

_BREATH_MEMORY_S = const(20)
_BREATH_CLEARANCE = const(40)  # 0.1 a minute


class HeartTracker:
    """After step(): `rate` (0.1 a minute, 0 for none), its `confidence` in %, and `beating`. Allocates nothing.

    `beating` says that there is a heartbeat, even if its rate is in doubt. There is no rate without it.
    """

    def __init__(self) -> None:
        self._traces = Traces()
        self._track = Track()
        wave, thrust, shudder = self._traces.each
        self.stages = (
            ("heart_wave", wave),
            ("heart_thrust", thrust),
            ("heart_shudder", shudder),
            ("heart_score", self._track.score),
        )
        self.reset()

    def reset(self) -> None:
        self._moved_s = self._breathing_rate = self._breathing_s = 0
        self._restart()

    def _restart(self) -> None:
        self._traces.reset()
        self._track.reset()
        self._turn = self._age_s = self._lead = self._mean_rate = self.rate = self.confidence = 0
        self._expected_s = _EXPECTED_S
        self.beating = False

    def step(self, bands: Bands, moving: bool, breathing_rate: int, shapa_rate: int = 0) -> None:
        """Takes a second. `breathing_rate` is in 0.1 a minute, or 0 where it is not known."""
        self._moved_s = min(self._moved_s + 1, _TWITCH_S + 1) if moving else 0
        if self._moved_s > _TWITCH_S:
            self._restart()
            return
        self._remember(moving, breathing_rate)
        self._traces.step(bands.heart)
        if moving or not self._age_s:  # the filters ring in their first second
            self._traces.silence(1)
        self._follow()
        self._decide(moving)

    def _remember(self, moving: bool, breathing_rate: int) -> None:
        if breathing_rate:
            self._breathing_rate = breathing_rate
            self._breathing_s = _BREATH_MEMORY_S
        elif self._breathing_s:
            self._breathing_s -= 1
        else:
            self._breathing_rate = 0
        self._expected_s = _EXPECTED_S if moving or breathing_rate or self.beating else max(self._expected_s - 1, 0)

    def _follow(self) -> None:
        """Hears one trace, so that every second costs the same."""
        track = self._track
        weigh(self._traces.each[self._turn], self._turn, SCRATCH)
        self._turn = (self._turn + 1) % TRACES
        before = track.best
        track.step(SCRATCH, min(16 * self._age_s // WINDOW_S, 16))
        self._age_s = min(self._age_s + 1, _SETTLED_S)
        if abs(track.best - before) > SAME_TRACK:
            self._lead = 0
            self._mean_rate = track.rate
            self.beating = False
        self._lead += (track.margin - self._lead) // _LEAD_S
        self._mean_rate += (track.rate - self._mean_rate + _SMOOTHING_S // 2) // _SMOOTHING_S

    def _listen(self, score: int, fresh: int) -> bool:
        """Whether the best track is a heartbeat. It takes more to begin to say so than to go on."""
        if self._age_s < _SETTLED_S or self._track.rate <= 2 * self._breathing_rate + _BREATH_CLEARANCE:
            return False  # fast breathing is as rich in harmonics as a heart, and hardly any heart is so slow beside it
        presence = self._lead + 4 * fresh // 5 + score // 2
        if self.beating:
            return presence >= _STILL_THERE and score <= _STALE * fresh
        proof = _PROOF if self._expected_s else _FIRM_PROOF
        return presence >= proof and fresh >= _LIVELY and score <= _CURRENT * fresh

    def _decide(self, moving: bool) -> None:
        track = self._track
        fresh = track.fresh[track.best]
        self.beating = self._listen(track.score[track.best], fresh)
        odds = (13 * self._lead + 5 * fresh) // 10 - _NAT  # a logistic fit: of being within 5 a minute of the truth
        self.rate = self.confidence = 0
        if self.beating and not moving and odds >= _SURE and track.octave_margin >= _OCTAVE_MARGIN:
            self.rate = self._mean_rate
            self.confidence = 100 - max(_DOUBT // (odds * odds + _DOUBT_KNEE), 1)
