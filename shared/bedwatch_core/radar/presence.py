"""Whether anyone is in the bed, and so the state. docs/breathing.md explains the rules.

Only a rhythm proves a sleeper, and nobody leaves without moving. With no sleeper proven, the bed is called empty
only if the signal looks like noise.
"""

from .. import reading
from ..viper import const
from . import strength as echo
from .breathing import Breathing
from .heart.tracker import HeartTracker
from .movement import Movement

# The timeout is the time left until the bed is called empty.
_SEARCH_S = const(40)  # for a first sign of life: the slowest breathing takes 30 s to prove
_MAX_TIMEOUT_S = const(180)
_HEARTBEAT_TIMEOUT_S = const(4)  # for each second of it, so that a stray one is soon forgotten

# How long a heartbeat must last, unbroken, to confirm a sleeper.
_BEATING_S = const(2)
_FIRM_BEATING_S = const(12)  # where the bed looks empty, and noise has hours in which to try
_SURE_WEIGHT = const(3)  # a second with a heart rate counts for this many

_MACHINE_S = const(10)  # of something that repeats and is no heart
_STIRRED_S = const(10)
_NO_BODY = (echo.SILENT, echo.FAINT, echo.RESTLESS)


class Presence:
    """After step(): `state`; `occupied`; and `confirmed`, by a sign of life since the last long movement."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.state = reading.STATE_STARTING
        self.occupied = self.confirmed = False
        self._timeout_s = _SEARCH_S
        self._beating_s = self._stirred_s = self._repeating_s = 0
        self._breathed = False  # since the last movement of any length

    def step(self, movement: Movement, breathing: Breathing, heart: HeartTracker, heaves: bool, strength: int) -> None:
        """`strength` is one of strength.py."""
        # In an echo that no body makes, a beat is a machine's, unless a sleeper is known to be there.
        if heart.beating and (self.occupied or strength not in _NO_BODY):
            self._beating_s = min(self._beating_s + (_SURE_WEIGHT if heart.rate else 1), _FIRM_BEATING_S)
        else:
            self._beating_s = 0
        self._repeating_s = min(self._repeating_s + 1, _MACHINE_S) if heart.repeating else 0
        if movement.moving:
            self.state = reading.STATE_MOVING
            self._breathed = False
            if movement.long_movement:
                self._timeout_s = _MAX_TIMEOUT_S if self.occupied and breathing.depth else _SEARCH_S
                self.confirmed = False
            return
        self._seek_life(breathing, breathing.paused or strength == echo.SILENT)
        if strength == echo.CROWDED:
            self.state = reading.STATE_UNCLEAR
        elif not self._timeout_s:
            self.occupied = self.confirmed = self._breathed = False
            stirs = strength == echo.UNKNOWN and (self._repeating_s == _MACHINE_S or (heaves and not breathing.quiet))
            self._stirred_s = _STIRRED_S if strength >= echo.RESTLESS or stirs else max(self._stirred_s - 1, 0)
            self.state = reading.STATE_UNCLEAR if self._stirred_s else reading.STATE_EMPTY
        elif not self.occupied:
            self.state = reading.STATE_STARTING
        elif self.confirmed and breathing.paused:
            self.state = reading.STATE_PAUSE
        else:
            self.state = reading.STATE_STILL

    def _seek_life(self, breathing: Breathing, silent: bool) -> None:
        timeout_s = self._timeout_s
        needed_s = 1 if self.confirmed else _FIRM_BEATING_S if breathing.quiet or not timeout_s else _BEATING_S
        if (breathing.proven and not breathing.quiet) or (self._breathed and breathing.paused):
            self._timeout_s = _MAX_TIMEOUT_S
            self.occupied = self.confirmed = self._breathed = True
        elif self._beating_s >= needed_s:
            self._timeout_s = min(max(timeout_s + _HEARTBEAT_TIMEOUT_S, _SEARCH_S), _MAX_TIMEOUT_S)
            self.occupied = self.confirmed = True
        elif self.occupied and not self.confirmed and silent and timeout_s <= _MAX_TIMEOUT_S - _SEARCH_S:
            self._timeout_s = 0  # a long movement, then silence: the sleeper has left
        elif timeout_s:
            self._timeout_s -= 1
