"""An XM125 with the A121 exploration server, after acconeer-exptool. The wrong firmware only prints lines of text."""

import json
from typing import Any

import numpy as np

from bedwatch.sim.radars.module import Module

_POINT_M = 0.0025023
_FARTHEST_M = {"19_5_MHz": 3.1, "15_6_MHz": 5.1, "13_0_MHz": 7.0, "8_7_MHz": 12.7, "6_5_MHz": 18.5, "5_2_MHz": 24.3}
_CALIBRATION_S = 0.1
_AVERAGE_S = 1.04e-6  # for each point


class Xm125(Module):
    BOOT_S = 0.3
    version = (1, 12, 0)
    most_gain = 23  # above this its receiver is saturated
    needs_calibration = False  # until the next set-up
    deaf = False  # as after noise on the line, until its power is cycled
    tick = 0.0  # in ms

    def log(self, text: str) -> None:
        details = {"level": "INFO", "timestamp": int(self.tick), "module": "server", "log": text}
        self._say({"payload_size": 0, "status": "log"} | details)

    def write(self, data: bytes, baud: int) -> None:
        super().write(data * (not self.deaf), self.baud if self.deaf else baud)

    def _on_boot(self) -> None:
        self._heard, self.baud, self.deaf = b"", self.BAUD, False
        self._config: dict[str, Any] = {}

    def _hear_framing_error(self) -> None:
        self._outgoing.clear()
        self._reboot()

    def _hear(self, data: bytes) -> None:
        *lines, self._heard = (self._heard + data).split(b"\n")
        for line in lines:
            if self.wrong_firmware:
                self._send(b"I2C Presence Detector\r\n")
                continue
            self.log("a command has come")
            try:
                self._obey(json.loads(line))
            except (KeyError, TypeError, ValueError) as error:
                self._say({"status": "error", "message": str(error)})

    def _obey(self, command: dict[str, Any]) -> None:
        if command["cmd"] == "stop_streaming":
            self._stream(0)
            self._say({"status": "stop"})
        elif self._frame_hz:
            raise ValueError("streaming")
        elif command["cmd"] == "get_system_info":
            version = "a121-v" + ".".join(map(str, self.version))
            info = {"rss_version": version, "sensor": "a121", "sensor_count": 1, "ticks_per_second": 1000}
            self._say({"status": "ok", "system_info": info | {"hw": "xm125", "max_baudrate": 2_000_000}})
        elif command["cmd"] == "setup":
            self._set_up(command["groups"][0][0]["config"])
        elif command["cmd"] == "start_streaming":
            self._stream(self._config["frame_rate"])
            self._say({"status": "start"})
        else:
            raise ValueError("unknown command")

    def _set_up(self, config: dict[str, Any]) -> None:
        (sweep,) = config["subsweeps"]
        count = sweep["num_points"]
        self._distances_mm = [1000 * _POINT_M * (sweep["start_point"] + n * sweep["step_length"]) for n in range(count)]
        if sweep["hwaas"] * _AVERAGE_S * count * config["sweeps_per_frame"] * config["frame_rate"] > 1:
            raise ValueError("the sweeps do not fit the frame")
        if self._distances_mm[-1] > 1000 * _FARTHEST_M[sweep["prf"]]:
            raise ValueError("too far for this PRF")
        self._config, self.needs_calibration = config, False
        metadata = {
            "frame_data_length": count * config["sweeps_per_frame"],
            "sweep_data_length": count,
            "subsweep_data_offset": [0],
            "subsweep_data_length": [count],
            "calibration_temperature": 25,
            "base_step_length_m": _POINT_M,
            "max_sweep_rate": 200.0,
        }
        calibration = {"sensor_id": 1, "temperature": 25, "data": self._noise.randbytes(192).hex()}
        reply = {"status": "ok", "tick_period": 0, "metadata": [[metadata]], "calibration_info": [calibration]}
        self._say(reply, after_s=_CALIBRATION_S)

    def _send_frame(self, time_s: float) -> None:
        self.tick += 1000 / self._frame_hz
        if (echo := self._playback.echo(time_s, self._distances_mm)) is None:
            return
        sweep = np.rint(echo.view(np.float64)).clip(-0x8000, 0x7FFF).astype("<i2").tobytes()
        info = {
            "tick": int(self.tick) % (1 << 32),
            "data_saturated": self._config["subsweeps"][0]["receiver_gain"] > self.most_gain,
            "temperature": 25,
            "calibration_needed": self.needs_calibration,
            "frame_delayed": False,
        }
        payload = sweep * self._config["sweeps_per_frame"]
        self._say({"result_info": [[info]], "status": "ok", "payload_size": len(payload)}, payload)

    def _say(self, header: dict[str, Any], payload: bytes = b"", after_s: float = 0.001) -> None:
        self._send(json.dumps(header, separators=(",", ":")).encode() + b"\n" + payload, after_s)
