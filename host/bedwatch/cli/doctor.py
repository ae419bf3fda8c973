import argparse
import sys

from bedwatch.errors import BedwatchError

EXAMPLE = "bedwatch doctor --port /dev/ttyACM0"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="a device path or a pyserial URL (default: the only board)")


def run(args: argparse.Namespace) -> int:
    from bedwatch.checkup import diagnosis
    from bedwatch.device.link import Link
    from bedwatch.device.observation import observe
    from bedwatch.device.ports import Port
    from bedwatch.device.repl import printable
    from bedwatch.flashing import bootstrap

    target = bootstrap.find_target(args.port)
    if not isinstance(target, str):
        raise BedwatchError(f"{target.path} is a board in its boot loader: {target.advice or 'run `bedwatch flash`'}")
    with Link(Port(target)) as link:
        print(f"watching for {diagnosis.SECONDS} s: lie still in the bed, with a finger in the probe", file=sys.stderr)
        seen = observe(link, diagnosis.SECONDS)
    if picture := diagnosis.picture(seen):
        print(*picture, "", sep="\n")
    findings = diagnosis.diagnose(seen)
    for level, subject, text in findings:
        print(printable(f"{level:4}  {subject}: {text}".encode()))
    return int(any(finding.level == "FIX" for finding in findings))
