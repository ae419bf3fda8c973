import pytest
from hypothesis import given
from hypothesis import strategies as st

import checked_core
from bedwatch.protocol import MAX_FRAME_BYTES, Block, Frame, FrameSplitter, Second, split_sections

wire = checked_core.load("wire")
EVERY_BYTE = bytes(range(256))
payloads = st.binary(max_size=80) | st.lists(st.sampled_from(b"\x7d\x7e\x03\x5d\x5e\x23")).map(bytes)


def board_encodes(*payloads):
    pieces = []
    encoder = wire.Encoder(lambda buffer, count: pieces.append(buffer[:count]))
    for payload in payloads:
        encoder.begin(wire.SECOND)
        encoder.add(payload, len(payload))
        encoder.end()
    return b"".join(pieces)


def board_decodes(stream, capacity=300):
    decoder, at, found = wire.Decoder(capacity), 0, []
    while at < len(stream):
        at = decoder.feed(stream, at, len(stream))
        if decoder.payload_bytes >= 0:
            found.append(bytes(decoder.buffer[wire.HEADER_BYTES :][: decoder.payload_bytes]))
    return found


def host_decodes(stream):
    return [frame.payload for frame in FrameSplitter().feed(stream)]


both_sides = pytest.mark.parametrize("decodes", [board_decodes, host_decodes])


def test_the_bytes_of_a_version_1_frame_never_change():
    assert Frame(wire.START, 0x7E03, b"ok").encode().hex() == "7e207d237d5e6f6b15fd3c737e"


@given(payloads)
def test_board_and_host_encode_alike_and_number_their_frames(payload):
    assert board_encodes(payload, payload) == b"".join(Frame(wire.SECOND, n, payload).encode() for n in range(2))


def test_a_frame_is_the_same_wherever_the_boards_pieces_end():
    for payload in (bytes(plain) + b"\x7e" * stuffed for plain in range(240, 260) for stuffed in (0, 1, 2, 300)):
        assert board_encodes(payload) == Frame(wire.SECOND, 0, payload).encode()


@both_sides
def test_every_byte_value_survives_and_ctrl_c_is_never_sent(decodes):
    stream = Frame(wire.REPLAY, 3, EVERY_BYTE).encode()
    assert b"\x03" not in stream
    assert decodes(stream) == [EVERY_BYTE]


@both_sides
@given(noise=payloads, payload=payloads)
def test_a_frame_is_found_after_any_noise(decodes, noise, payload):
    assert decodes(noise + Frame(wire.START, 1, payload).encode()) == [payload]


@both_sides
def test_any_one_flipped_bit_loses_that_frame_and_no_other(decodes):
    frame, following = Frame(wire.START, 1, b"a\x7eb").encode(), Frame(wire.START, 2, b"next").encode()
    for bit in range(8, 8 * len(frame)):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        assert decodes(bytes(damaged) + following) == [b"next"]


def test_the_board_passes_over_a_frame_too_long_for_it():
    assert board_decodes(b"".join(Frame(1, 1, bytes(n)).encode() for n in (9, 8)), capacity=8) == [bytes(8)]


def test_the_host_joins_a_frame_that_comes_a_byte_at_a_time_and_hoards_no_noise():
    splitter, frame = FrameSplitter(), Frame(wire.SECOND, 9, EVERY_BYTE)
    splitter.feed(bytes(MAX_FRAME_BYTES + 1))
    assert (splitter.pending, splitter.rejected_bytes) == (b"", MAX_FRAME_BYTES + 1)
    assert [found for byte in frame.encode() for found in splitter.feed(bytes([byte]))] == [frame]


def test_a_second_survives_its_payload():
    second = Second(Block(7, 11, 2, EVERY_BYTE * 2, EVERY_BYTE, 50_321), (1, 0xFFFF), (-5, 6))
    assert Second.from_payload(second.payload()) == second


def test_a_block_of_the_wrong_shape_never_reaches_the_core():
    with pytest.raises(ValueError, match="no block has"):
        Second.from_payload(Second(Block(0, 8, oximeter=bytes(8 * 97))).payload())
    with pytest.raises(ValueError, match="ends at byte 7"):
        split_sections(b"\x05\x00abc")
