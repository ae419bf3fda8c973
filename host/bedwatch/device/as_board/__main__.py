"""Arguments: the radar's port, its id in hex, and the settings file's text.

Standard input and output are the board's serial port, and closing the input is its Ctrl-C. If the radar's port cannot
be opened or goes away, the reason goes to standard error and the process ends.
"""

import builtins
import importlib
import io
import json
import signal
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from bedwatch import bundle
from bedwatch.device.as_board import advice, runtime
from bedwatch.device.as_board.uart import Uart
from bedwatch.device.ports import Port
from bedwatch.errors import BedwatchError

_FIRMWARE = "bedwatch_firmware"


def _lend_to_firmware(modules: Mapping[str, object]) -> None:
    """Only the firmware's imports get these. Everything else needs the real `time`, `select` and `sys`."""
    ordinary = builtins.__import__

    def lending(
        name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> Any:
        if name in modules and not level and (globals or {}).get("__name__", "").startswith(_FIRMWARE):
            return modules[name]
        return ordinary(name, globals, locals, fromlist, level)

    builtins.__import__ = lending  # type: ignore[assignment]


def main(port_name: str, unique_id: str, settings: str) -> None:
    # A terminal and systemd signal every process. The parent then ends this one, which first stops the radar.
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    try:
        port = Port(port_name)
    except BedwatchError as error:
        sys.exit(str(error))
    with port:
        _lend_to_firmware(runtime.modules(Uart(port), bytes.fromhex(unique_id)))
        sys.path.append(str(bundle.FIRMWARE))
        setup, uart_radar, x4, loop = (
            vars(importlib.import_module(f"{_FIRMWARE}.{name}"))
            for name in ("setup", "radars.uart_radar", "radars.x4", "loop")
        )
        x4["X4"].may_reset = False
        setup["open"] = lambda *_: io.BytesIO(settings.encode())  # the only file that a board reads
        uart_radar["UartRadar"].explain = lambda _, cause: advice.explain(json.loads(settings)["radar"], cause)
        with suppress(KeyboardInterrupt):
            loop["Firmware"]().run()


if __name__ == "__main__":
    main(*sys.argv[1:])
