"""The child process of a LocalBoard: runs main.py in the working folder, as a board does after a reset.

Arguments: this folder, and a JSON object with "ticks_offset_us", "adc_slots" and "baud".
"""

import gc
import io
import json
import sys

sys.path.insert(0, sys.argv[1])
sys.path.insert(0, "")

import fake_machine
import fake_system
from fake_system import port

_CTRL_D, _ENTER = 0x04, 0x0D


def _print_exception(error: BaseException, stream: "io.StringIO") -> None:
    if fake_system.MICROPYTHON:
        sys.print_exception(error, stream)
    else:
        traceback.print_exception(error, file=stream)


if not fake_system.MICROPYTHON:
    import traceback  # type: ignore[import-not-found]


class _Cpython:
    name, version = "cpython", ()  # the firmware reports this as MicroPython's


class _Sys:
    """MicroPython's own does not let its streams be replaced."""

    stdin = stdout = port
    implementation = sys.implementation if fake_system.MICROPYTHON else _Cpython
    maxsize, modules = sys.maxsize, sys.modules
    print_exception = staticmethod(_print_exception)


class _CpythonGc:
    collect = staticmethod(gc.collect)
    mem_alloc = threshold = staticmethod(lambda *_: 0)


class _CpythonMicropython:
    heap_lock = heap_unlock = staticmethod(lambda: 0)


def _say(text: str) -> None:
    data = text.replace("\n", "\r\n").encode()
    port.write(data, 0, len(data))


def _prompt() -> None:
    """Enough of the REPL for a host to see that the firmware has stopped, and to run it again."""
    key = bytearray([_ENTER])
    while key[0] != _CTRL_D:
        try:
            if key[0] == _ENTER:
                key[0] = 0
                _say("\n>>> ")
            port.readinto(key)
        except KeyboardInterrupt:
            key[0] = _ENTER
    _say("\nMPY: soft reboot\n")


def main() -> None:
    wiring = json.loads(sys.argv[2])
    fake_system.clock.ticks_offset_us = wiring["ticks_offset_us"]
    port.baud = wiring["baud"]
    fake_machine.ADC_SLOTS.update(wiring["adc_slots"])
    fakes: dict[str, object] = {"machine": fake_machine, "time": fake_system, "select": fake_system, "sys": _Sys}
    if not fake_system.MICROPYTHON:
        fakes["gc"], fakes["micropython"] = _CpythonGc, _CpythonMicropython
    sys.modules.update(fakes)  # type: ignore[arg-type]
    fake_system.sleep_us(0)  # learns the time
    try:
        __import__("main")
    except (Exception, KeyboardInterrupt) as error:
        words = io.StringIO()
        _print_exception(error, words)
        _say(words.getvalue())
    _prompt()


main()
