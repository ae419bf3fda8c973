"""What share of a core `bedwatch log --radar` takes, in both of its processes. Exits 1 above 5 %. Linux only.

python tests/benchmarks/usb_radar_cpu.py [--seconds 60] [--terminal]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from plugged import plugged

BAR_PCT = 5
WARM_UP_S = 40  # until every window of the core is full


def cpu_s(pid):
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    children = [child for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") + sum(map(cpu_s, children))


def drain(descriptor):
    with open(descriptor, "rb", 0) as output, suppress(OSError):
        while output.read(1 << 16):
            pass


def cpu_pct(radar, seconds, terminal):
    with tempfile.TemporaryDirectory() as folder, plugged(radar) as usb:
        command = [sys.executable, "-m", "bedwatch", "log", "--radar", radar, "--port", usb.port, "--out", folder]
        ours, theirs = os.openpty() if terminal else os.pipe()
        environment = os.environ | {"TERM": "xterm", "COLUMNS": "120", "LINES": "40"}
        process = subprocess.Popen(command, stdout=theirs, stderr=subprocess.PIPE, env=environment, text=True)
        os.close(theirs)
        threading.Thread(target=drain, args=(ours,), daemon=True).start()
        time.sleep(WARM_UP_S)
        before_s = cpu_s(process.pid)
        time.sleep(seconds)
        used_s = cpu_s(process.pid) - before_s
        process.terminate()
        said = process.communicate()[1]
    if process.returncode or "nothing lost" not in said:
        sys.exit(said)
    return 100 * used_s / seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--terminal", action="store_true", help="with the live view, and not rows on a pipe")
    args, worst = parser.parse_args(), 0
    for radar in ("xm125", "x4", "ld6002"):
        worst = max(worst, each := cpu_pct(radar, args.seconds, args.terminal))
        print(f"{radar}: {each:.1f} % of a core", flush=True)
    return worst > BAR_PCT


if __name__ == "__main__":
    sys.exit(main())
