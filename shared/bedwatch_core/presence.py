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


class Presence:
    """After step(): `state`, and `confirmed`: whether there has been a sign of life since the last movement."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.state = reading.STATE_STARTING
        self._credit_s = _SEARCH_S  # until the bed is called empty
        self._occupied = self.confirmed = False
        self._breathed = False  # since the last movement

    def step(self, movement: Movement, breathing: Breathing, beating: bool) -> None:
        if movement.upheaval:
            self._credit_s = _SEARCH_S
            self.confirmed = self._breathed = False
        elif breathing.proven:
            self._credit_s = _MAX_CREDIT_S
            self._occupied = self.confirmed = self._breathed = True
        elif beating and not movement.moving:
            self._credit_s = min(max(self._credit_s + _HEARTBEAT_CREDIT_S, _SEARCH_S), _MAX_CREDIT_S)
            self._occupied = self.confirmed = True
        elif self._credit_s and not (self._breathed and breathing.quiet):
            self._credit_s -= 1
        if not self._credit_s:
            self._occupied = self.confirmed = self._breathed = False

        if movement.moving:
            self.state = reading.STATE_MOVING
        elif not self._occupied:
            self.state = reading.STATE_STARTING if self._credit_s else reading.STATE_EMPTY
        elif breathing.paused and self.confirmed:
            self.state = reading.STATE_PAUSE
        else:
            self.state = reading.STATE_STILL
