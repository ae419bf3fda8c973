"""A watchdog that can be called off. MicroPython's cannot, and would reboot a board that stands at the prompt."""

import machine

from bedwatch_core.viper import const

_TIMEOUT_MS = const(8000)  # RP2040 allows 8388
_DAYS_MS = const(1 << 29)
_ENABLE = const(1 << 30)  # in CTRL: RP2040 datasheet 4.7.6, RP2350 datasheet 12.9.7
_CLEAR_BITS = const(0x3000)  # added to a register's address


def arm() -> machine.WDT:
    return machine.WDT(timeout=_TIMEOUT_MS)


def disarm(chip: str) -> None:
    if chip in ("rp2040", "rp2350"):
        machine.mem32[(0x40058000 if chip == "rp2040" else 0x400D8000) + _CLEAR_BITS] = _ENABLE
    else:
        machine.WDT(timeout=_DAYS_MS)  # ESP32's cannot be stopped, but takes a new timeout
