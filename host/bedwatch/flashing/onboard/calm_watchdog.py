"""A soft reset leaves the watchdog running. An rp2's has an enable bit; an ESP32's can only be given longer."""

import sys

if sys.platform == "rp2":
    import machine

    control = 0x400D8000 if "RP2350" in getattr(sys.implementation, "_machine", "") else 0x40058000
    machine.mem32[control + 0x3000] = 1 << 30  # at this offset, writing a bit clears it
elif sys.platform == "esp32":
    import machine

    machine.WDT(timeout=1 << 29)  # six days
