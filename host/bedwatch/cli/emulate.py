import argparse
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from bedwatch.cli.radar_option import add_radar_option
from bedwatch.cli.recording_options import add_recording_options, open_from_args
from bedwatch.cli.usb_options import USB_RADARS
from bedwatch.errors import BedwatchError

if TYPE_CHECKING:
    from bedwatch.protocol import Block

EXAMPLE = "bedwatch emulate --play night.edf"

Blocks = Callable[[], "Iterator[Block] | None"]  # each call plays from the start
StandIn = tuple[str, Callable[[threading.Event], None], list[str]]  # its port, what runs it, and words and commands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--image", type=Path, metavar="FILE", help="MicroPython for an RP2040 (default: cached, or downloaded)"
    )
    parser.add_argument(
        "--play", type=Path, metavar="FILE", help="a recording for the sensors to play (default: a simulated sleeper)"
    )
    parser.add_argument("--usb", action="store_true", help="no Pico: the radar alone, as on this computer's own USB")
    add_radar_option(parser, None, "the one that suits --play, or else two_band, or xm125 with --usb")
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.protocol import Second
    from bedwatch.sim.radars.pairing import radar_to_play
    from bedwatch_core import block

    if args.usb and args.image:
        args.usage_error("--image is a Pico's, and --usb has none")
    recording = open_from_args(args.play, args) if args.play else None
    if recording and recording.is_thinned:
        raise BedwatchError(f"{args.play} has been thinned, so it has no samples to play")

    def blocks() -> "Iterator[Block] | None":
        return (event.block for event in recording.events() if isinstance(event, Second)) if recording else None

    radar, settings = args.radar or (USB_RADARS[0] if args.usb else "two_band"), ""
    if played := blocks():
        first = next(played, None)
        if first is None:
            raise BedwatchError(f"{args.play} is shorter than a second, so there is nothing to play")
        radar = radar_to_play(chain([first], played), args.radar, str(args.play))
        settings = " --set oximeter=none" * (not first.channels & block.RED_IR)  # a chip cannot play a processed wave
    if args.usb and radar not in USB_RADARS:
        args.usage_error(f"--usb needs one of {', '.join(USB_RADARS)}, and this radar is {radar}")
    port, serve, steps = _usb_radar(radar, blocks) if args.usb else _pico(args.image, radar, blocks, settings)
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    print(port, flush=True)
    print(f"{steps[0]} Ctrl-C ends it. In another terminal:", *steps[1:], sep="\n  bedwatch ", file=sys.stderr)
    with suppress(KeyboardInterrupt):
        serve(stop)
    return 0


def _pico(image: Path | None, radar: str, blocks: Blocks, settings: str) -> StandIn:
    from bedwatch.sim.boards.emulated_board import find_image
    from bedwatch.sim.boards.emulator import EmulatedPico
    from bedwatch.sim.boards.emulator_port import PortServer
    from bedwatch.sim.boards.emulator_sensors import attach_sensors

    pico = EmulatedPico(find_image(image))
    attach_sensors(pico, blocks, radar)
    server = PortServer(pico)
    settings = f" --set radar={radar}" * (radar != "two_band") + settings
    steps = [f"flash --port {server.url}{settings}", f"log --port {server.url}"]
    return server.url, server.serve, ["An emulated Pico with MicroPython and sensors.", *steps]


def _usb_radar(radar: str, blocks: Blocks) -> StandIn:
    from bedwatch.sim.usb_radar import PluggedRadar

    plugged = PluggedRadar(radar, blocks())
    steps = [f"{command} --radar {radar} --port {plugged.port}" for command in ("doctor", "log")]
    return plugged.port, plugged.serve, [f"A simulated {radar.upper()} on USB.", *steps]
