import argparse
import json
from pathlib import Path

from bedwatch.cli.output import note
from bedwatch.cli.radar_option import add_radar_option

EXAMPLE = "bedwatch bench --on emulator --json"

_MEANINGS = {
    "frame_ms": "the worst second of radar work: from samples or bytes to rates",
    "fft_ms": "one 256-point real FFT",
    "fft_bytecode_ms": "the same source without viper",
    "fft_float_ms": "the same method in floats",
    "cpu_pct": "awake, on average",
    "heap_kb": "in use, code included",
    "alloc_bytes_per_s": "allocated while running",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--on",
        default="emulator",
        metavar="emulator|micropython|PORT",
        help="an emulated Pico (the default), this computer's MicroPython, or a board that has this release",
    )
    parser.add_argument("--image", type=Path, metavar="FILE", help="the emulator's MicroPython UF2 (default: cached)")
    add_radar_option(parser, default=None, fallback="two_band, or a board's own")
    parser.add_argument("--json", action="store_true", help="write one JSON object")


def run(args: argparse.Namespace) -> int:
    from bedwatch.checkup import bench
    from bedwatch.device.ports import Port

    if args.image and args.on != "emulator":
        args.usage_error("--image goes with --on emulator")
    if args.radar and args.on not in ("emulator", "micropython"):
        args.usage_error("a board is measured with its own radar: leave out --radar")
    if args.on == "emulator":
        figures = bench.on_emulator(args.image, note, args.radar or "two_band")
    elif args.on == "micropython":
        figures = bench.on_micropython(note, args.radar or "two_band")
    else:
        with Port(args.on) as port:
            figures = bench.on_board(port, note)
    if args.json:
        print(json.dumps({name: figures[name] for name in ("on", "radar", *_MEANINGS, "stages_ms")}))
        return 0
    print(f"{figures['on']}, radar={figures['radar']}")
    for name, meaning in _MEANINGS.items():
        bar = bench.bars(figures["radar"]).get(name) if args.on != "micropython" else None
        verdict = "" if bar is None else f"{'within' if figures[name] <= bar else 'OVER'} {bar}"
        print(f"  {name:18}{figures[name]:>9g}  {verdict:11} {meaning}")
    print(f"{'ms a second':24}{'mean':>9}{'worst':>9}")
    for stage, times in figures["stages_ms"].items():
        if stage not in bench.FORMER_STAGES:
            print(f"  {stage:22}{times['mean']:9.3f}{times['worst']:9.3f}")
    return 0
