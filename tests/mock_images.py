"""Small files with the form of MicroPython images."""

import hashlib
import struct

RP2040, ABSOLUTE, RP2350 = 0xE48BFF56, 0xE48BFF57, 0xE48BFF59


def uf2(family=RP2040, text=b"MicroPython v1.28.0 on 2026-04-06; Raspberry Pi Pico with RP2040", blocks=4):
    data = (bytes(250) + text).ljust(256 * blocks)  # so that the text spans two blocks
    return b"".join(uf2_block(family, 256 * n, data[256 * n : 256 * n + 256], n, blocks) for n in range(blocks))


def uf2_block(family, offset, data, number, count):
    header = struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, 0x10000000 + offset, 256, number, count, family)
    return header + data.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)


def esp_program(chip_id, data):
    data = data.ljust(-(-len(data) // 4) * 4)
    header = struct.pack("<BBBBIB3xH9xB", 0xE9, 1, 2, 0, 0x40378000, 0xEE, chip_id, 1)
    body = header + struct.pack("<II", 0x3FC88000, len(data)) + data
    checksum = 0xEF
    for byte in data:
        checksum ^= byte
    body += bytes(15 - len(body) % 16) + bytes([checksum])
    return body + hashlib.sha256(body).digest()


def esp_image(chip_id=9, text=b"MicroPython v1.28.0 on 2026-04-06; Generic ESP32S3 module with ESP32-S3"):
    loader = esp_program(chip_id, b"boot").ljust(0x8000, b"\xff")
    return (loader + b"\xaa\x50").ljust(0x10000, b"\xff") + esp_program(chip_id, text)
