"""Times the commands on logs of a night and of ten nights.

    python tests/benchmarks/long_logs.py [--radar NAME] [--job NAME] [HOURS ...]

Prints a Markdown table of CPU time and peak memory, and exits with 1 if a command misses a bar. Linux and macOS only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

LEAST_SPEED, LEAST_X4_SPEED = 300, 1000  # times real time
MOST_MB = 300
MOST_REPORT_S, MOST_REPORT_BYTES = 20, 3e6
WRITE = """
import sys
from bedwatch.protocol import Second
from bedwatch.recordings.log.writer import write_log
from bedwatch.sim.sleeper import Sleeper

def events(seconds):
    start, *loop = Sleeper(radar=sys.argv[3]).events(600)
    yield start
    for second in range(seconds):
        yield Second(loop[second % 600].block._replace(second=second))

write_log(sys.argv[1], events(int(sys.argv[2])))
"""
HELP = "import io, sys; from bedwatch.cli import main; sys.stdout = io.StringIO(); main(['--help'])"
READ = "import sys; from bedwatch.recordings import open_recording; all(open_recording(sys.argv[1]).events())"


def measure(*arguments):
    """CPU seconds, children included, and the largest process's MB. A child starts as large as this one is: small."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("hours", nargs="*", type=float, default=(8, 80))
    parser.add_argument("--radar", default="two_band", help="as for bedwatch simulate")
    parser.add_argument("--job", action="append", help="only this one, as the table names it; may be repeated")
    args = parser.parse_args()
    least_speed = LEAST_X4_SPEED if args.radar == "x4" else LEAST_SPEED
    missed = False
    print("| log | job | CPU, s | times real time | memory, MB |\n|---|---|---|---|---|")
    for hours in args.hours:
        with tempfile.TemporaryDirectory() as folder:
            log, edf, seconds = Path(folder, "night.bwlog"), Path(folder, "night.edf"), round(3600 * hours)
            page = Path(folder, "night.html")
            measure("-c", WRITE, log, seconds, args.radar)
            jobs = {
                "read": ("-c", READ, log),
                "analyze": ("-m", "bedwatch", "analyze", log, "--out", Path(folder, "readings.csv")),
                "report": ("-m", "bedwatch", "report", log, "--out", page),
                "export to EDF+": ("-m", "bedwatch", "export", log, "--out", edf),
                "read that EDF+": ("-c", READ, edf),
            }
            for job, arguments in jobs.items():
                if args.job and job not in args.job:
                    continue
                cpu_s, megabytes = measure(*arguments)
                print(f"| {hours:g} h | {job} | {cpu_s:.1f} | {seconds / cpu_s:.0f} | {megabytes:.0f} |", flush=True)
                missed |= job == "analyze" and (seconds / cpu_s < least_speed or megabytes > MOST_MB)
                missed |= job == "report" and hours <= 8 and cpu_s > MOST_REPORT_S
            if page.exists():
                print(f"| {hours:g} h | the report's size | | | {page.stat().st_size / 1e6:.1f} |")
                missed |= page.stat().st_size > MOST_REPORT_BYTES
    print(f"--help: {measure('-c', HELP)[0]:.2f} s")
    return missed


if __name__ == "__main__":
    sys.exit(main())
