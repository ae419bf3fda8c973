"""The child process of bedwatch.runner.engine: blocks on standard input, readings on standard output.

The first argument is the folder that holds the core. Any others name stages, which then follow each reading.
"""

import json
import sys

sys.path.append(sys.argv[1])

from bedwatch_core import block
from bedwatch_core.monitor import Monitor
from bedwatch_core.viper import as_octets


def main() -> None:
    monitor, samples = Monitor(), block.Block()
    stages = dict(monitor.stages)
    results = [as_octets(buffer) for buffer in [monitor.reading] + [stages[name] for name in sys.argv[2:]]]
    with open(0, "rb") as source, open(1, "wb") as sink:
        while kind := source.read(1):
            if kind == b"S":
                monitor.restart(*json.loads(source.readline()))
                continue
            source.readinto(as_octets(samples.header))
            source.readinto(as_octets(samples.radar))
            source.readinto(as_octets(samples.oximeter), 8 * samples.header[block.OXIMETER_COUNT])
            source.readinto(as_octets(samples.frames), int.from_bytes(source.read(2), "little"))
            monitor.step(samples)
            for result in results:
                sink.write(result)


try:
    main()
except OSError:  # the parent has been killed
    pass
