"""Whether anyone is in the bed, and so the state. docs/breathing.md explains the rules.

Noise has no level that marks it as noise, so only a rhythm proves a sleeper. And nobody leaves without moving.
"""

from . import reading
from .breathing import Breathing
from .movement import Movement
from .viper import const

_SEARCH_S = const(40)  # for a sign of life, after the start or a movement: the slowest breathing takes 30 s to prove
_MAX_CREDIT_S = const(180)
_HEARTBEAT_CREDIT_S = const(4)  # for each second of it, so that a stray one is soon forgotten
_BEATING_S = const(2)  # of unbroken heartbeat, to confirm a sleeper
_FIRM_BEATING_S = const(12)  # the same where the bed looks empty, and noise has hours in which to try


class Presence:
    """After step(): `state`, and `confirmed`: whether there has been a sign of life since the last movement."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.state = reading.STATE_STARTING
        self._credit_s = _SEARCH_S  # until the bed is called empty
        self.occupied = self.confirmed = False
        self._beating_s = 0  # without a break
        self._breathed = False  # since the last movement

    def step(self, movement: Movement, breathing: Breathing, beating: bool) -> None:
        self._beating_s = min(self._beating_s + 1, _FIRM_BEATING_S) if beating else 0
        doubtful = breathing.quiet or not self._credit_s
        if movement.moving:
            self._breathed = False
            if movement.upheaval:
                self._credit_s = _SEARCH_S
                self.confirmed = False
        elif breathing.proven and not breathing.quiet:
            self._credit_s = _MAX_CREDIT_S
            self.occupied = self.confirmed = self._breathed = True
        elif beating and (self.confirmed or self._beating_s >= (_FIRM_BEATING_S if doubtful else _BEATING_S)):
            self._credit_s = min(max(self._credit_s + _HEARTBEAT_CREDIT_S, _SEARCH_S), _MAX_CREDIT_S)
            self.occupied = self.confirmed = True
        elif self._credit_s and not (self._breathed and breathing.quiet):
            self._credit_s -= 1
        if not self._credit_s:
            self.occupied = self.confirmed = self._breathed = False

        if movement.moving:
            self.state = reading.STATE_MOVING
        elif not self.occupied:
            self.state = reading.STATE_STARTING if self._credit_s else reading.STATE_EMPTY
        elif breathing.paused and self.confirmed:
            self.state = reading.STATE_PAUSE
        else:
            self.state = reading.STATE_STILL
