import argparse
import sys

from bedwatch.cli.usb_options import add_usb_options, usb_radars
from bedwatch.errors import BedwatchError

EXAMPLE = "bedwatch doctor --port /dev/ttyACM0"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="a device path or a pyserial URL (default: the only board)")
    add_usb_options(parser)


def _board_port(given: str | None) -> str:
    from bedwatch.flashing import bootstrap

    target = bootstrap.find_target(given)
    if not isinstance(target, str):
        raise BedwatchError(f"{target.path} is a board in its boot loader: {target.advice or 'run `bedwatch flash`'}")
    return target


def run(args: argparse.Namespace) -> int:
    from bedwatch.checkup import diagnosis
    from bedwatch.device.link import Link
    from bedwatch.device.observation import observe
    from bedwatch.device.ports import Port
    from bedwatch.device.repl import printable

    radars = usb_radars([args.port] if args.port else [], args)
    with Link(radars[0].open(args.port) if radars else Port(_board_port(args.port))) as link:
        finger = "" if radars else ", with a finger in the probe"
        print(f"watching for {diagnosis.SECONDS} s: lie still in the bed{finger}", file=sys.stderr)
        seen = observe(link, diagnosis.SECONDS)
    if picture := diagnosis.picture(seen):
        print(*picture, "", sep="\n")
    findings = diagnosis.diagnose(seen)
    for level, subject, text in findings:
        print(printable(f"{level:4}  {subject}: {text}".encode()))
    return int(any(finding.level == "FIX" for finding in findings))
