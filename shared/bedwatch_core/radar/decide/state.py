"""Whether anyone is in the bed, and so the state: one network, and one table of transitions. See breathing.md."""

from ... import reading
from ...buffers import SCRATCH
from ...decision import EVEN, Hysteresis, infer
from ...viper import const, ptr32
from ..movement import Movement
from . import fitted_networks
from .pause import Pause

# States, a bit each.
_STARTING = const(1)  # no sign of life yet
_EMPTY = const(2)
_UNCLEAR = const(4)
_SETTLING = const(8)  # a sleeper has turned over or left. It reads `still`, and has no rates
_STILL = const(16)
_PAUSE = const(32)
_IN_BED = const(_SETTLING | _STILL | _PAUSE)
_ANY = const(63)

# Events, a bit each.
_TURN = const(1)
_LIFE = const(2)  # the network is sure of someone
_NOBODY = const(4)  # it thinks that there is nobody, and no body's echo says otherwise
_BREATHLESS = const(8)
_AT_REST = const(16)  # no movement of any length
_LATE = const(32)  # _LATE_S with no sign of life
_OVERDUE = const(64)  # _OVERDUE_S
_RESTED = const(128)  # _REST_S since the start or a turn
_PROOF = const(256)  # it is surer, for longer. Nobody arrives without moving, and noise has hours in which to try

_REST_S = const(20)  # what a heart rate spans, and the running means need to settle
_LATE_S = const(40)  # the slowest breathing takes 30 s to prove
_OVERDUE_S = const(180)

# From any of these states, on all of these events, to this one. The first row that fits is taken.
_TRANSITIONS = (
    (_IN_BED, _TURN, _SETTLING),
    (_ANY, _TURN, _STARTING),
    (_IN_BED, _OVERDUE, _UNCLEAR),
    (_STILL | _PAUSE, _BREATHLESS, _PAUSE),
    (_PAUSE, _AT_REST, _STILL),
    (_SETTLING, _LIFE | _BREATHLESS, _PAUSE),
    (_SETTLING, _LIFE, _STILL),
    (_STARTING, _LIFE | _RESTED, _STILL),
    (_EMPTY | _UNCLEAR, _PROOF, _STILL),
    (_STARTING | _SETTLING | _UNCLEAR | _EMPTY, _LATE | _NOBODY, _EMPTY),
    (_STARTING | _EMPTY, _LATE, _UNCLEAR),
)
_SHOWN = {
    _STARTING: reading.STATE_STARTING,
    _EMPTY: reading.STATE_EMPTY,
    _UNCLEAR: reading.STATE_UNCLEAR,
    _SETTLING: reading.STATE_STILL,
    _STILL: reading.STATE_STILL,
    _PAUSE: reading.STATE_PAUSE,
}

# Thresholds and depths, in 1/16 nat.
_SURE = const(40)  # 92 %
_SURE_DEPTH = const(80)
_PROVEN = const(64)  # 98 %
_PROVEN_DEPTH = const(192)
_POSSIBLE = const(4)
_POSSIBLE_DEPTH = const(208)


class State:
    """After step(): `shown`, one of reading.py's states; `occupied`; and `confirmed`, if there may be rates."""

    def __init__(self) -> None:
        self._life = Hysteresis(_SURE, _SURE_DEPTH)
        self._proof = Hysteresis(_PROVEN, _PROVEN_DEPTH)
        self._someone = Hysteresis(_POSSIBLE, _POSSIBLE_DEPTH)
        self.reset()

    def reset(self) -> None:
        self._life.reset()
        self._proof.reset()
        self._someone.reset()
        self._state, self._waited_s = _STARTING, 0
        self.shown = reading.STATE_STARTING
        self.occupied = self.confirmed = False

    def step(self, measures: ptr32, movement: Movement, pause: Pause, stirs: bool, lingers: bool) -> None:
        """`stirs`: an echo moves as much as a body's. `lingers`: the echo that last moved is still there."""
        state = self._state
        if movement.moving:
            self._life.reset()
            self._proof.reset()
            events = _TURN * movement.turning
        else:
            events = self._watch(measures, stirs or (lingers and state == _SETTLING))
            events |= _AT_REST | _BREATHLESS * pause.paused | _RESTED * (movement.rest_s > _REST_S)
        if movement.rest_s <= _REST_S:  # until then, knowing nothing passes for a chance of someone
            self._someone.reset()
        for states, needed, to in _TRANSITIONS:
            if state & states and events & needed == needed:
                state = self._state = to
                break
        self.occupied = bool(state & _IN_BED)
        # Nobody leaves without moving, so a sleeper who has breathed since then is there however long a pause lasts.
        if events & _TURN or (events & _LIFE and self.occupied) or (state == _PAUSE and pause.breathed):
            self._waited_s = 0
        self.shown = reading.STATE_MOVING if movement.moving else _SHOWN[state]
        self.confirmed = bool(state & (_STILL | _PAUSE)) and not movement.moving

    def _watch(self, measures: ptr32, has_body: bool) -> int:
        odds = SCRATCH[infer(fitted_networks.PRESENCE, measures)] - EVEN
        waited_s = self._waited_s = min(self._waited_s + 1, _OVERDUE_S)
        events = _LIFE * self._life.step(odds) | _PROOF * self._proof.step(odds)
        events |= _NOBODY * (not (self._someone.step(odds) or has_body))
        return events | _LATE * (waited_s >= _LATE_S) | _OVERDUE * (waited_s == _OVERDUE_S)
