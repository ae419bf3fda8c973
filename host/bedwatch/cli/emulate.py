import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from bedwatch.cli.radar_option import add_radar_option
from bedwatch.cli.recording_options import add_recording_options, open_from_args
from bedwatch.errors import BedwatchError

if TYPE_CHECKING:
    from bedwatch.protocol import Block

EXAMPLE = "bedwatch emulate --play night.edf"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--image", type=Path, metavar="FILE", help="MicroPython for an RP2040 (default: cached, or downloaded)"
    )
    parser.add_argument(
        "--play", type=Path, metavar="FILE", help="a recording for the sensors to play (default: a simulated sleeper)"
    )
    add_radar_option(parser, None)
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.protocol import Second
    from bedwatch.sim.boards.emulated_board import find_image
    from bedwatch.sim.boards.emulator import EmulatedPico
    from bedwatch.sim.boards.emulator_port import PortServer
    from bedwatch.sim.boards.emulator_sensors import attach_sensors
    from bedwatch.sim.radars.pairing import radar_to_play
    from bedwatch_core import block

    recording = open_from_args(args.play, args) if args.play else None

    def blocks() -> "Iterator[Block] | None":
        return (event.block for event in recording.events() if isinstance(event, Second)) if recording else None

    radar, settings = args.radar or "two_band", ""
    if played := blocks():
        first = next(played, None)
        if first is None:
            raise BedwatchError(f"{args.play} is shorter than a second, so there is nothing to play")
        radar = radar_to_play(chain([first], played), args.radar, str(args.play))
        settings = " --set oximeter=none" * (not first.channels & block.RED_IR)  # a chip cannot play a processed wave
    settings = f" --set radar={radar}" * (radar != "two_band") + settings
    pico = EmulatedPico(find_image(args.image))
    attach_sensors(pico, blocks, radar)
    server, stop = PortServer(pico), threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    print(server.url, flush=True)
    print(
        "An emulated Pico with MicroPython and sensors. Ctrl-C ends it. In another terminal:\n"
        f"  bedwatch flash --port {server.url}{settings}\n  bedwatch log --port {server.url}",
        file=sys.stderr,
    )
    with suppress(KeyboardInterrupt):
        server.serve(stop)
    return 0
