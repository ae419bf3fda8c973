"""The radar's chain: from a block's samples to the radar fields of a reading."""

from . import block, reading
from .bands import Bands
from .shapa import Shapa
from .viper import ptr16


class Radar:
    def __init__(self) -> None:
        self.bands = Bands()
        self.shapa = Shapa()
        self.stages = (("resp16", self.bands.resp16), ("heart16", self.bands.heart16)) + self.shapa.stages

    def reset(self) -> None:
        self.bands.reset()
        self.shapa.reset()

    def step(self, samples: block.Block, fields: ptr16) -> None:
        channels = samples.header[block.CHANNELS]
        if not channels & block.ANY_RADAR:
            fields[reading.RADAR] = reading.RADAR_ABSENT
            return
        fields[reading.STATE] = reading.STATE_STARTING
        if samples.header[block.FLAGS] & block.RADAR_GAP:
            fields[reading.RADAR] = reading.RADAR_GAP
            self.reset()
            return
        fields[reading.RADAR] = reading.RADAR_OK
        self.bands.step(samples.radar, channels)
        if self.bands.has_heart:
            self.shapa.step(self.bands.heart16)
        fields[reading.HR_SHAPA] = self.shapa.rate or reading.ABSENT
        fields[reading.HR_HAPA] = self.shapa.hapa_rate or reading.ABSENT
        fields[reading.HR_PEAK] = self.shapa.peak_rate or reading.ABSENT
