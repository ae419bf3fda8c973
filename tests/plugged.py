"""Simulated radars on this computer's USB, in real time. On a busy computer any second may be a gap, so tests wait."""

import select
import socket
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

from serial import rfc2217

from bedwatch.device.radar_port import UsbRadar
from bedwatch.device.stream import Stream
from bedwatch.flashing.board_settings import for_usb_radar
from bedwatch.sim.boards.loopback import in_thread
from bedwatch.sim.sensors import Sensors
from bedwatch.sim.usb_radar import PluggedRadar


@contextmanager
def plugged(radar, blocks=None, model=None, **options):
    made = PluggedRadar(radar, blocks, **options)
    vars(made.module).update(model or {})
    with in_thread(made.serve, radar):
        yield made


class Updates(list):
    @property
    def seconds(self):
        return [each.second for each in self if each.second]

    @property
    def notices(self):
        return [each.notice for each in self if each.notice]

    def has_frames(self, since=0):
        return any(each.second and each.second.block.frames for each in self[since:])


@contextmanager
def followed(radar, port, log=None):
    stream, updates = Stream(UsbRadar(str(port), for_usb_radar([f"radar={radar}"]))), Updates()
    stream.connect()
    updates.stream = stream
    thread = threading.Thread(target=stream.run, args=(updates.append, log))
    thread.start()
    try:
        yield updates
    finally:
        stream.stop.set()
        thread.join()
        stream.close()


class Bridge:
    """A module behind pyserial's own RFC 2217 server, which carries what a pseudo-terminal cannot."""

    def __init__(self, radar, blocks):
        self.baudrate, self.bytesize, self.parity, self.stopbits = 9600, 8, "N", 1
        self.rts = self.dtr = self.rtscts = self.xonxoff = self.cts = self.dsr = self.ri = self.cd = False
        self.breaks, self.bauds, self.heard = 0, set(), b""
        began_s = time.monotonic()
        self.module = Sensors(blocks, lambda: time.monotonic() - began_s, "none", radar).radar
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"rfc2217://127.0.0.1:{self._listener.getsockname()[1]}"

    def _break(self, is_on):
        if is_on:
            self.breaks += 1
            self.module.write(b"\0", 1)

    break_condition = property(lambda _: False, _break)
    reset_input_buffer = reset_output_buffer = staticmethod(lambda: None)

    def serve(self, stop):
        self._listener.settimeout(60)
        with self._listener, self._listener.accept()[0] as client, suppress(ConnectionError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            manager = rfc2217.PortManager(self, SimpleNamespace(write=client.sendall))
            while not stop.is_set():
                if select.select([client], [], [], 0.004)[0] and (data := b"".join(manager.filter(client.recv(4096)))):
                    self.heard += data
                    self.module.write(data, self.baudrate)
                self.bauds.add(self.baudrate)
                sent = self.module.read(self.baudrate)
                client.sendall(b"".join(manager.escape(sent)) * self.rts)
