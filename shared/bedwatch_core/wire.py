"""Frames: numbered, checksummed and byte-stuffed, alike in both directions and in the log (protocol.md).

    FLAG  stuffed(kind:u8  sequence:u16  payload  crc32:u32)  FLAG

FLAG appears nowhere else, so a reader that joins late or loses bytes finds the next frame. Ctrl-C is stuffed too,
because MicroPython takes that byte as an interrupt even in binary input.
"""

from . import wire_tables
from .viper import as_octets, const, halfwords, micropython, octets, ptr8, ptr16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

PROTOCOL_VERSION = const(1)

FLAG = const(0x7E)
ESCAPE = const(0x7D)  # the next byte is XORed with ESCAPE_MASK
ESCAPE_MASK = const(0x20)
CTRL_C = const(0x03)
HEADER_BYTES = const(3)
CRC_BYTES = const(4)
_PIECE_BYTES = const(255)  # with the byte that may follow, what a board's USB port takes without waiting

# Kinds, board to host. Those from 0x80 up belong to the log.
HELLO = const(0x10)  # JSON: versions, board and settings. The core has just been restarted.
SECOND = const(0x11)  # sections: block header, radar, oximeter, reading, health, and frames if any
STAGE = const(0x12)  # sections: one of Monitor.stages
REPLAYED = const(0x13)  # sections: reading, the stages' CRCs, the REPLAY's sequence. Ends the answer.
FAULT = const(0x14)  # text

# Kinds, host to board.
START = const(0x20)  # restart the core and stream frames
STOP = const(0x21)  # go back to lines of text
BEGIN_REPLAY = const(0x22)  # JSON of spo2_curve, range_m and trace. Stops sampling and restarts the core.
REPLAY = const(0x23)  # sections: block header, radar, oximeter, and frames if any
KEEP_ALIVE = const(0x24)  # once sent, some frame must follow within 30 s, or the board goes back to text


@micropython.viper
def _update_crc(crc: ptr16, data: ptr8, count: int) -> object:
    """zlib's CRC-32, kept as two halves so that no value outgrows a small int."""
    i = 0
    low = crc[0]
    high = crc[1]
    table = ptr16(wire_tables.CRC)
    while i < count:
        # Four bits at a time: a table of bytes would take a kilobyte of the heap.
        low ^= data[i]
        row = (low & 15) << 1
        low = (low >> 4 | (high & 15) << 12) ^ table[row]
        high = high >> 4 ^ table[row + 1]
        row = (low & 15) << 1
        low = (low >> 4 | (high & 15) << 12) ^ table[row]
        high = high >> 4 ^ table[row + 1]
        i += 1
    crc[0] = low
    crc[1] = high


class Encoder:
    """Lends each frame to `sink(buffer, count)` in pieces, so that none needs room of its own. Allocates nothing."""

    def __init__(self, sink: "Callable[[ptr8, int], None]") -> None:
        self.sequence = 0  # of the next frame
        self._sink = sink
        self._buffer = octets(_PIECE_BYTES + 1)  # a stuffed byte may cross the end
        self._length = 0
        self._crc = halfwords(2)
        self._scratch = octets(2)

    def begin(self, kind: int) -> None:
        self._buffer[0] = FLAG
        self._length = 1
        self._crc[0] = self._crc[1] = 0xFFFF
        self._scratch[0] = kind
        self.add(self._scratch, 1)
        self._add_halfword(self.sequence)
        self.sequence = (self.sequence + 1) & 0xFFFF

    def add(self, data: ptr8, count: int) -> None:
        _update_crc(self._crc, data, count)
        self._stuff(data, count)

    def add_section(self, data: ptr8, count: int) -> None:
        self._add_halfword(count)
        self.add(data, count)

    def end(self) -> None:
        self._crc[0] ^= 0xFFFF
        self._crc[1] ^= 0xFFFF
        self._stuff(as_octets(self._crc), CRC_BYTES)
        self._buffer[self._length] = FLAG
        self._sink(self._buffer, self._length + 1)

    def _add_halfword(self, value: int) -> None:
        self._scratch[0] = value & 0xFF
        self._scratch[1] = value >> 8
        self.add(self._scratch, 2)

    @micropython.viper
    def _stuff(self, data: ptr8, count: int) -> object:
        out = ptr8(self._buffer)
        at = int(self._length)
        for i in range(count):
            byte = data[i]
            if not (byte + 3) & 0x78 and (byte == FLAG or byte == ESCAPE or byte == CTRL_C):  # the first is quick
                out[at] = ESCAPE
                at += 1
                byte ^= ESCAPE_MASK
            out[at] = byte
            at += 1
            if at >= _PIECE_BYTES:
                self._sink(self._buffer, at)
                at = 0
        self._length = at


class Decoder:
    """Finds frames in a byte stream. `buffer` holds a frame, header first, until the next feed. Allocates nothing."""

    def __init__(self, payload_capacity: int) -> None:
        self.buffer = octets(HEADER_BYTES + payload_capacity + CRC_BYTES)
        self.payload_bytes = -1  # of the frame that the last feed completed, if any
        self.rejected = 0  # runs of bytes that were no frame, modulo 2**16
        self._length = 0
        self._mask = 0
        self._crc = halfwords(2)

    @micropython.viper
    def feed(self, data: ptr8, at: int, end: int) -> int:
        """Takes data[at:end], or as much as completes a frame, and returns where it stopped."""
        frame = ptr8(self.buffer)
        capacity = int(len(self.buffer))  # noqa: RUF046
        length = int(self._length)
        mask = int(self._mask)
        payload_bytes = -1
        while at < end and payload_bytes < 0:
            byte = data[at]
            at += 1
            if byte == FLAG:
                if length:
                    payload_bytes = int(self._check(length))
                length = 0
                mask = 0
            elif byte == ESCAPE:
                mask = ESCAPE_MASK
            else:
                if length < capacity:
                    frame[length] = byte ^ mask
                if length <= capacity:
                    length += 1
                mask = 0
        self._length = length
        self._mask = mask
        self.payload_bytes = payload_bytes
        return at

    def _check(self, length: int) -> int:
        if HEADER_BYTES + CRC_BYTES <= length <= len(self.buffer):
            crc = self._crc
            crc[0] = crc[1] = 0xFFFF
            _update_crc(crc, self.buffer, length)
            if crc[0] == 0x20E3 and crc[1] == 0xDEBB:  # what any message leaves when its own CRC follows it
                return length - HEADER_BYTES - CRC_BYTES
        self.rejected = (self.rejected + 1) & 0xFFFF
        return -1
