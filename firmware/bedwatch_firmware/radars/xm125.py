"""Acconeer's XM125, running the A121 exploration server: I and Q at 21 ranges, 32 times a second.

Each message is a line of JSON, as acconeer-exptool has it. A frame's samples follow its line, with no checksum.
"""

from bedwatch_core import block
from bedwatch_core.viper import const, micropython, ptr8, ptr16, ptr32

from .frame_clock import MILLISECOND
from .serial_line import SerialLine
from .uart_radar import UNANSWERED, UartRadar, area_shift

_BAUD = const(115_200)
_BREAK_BAUD = const(600)  # a zero holds the line low for 15 ms, which reboots the module
_RANGES = const(21)
_FIRST_POINT = const(119)
_STEP_POINTS = const(24)
_POINT_TENTH_UM = const(25_023)
_NEAREST_SHIFT = const(-2)  # any nearer is the antenna's own leakage
_FARTHEST_SHIFT = const(59)  # 5.1 m, at this pulse rate
_USUAL_GAIN = const(16)
_GAIN_STEP = const(4)
_LONGEST_HEADER = const(250)

_HEADER = b'{"result_info"'
_TICK = b'"tick":'
_LOG_LINE = b'{"payload_size'
_OTHER_LINE = b'{"status"'
_ASK = b'{"cmd":"get_system_info"}\n'
_SENSOR = b'"sensor":"a121"'
# 384 averages take 8.4 ms of a frame's 31. Every key is one that servers from 1.3 on accept.
_SETUP = (
    b'{"cmd":"setup","groups":[[{"sensor_id":1,"config":{"sweeps_per_frame":1,"frame_rate":32.0,"sweep_rate":0.0,'
    b'"continuous_sweep_mode":false,"double_buffering":false,"inter_frame_idle_state":"deep_sleep",'
    b'"inter_sweep_idle_state":"ready","subsweeps":[{"start_point":%d,"num_points":21,"step_length":24,"profile":3,'
    b'"hwaas":384,"receiver_gain":%d,"enable_tx":true,"enable_loopback":false,"phase_enhancement":false,'
    b'"prf":"15_6_MHz"}]}}]]}\n'
)


@micropython.viper
def _decode(data: ptr8, at: int, frames: ptr16, to: int) -> object:
    for n in range(2 * _RANGES):
        frames[to + n] = (data[at] | data[at + 1] << 8) ^ 0x8000
        at += 2


@micropython.viper
def _number(data: ptr8, at: int) -> int:
    """The low 16 bits of the number that begins here. Its line has an end."""
    number = 0
    while data[at] >= 0x30 and data[at] <= 0x39:
        number = (10 * number + data[at] - 0x30) & 0xFFFF
        at += 1
    return number


class Xm125(UartRadar):
    NAME = "an XM125 with the exploration server and its CTS grounded"
    ADVICE = ". Unplug it for a moment too, since noise on the line can leave it deaf"
    STOP = b'{"cmd":"stop_streaming"}\n'
    PERIOD = MILLISECOND
    COUNTS_A_FRAME = 31

    def __init__(self, counters: ptr32, line: SerialLine, range_mm: "list[int] | None") -> None:
        shift = area_shift(range_mm, 298, 1499, _STEP_POINTS * _POINT_TENTH_UM // 10)
        self._start_point = _FIRST_POINT + _STEP_POINTS * max(_NEAREST_SHIFT, min(shift, _FARTHEST_SHIFT))
        points = [self._start_point + n * _STEP_POINTS for n in range(_RANGES)]
        super().__init__(block.ECHO, counters, line, [(point * _POINT_TENTH_UM + 5000) // 10_000 for point in points])
        self._set_gain(_USUAL_GAIN)
        refusal = "its firmware refuses the set-up"
        self._steps = (
            (_BREAK_BAUD, b"\0", b"", 30, ""),
            (_BAUD, b"", b"", 400, ""),
            (_BAUD, self.STOP, b'"status"', 100, ""),  # in case no break reaches it, as over a network
            (_BAUD, _ASK, _SENSOR, 700, ""),  # it may still be booting
            (_BAUD, _ASK, _SENSOR, 700, ""),
            (_BAUD, _ASK, _SENSOR, 700, UNANSWERED),
            (_BAUD, b"", b"", 30, ""),  # for the rest of the line
            (_BAUD, _SETUP, b'"frame_data_length":21', 2000, refusal),
            (_BAUD, b"", b"", 100, ""),
            (_BAUD, b'{"cmd":"start_streaming"}\n', b'"status":"start"', 1000, refusal),
        )

    def _set_gain(self, gain: int) -> None:
        self._gain, self._saturated = gain, False
        self._setup = _SETUP % (self._start_point, gain)

    def _send(self, command: bytes) -> None:
        super()._send(self._setup if command is _SETUP else command)

    def _parse(self, data: ptr8, at: int, end: int) -> int:
        while self._streaming:
            start = data.find(_HEADER, at, end)
            if start < 0:
                return max(at, end - len(_HEADER))
            payload = data.find(b"\n", start, min(end, start + _LONGEST_HEADER)) + 1
            at = payload + 4 * _RANGES
            if (at + len(_HEADER) if payload else start + _LONGEST_HEADER) > end:
                return start
            # Only the start of the next line shows that the samples are as many as they should be.
            is_intact = payload and (
                data.startswith(_HEADER, at) or data.startswith(_LOG_LINE, at) or data.startswith(_OTHER_LINE, at)
            )
            tick = data.find(_TICK, start, payload) if is_intact and self._is_sound(data, start, payload) else -1
            if tick >= 0:
                _decode(data, payload, self.frames, self._at + 1)
                self._keep(_number(data, tick + len(_TICK)), at)
            else:
                at = start + 1
        return end

    def _is_sound(self, data: ptr8, start: int, end: int) -> bool:
        if data.find(_HEADER, start + 1, end) >= 0:  # it was cut short, and would lend its tick to the next
            return False
        if data.find(b'"calibration_needed":false', start, end) < 0:
            if data.find(b'"calibration_needed":true', start, end) >= 0:  # its temperature has changed
                self._set_up_again()
            return False
        if data.find(b'"data_saturated":false', start, end) < 0:
            self._saturated |= data.find(b'"data_saturated":true', start, end) >= 0
            return False
        return True

    def _begin_second(self) -> None:
        super()._begin_second()
        self._saturated = False

    def _diagnose(self, complaint: str) -> str:
        if complaint == UNANSWERED and self._line.find(_HEADER) >= 0:
            return "it sends frames, but takes no commands"
        return super()._diagnose(complaint)

    def _symptom(self, count: int) -> str:
        if not self._saturated:
            return super()._symptom(count)
        self._set_gain(max(0, self._gain - _GAIN_STEP))
        return "its receiver is saturated, so its gain is being lowered: move it away from what is nearest"
