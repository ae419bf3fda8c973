"""What share of a core `bedwatch log` takes, once it is running. Exits 1 above 3 % a board. Not for Windows.

    python tests/benchmarks/log_cpu.py [--seconds 30]

The boards are the tests' fake ones, behind pseudo-terminals. Each first sends ten minutes at once, to fill the trends.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from fake_board import FakeBoard

BAR_PCT = 3
CASES = [(1, None), (1, (80, 24)), (1, (200, 60)), (2, (120, 50)), (8, (80, 24))]  # boards, terminal

# The command itself, with a thread that times it and then ends it.
TIMED = """
import os, signal, sys, threading, time
from bedwatch.cli import main

def measure():
    time.sleep(10)
    cpu_s, wall_s = time.process_time(), time.monotonic()
    time.sleep(float(sys.argv[1]))
    print("cpu_pct", 100 * (time.process_time() - cpu_s) / (time.monotonic() - wall_s), file=sys.stderr)
    os.kill(os.getpid(), signal.SIGTERM)

threading.Thread(target=measure, daemon=True).start()
sys.exit(main(sys.argv[2:]))
"""


def slow_down(board, sent, frame):
    board.second_s = 0 if sent < 600 else 1
    return frame


def cpu_pct(boards, terminal, seconds):
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        command = [sys.executable, "-c", TIMED, str(seconds), "log", "--out", folder]
        for n in range(boards):
            command += ["--port", stack.enter_context(FakeBoard(mangle=slow_down, link=Path(folder, f"tty{n}"))).port]
        ours, theirs = os.openpty() if terminal else os.pipe()
        columns, lines = terminal or (0, 0)
        environment = os.environ | {"TERM": "xterm", "PYTHONUTF8": "1", "COLUMNS": str(columns), "LINES": str(lines)}
        process = subprocess.Popen(command, stdout=theirs, stderr=subprocess.PIPE, env=environment, text=True)
        os.close(theirs)
        with open(ours, "rb", 0) as output, contextlib.suppress(OSError):
            while output.read(1 << 16):
                pass
        said = process.communicate()[1]
    if process.returncode or said.count("nothing lost") != boards:
        sys.exit(said)
    return float(said.partition("cpu_pct")[2].split()[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=30)
    seconds, worst = parser.parse_args().seconds, 0
    for boards, terminal in CASES:
        each = cpu_pct(boards, terminal, seconds) / boards
        shown = "live view, {} x {}".format(*terminal) if terminal else "CSV to a pipe"
        print(f"{boards} board(s), {shown}: {each:.2f} % of a core a board", flush=True)
        worst = max(worst, each)
    return worst > BAR_PCT


if __name__ == "__main__":
    sys.exit(main())
