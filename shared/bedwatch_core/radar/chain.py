"""The radar's chain: from a block's samples to the radar fields of a reading."""

from .. import block, reading
from ..buffers import clear
from ..viper import const, micropython, ptr16, words
from . import measures, strength
from .bands import Bands
from .breaths import Breaths
from .decide.pause import Pause
from .decide.rate import BreathingRate, HeartRate
from .decide.state import State
from .heart.tracker import HeartTracker
from .movement import Movement
from .shapa import Shapa

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .echo.front_end import FrontEnd

_SAMPLES = const(128)
_RAIL = const(256)  # this near either end of the 16-bit range is clipped: real converters stop a little short
_RAILED_SAMPLES = const(120)
_FAULT_S = const(3)  # a deep breath can clip for a second or two
_FLAT = const(-1)
_NO_TARGET_S = const(30)  # until the bed is called empty: a radar can lose someone who is there for a while


@micropython.viper
def _clipped(pairs: ptr16, slot: int) -> int:
    """How many of one input's samples are at a rail; or _FLAT if they are all the same, and elsewhere."""
    count = changes = 0
    first = pairs[slot]
    while slot < 2 * _SAMPLES:
        sample = pairs[slot]
        changes |= sample ^ first
        if (sample + _RAIL) & 0xFFFF < 2 * _RAIL:
            count += 1
        slot += 2
    return count if count | changes else _FLAT


class Radar:
    """Allocates nothing in reset() or step()."""

    def __init__(self) -> None:
        self.echo: FrontEnd | None = None
        self.bands = Bands()
        self.shapa = Shapa()
        self.heart = HeartTracker()
        self.movement = Movement()
        self.breaths = Breaths()
        self.measures = words(measures.COUNT)
        self.heart_rate = HeartRate()
        self.breathing_rate = BreathingRate()
        self.pause = Pause()
        self.state = State()
        self.reset()

    def take_frames(self, channels: int, ranges: int) -> None:
        if not self.echo:
            from .echo import front_end

            self.echo = front_end.FrontEnd()
        self.echo.make_room(channels, ranges)

    def reset(self) -> None:
        self._suspect_s = self._clipped = self._no_target_s = 0
        if self.echo:
            self.echo.reset()
        self._forget()

    def _forget(self) -> None:
        self.bands.reset()
        self.shapa.reset()
        self.heart.reset()
        self.movement.reset()
        self.breaths.reset()
        clear(self.measures, measures.COUNT)
        self.heart_rate.reset()
        self.breathing_rate.reset()
        self.pause.reset()
        self.state.reset()

    def step(self, samples: block.Block, fields: ptr16) -> None:
        """Sets the radar's fields that have a value, and leaves the rest as they are."""
        channels = samples.header[block.CHANNELS]
        if not channels & block.ANY_RADAR:
            fields[reading.RADAR] = reading.RADAR_ABSENT
            return
        flags = samples.header[block.FLAGS]
        echo = self.echo if channels & block.ANY_FRAMES else None
        if flags & block.RADAR_GAP:
            status = reading.RADAR_OFFLINE if flags & block.RADAR_OFFLINE else reading.RADAR_GAP
        elif echo:
            status = self._take_frames(echo, samples.frames, channels)
        else:
            status = self._check_inputs(samples.radar, channels)
            self.bands.step(samples.radar, channels)
        if status == reading.RADAR_OK and echo and echo.no_target:
            self._forget()  # or the silence would pass for a pause in breathing
            self._no_target_s = min(self._no_target_s + 1, _NO_TARGET_S)
            fields[reading.STATE] = reading.STATE_EMPTY if self._no_target_s == _NO_TARGET_S else reading.STATE_UNCLEAR
        elif status == reading.RADAR_OK:
            self._no_target_s = 0
            self._measure(echo)
            self._decide(echo)
            self._report(echo, fields)
        else:
            self._forget()
            fields[reading.STATE] = reading.STATE_STARTING
            if echo:
                echo.interrupt()
        fields[reading.RADAR] = status

    def _take_frames(self, echo: "FrontEnd", frames: ptr16, channels: int) -> int:
        if not echo.is_whole(frames):
            return reading.RADAR_GAP
        echo.step(frames, channels, self.movement)
        if echo.changed:
            self._forget()
        self.bands.split(echo.resampler.motion)
        is_frozen = echo.is_frozen(frames) and not echo.no_target
        return self._once_lasting(reading.RADAR_FLAT if is_frozen else reading.RADAR_OK)

    def _check_inputs(self, pairs: ptr16, channels: int) -> int:
        first = _clipped(pairs, 0) if channels & (block.RESP | block.MOTION) else 0
        second = _clipped(pairs, 1) if channels & block.HEART else 0
        self._clipped = max(first, second)
        if self._clipped >= _RAILED_SAMPLES and not self.movement.moving:
            return self._once_lasting(reading.RADAR_RAILED)
        return self._once_lasting(reading.RADAR_FLAT if min(first, second) == _FLAT else reading.RADAR_OK)

    def _once_lasting(self, fault: int) -> int:
        self._suspect_s = min(self._suspect_s + 1, _FAULT_S) if fault else 0
        return fault if self._suspect_s == _FAULT_S else reading.RADAR_OK

    def _measure(self, echo: "FrontEnd | None") -> None:
        bands, movement = self.bands, self.movement
        movement.step(bands, self._clipped, echo.roughness if echo else 0)
        if bands.has_resp:
            self.breaths.step(bands.resp16, movement.turning)
        if bands.has_heart:
            self.shapa.step(bands.heart16)
            self.heart.step(bands.heart, movement.moving, movement.turning)
        measures.gather(self.measures, bands, movement, self.breaths, self.heart, echo)

    def _decide(self, echo: "FrontEnd | None") -> None:
        movement, state = self.movement, self.state
        if movement.moving:
            self.breathing_rate.reset()
        else:
            self.breathing_rate.step(self.measures)
        self.pause.step(self.breaths, self.breathing_rate.rate, movement.moving)
        stirs = lingers = False
        if echo:
            stirs = echo.strength >= strength.RESTLESS
            lingers = not state.confirmed and echo.locator.finds_echo(echo.profile)
        state.step(self.measures, movement, self.pause, stirs, lingers)
        if state.shown == reading.STATE_EMPTY:
            self.pause.reset()  # the next sleeper's breaths may be smaller
        if state.confirmed:
            self.heart_rate.step(self.measures, echo is not None and echo.sends_steps)
        elif movement.turning or not movement.moving:  # it outlasts a twitch
            self.heart_rate.reset()

    def _report(self, echo: "FrontEnd | None", fields: ptr16) -> None:
        state, heart = self.state, self.heart_rate
        fields[reading.HR_SHAPA] = self.shapa.rate or reading.ABSENT
        fields[reading.HR_HAPA] = self.shapa.hapa_rate or reading.ABSENT
        fields[reading.HR_PEAK] = self.shapa.peak_rate or reading.ABSENT
        if echo and echo.strength == strength.CROWDED and not self.movement.moving:
            fields[reading.STATE] = reading.STATE_UNCLEAR
            return
        fields[reading.STATE] = state.shown
        if echo and echo.distance_mm and state.occupied:
            fields[reading.DISTANCE] = (echo.distance_mm + 5) // 10
        if state.confirmed and not self._suspect_s:
            if self.breathing_rate.rate and not self.pause.paused:
                fields[reading.RR] = self.breathing_rate.rate
            if heart.rate:
                fields[reading.HR] = heart.rate
                fields[reading.HR_CONFIDENCE] = heart.confidence
