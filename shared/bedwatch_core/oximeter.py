"""The finger probe's readings."""

from . import block, reading
from .viper import ptr16, ptr32


class Oximeter:
    def __init__(self) -> None:
        self.stages: "tuple[tuple[str, ptr16 | ptr32], ...]" = ()
        self._curve: "list[int] | None" = None

    def set_curve(self, curve: "list[int] | None") -> None:
        self._curve = curve

    def reset(self) -> None:
        pass

    def step(self, samples: block.Block, fields: ptr16) -> None:
        flags = samples.header[block.FLAGS]
        if not samples.header[block.CHANNELS] & block.ANY_OXIMETER:
            probe = reading.PROBE_ABSENT
        elif flags & block.OXIMETER_OFFLINE:
            probe = reading.PROBE_OFFLINE
        elif flags & block.OXIMETER_GAP:
            probe = reading.PROBE_GAP
        elif flags & block.OXIMETER_AMBIENT:
            probe = reading.PROBE_AMBIENT_LIGHT
        else:
            probe = reading.PROBE_STARTING
        fields[reading.PROBE] = probe
