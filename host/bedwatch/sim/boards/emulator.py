"""An emulated Raspberry Pi Pico: rp2040py running a stock MicroPython image, with a USB host that acts like a real one.

Nothing here has a thread or looks at the wall clock, so a run is repeatable. emulator_port.py adds both.
"""

import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from bedwatch.device.ports import Port
from bedwatch.errors import BedwatchError, import_extra
from bedwatch.flashing.uf2 import read_uf2

CLOCK_HZ = 125_000_000
FLASH_BYTES = 2 << 20

_HOST_BUFFER_BYTES = 4096  # what a serial driver takes from a board before its program has to read
_LINE_CHANGE_S = 0.002  # lets the chip finish one control transfer before the next
_EP0_IN_BUFFER_CONTROL = 0x80  # in USB RAM; each endpoint has 8 bytes
_ROM_FUNCTION_TABLE = 0x14  # RP2040 datasheet, 2.8.3
_CLK_PERI_CTRL, _FROM_USB_PLL, _USB_CLOCK_HZ = 0x48, 2, 48_000_000  # RP2040 datasheet, 2.15.7
_BREAKPOINT, _RETURN = 0xBE00, 0x4770  # Thumb: bkpt #0; bx lr


class _Quiet:
    """Stands in for rp2040py's logger, which reports every register that it does not model."""

    def _ignore(self, component: str, message: str) -> None:
        pass

    debug = info = warning = error = _ignore


class _Batch:
    """All that rp2040py's inner loop asks of a simulator. It reads `stopped` at every instruction."""

    __slots__ = ("clock", "rp2040", "stopped")

    def __init__(self, mcu: Any) -> None:
        self.rp2040, self.clock, self.stopped = mcu, mcu.clock, False

    def stop(self) -> None:
        self.stopped = True


class EmulatedPico:
    """Time passes only in run(). `to_board` and `from_board` are the two directions of its serial port."""

    def __init__(self, image: Path, flash: bytes | None = None) -> None:
        """`flash` is what an earlier emulator's snapshot() gave: the image and the files on it."""
        pages = read_uf2(image, "rp2040").pages
        self.mcu = mcu = import_extra("rp2040py.rp2040", "emulator").RP2040()
        mcu.logger = _Quiet()
        mcu.load_bootrom(import_extra("rp2040py.device.bootrom", "emulator").BOOTROM_B1)
        for offset, page in pages.items() if flash is None else [(0, flash)]:
            mcu.flash[offset : offset + len(page)] = page

        self.to_board = bytearray()
        self.from_board = bytearray()
        self.port_open = False
        self.resets = 0
        self.on_flash_write: Callable[[], None] = lambda: None  # called before each erase or program
        self._stalled_s = 0.0
        self._reset_due = False
        self._held_read: int | None = None
        self._held_write: tuple[int, int] | None = None
        self._batch = _Batch(mcu)
        self._execute = import_extra("rp2040py.execute_batch", "emulator").execute_batch
        self._deadline = mcu.clock.create_alarm(self._batch.stop)
        mcu.watchdog.on_watchdog_trigger = self._on_watchdog
        self._attach_usb_host()
        self._correct_round_robin()
        self._correct_uart_interrupts()
        self._follow_peripheral_clock()
        self._shortcut_flash_writes()
        mcu.leave_reset()

    @property
    def now_s(self) -> float:
        return float(self.mcu.clock.nanos) / 1e9

    @property
    def busy_s(self) -> float:
        """The time so far that the processor has not spent asleep."""
        return float(self.mcu.core.cycles) / CLOCK_HZ + self._stalled_s

    @property
    def watchdog_armed(self) -> bool:
        return bool(self.mcu.watchdog.timer.enable)

    def run(self, seconds: float) -> None:
        end_s = self.now_s + seconds
        while self.now_s < end_s:
            self.run_slice(end_s - self.now_s)

    def run_slice(self, limit_s: float) -> None:
        """Runs for `limit_s` of emulated time, about 5 ms of real time or until it writes, whichever comes first."""
        self._serve_usb()
        self._deadline.schedule(limit_s * 1e9 + 1)
        self._batch.stopped = False
        pio_blocks = self.mcu.pio
        self.mcu.pio = [block for block in pio_blocks if not block.stopped]  # each is polled at every instruction
        try:
            self._execute(self._batch, 1)
        finally:
            self.mcu.pio = pio_blocks
        if self._reset_due:
            self._reset(from_watchdog=True)

    def stall(self, seconds: float) -> None:
        """Charges the processor for a wait, such as a byte on a bus, without emulating its polling loop."""
        self._stalled_s += seconds
        self.mcu.clock.tick(seconds * 1e9)

    def power_cycle(self) -> None:
        self.mcu.watchdog.reset()
        self._reset(from_watchdog=False)

    def snapshot(self) -> bytes:
        return bytes(self.mcu.flash[:FLASH_BYTES])

    def _on_watchdog(self) -> None:
        self._reset_due = True  # not from inside the instruction that caused it
        self._batch.stop()

    def _reset(self, from_watchdog: bool) -> None:
        self.mcu.watchdog.write_uint32(0, 0)  # a reset stops the watchdog; rp2040py leaves it counting
        for channel in self.mcu.dma.channels:
            channel.abort()  # and leaves these busy
        self.mcu.enter_reset(from_watchdog=from_watchdog)
        self.mcu.leave_reset()
        self.to_board.clear()
        self._held_read = self._held_write = None
        self._reset_due = False
        self.resets += 1

    def _attach_usb_host(self) -> None:
        """rp2040py's host answers every read at once, with an empty packet if need be, so that the chip never sleeps,
        and takes every write. This one holds a read until it has data, and a write until it has room."""
        usb = self.mcu.usb_ctrl
        self._cdc = cdc = import_extra("rp2040py.usb.cdc", "emulator").USBCDC(usb)
        cdc.on_serial_data = self._on_packet
        self._lines_settle_s = 0.0
        control_read, self._start_transfer = usb.on_endpoint_read, usb.dpram_updated

        def on_connected() -> None:
            self._lines_settle_s = self.now_s + _LINE_CHANGE_S

        def on_read(endpoint: int, size: int) -> None:
            if endpoint == cdc._out_endpoint:
                self._held_read = size
                self._send_packet()
            else:
                control_read(endpoint, size)

        def on_ram_write(offset: int, value: int) -> None:
            if offset == _EP0_IN_BUFFER_CONTROL + 8 * cdc._in_endpoint and not self._host_has_room():
                self._held_write = offset, value
            else:
                self._start_transfer(offset, value)

        cdc.on_device_connected, usb.on_endpoint_read, usb.dpram_updated = on_connected, on_read, on_ram_write

    def _on_packet(self, data: bytes) -> None:
        self.from_board += data
        self._batch.stop()  # so that the host can answer at once

    def _host_has_room(self) -> bool:
        return self.port_open and len(self.from_board) < _HOST_BUFFER_BYTES

    def _send_packet(self) -> None:
        if self._held_read and self.to_board and self._cdc.dtr:
            packet = self.to_board[: self._held_read]
            del self.to_board[: self._held_read]
            self._held_read = None
            self.mcu.usb_ctrl.endpoint_read_done(self._cdc._out_endpoint, packet)

    def _serve_usb(self) -> None:
        if not self._cdc._initialized or self.now_s < self._lines_settle_s:
            return
        if self._cdc.dtr != self.port_open:
            self._cdc.set_control_lines(dtr=self.port_open, rts=self.port_open)
            self._lines_settle_s = self.now_s + _LINE_CHANGE_S
            return
        self._send_packet()
        if self._held_write and self._host_has_room():
            held, self._held_write = self._held_write, None
            self._start_transfer(*held)

    def _correct_round_robin(self) -> None:
        """rp2040py masks the ADC's next channel with the field's position in place of its width."""
        adc = self.mcu.adc

        def select(adc: Any, channel: int) -> None:
            adc.cs = adc.cs & ~0x7000 | channel << 12

        stock = type(adc)
        adc.__class__ = type("ADC", (stock,), {"_active_channel": stock._active_channel.setter(select)})

    def _correct_uart_interrupts(self) -> None:
        """rp2040py raises the transmit interrupt again as soon as it is cleared, so its handler would never end."""

        def check(uart: Any) -> None:
            self.mcu.set_interrupt(uart.irq, bool(uart._interrupt_status & uart._interrupt_mask))

        for uart in self.mcu.uart:
            uart.check_interrupts = partial(check, uart)

    def _follow_peripheral_clock(self) -> None:
        """rp2040py takes it for the system's, but newer MicroPythons move it to USB's. Baud rates depend on it."""
        clocks, control = self.mcu.clocks, 0
        read, write = clocks.read_uint32, clocks.write_uint32

        def on_write(offset: int, value: int) -> None:
            nonlocal control
            if offset == _CLK_PERI_CTRL:
                control = value
                self.mcu.clk_peri = _USB_CLOCK_HZ if control >> 5 & 7 == _FROM_USB_PLL else CLOCK_HZ
            write(offset, value)

        clocks.read_uint32 = lambda offset: control if offset == _CLK_PERI_CTRL else read(offset)
        clocks.write_uint32 = on_write

    def _shortcut_flash_writes(self) -> None:
        """Does the boot ROM's erase and program here, in place of a byte at a time through the flash controller."""
        mcu = self.mcu

        def erase(offset: int, count: int, _: int) -> None:
            mcu.flash[offset : offset + count] = b"\xff" * count

        def program(offset: int, source: int, count: int) -> None:
            old = mcu.flash[offset : offset + count]
            mcu.flash[offset : offset + count] = bytes(b & mcu.read_uint8(source + i) for i, b in enumerate(old))

        handlers = {b"RE": erase, b"RP": program}
        rom = mcu.bootrom.cast("B")
        (table,) = struct.unpack_from("<H", rom, _ROM_FUNCTION_TABLE)
        by_address: dict[int, Callable[[int, int, int], None]] = {}
        while len(by_address) < len(handlers):
            code, address = struct.unpack_from("<2sH", rom, table)
            table += 4
            if code in handlers:
                struct.pack_into("<2H", rom, address & ~1, _BREAKPOINT, _RETURN)
                by_address[address & ~1] = handlers[code]

        def on_break(_: int) -> None:
            handler = by_address.get(mcu.core.pc - 2)
            if handler is None:
                raise BedwatchError(f"the emulated Pico crashed at address {mcu.core.pc - 2:#x}")
            self.on_flash_write()
            handler(*mcu.core.registers[:3])

        mcu.on_break = on_break


class DirectPort(Port):
    """A Pico's port with no socket between: reading is what makes it run, and time-outs are in emulated time."""

    def __init__(self, pico: EmulatedPico) -> None:
        self.pico, self.name = pico, "emulator"
        pico.port_open = True

    def read(self, timeout_s: float) -> bytes:
        pico = self.pico
        end_s = pico.now_s + timeout_s
        while not pico.from_board and pico.now_s < end_s:
            pico.run_slice(min(end_s - pico.now_s, 0.005))
        data = bytes(pico.from_board)
        pico.from_board.clear()
        return data

    def write(self, data: bytes) -> None:
        self.pico.to_board += data

    def close(self) -> None:
        self.pico.run(0.01)  # the last bytes written still arrive
        self.pico.port_open = False
        self.pico.from_board.clear()
