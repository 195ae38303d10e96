"""docs/formats/lnz.md, read from the front."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from xxhash import xxh3_64_intdigest as xxh3

from . import bwt, bwt_cm, counters, lz, numbers, old_lz, recoded, records
from .bits import Bits, require
from .repeats import read_coded_list, restore_repeats

BLOCK, INDEX, END = b"BIE"


class Bytes:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def left(self) -> int:
        return len(self.data) - self.position

    def take(self, count: int) -> bytes:
        require(count <= self.left(), "the input is not cut short")
        self.position += count
        return self.data[self.position - count : self.position]

    def unsigned(self, width: int) -> int:
        return int.from_bytes(self.take(width // 8), "little")

    def varint(self) -> int:
        value = 0
        for place in range(9):
            byte = self.unsigned(8)
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                break
        require(byte < 0x80 and (byte > 0 or place == 0), "a varint is as short as it can be")
        return value

    def check(self, start: int, width: int) -> None:
        expected = xxh3(self.data[start : self.position]) % (1 << width)
        require(self.unsigned(width) == expected, "a check holds")


class Block(NamedTuple):
    method: int
    size: int
    checksum: int
    payload: bytes


def read_record(source: Bytes) -> tuple[int, Bytes]:
    start = source.position
    require(source.take(3) == b"\xf5\x9d\xc1", "a record starts with the sync word")
    kind = source.unsigned(8)
    fields = source.take(source.varint())
    source.check(start, 32)
    require(kind in (BLOCK, INDEX, END), "the kind is known")
    return kind, Bytes(fields)


def read_frame(source: Bytes, seen: set[str]) -> Iterator[Block]:
    start = source.position
    require(source.take(6) == b"\x89LNZ\x01\x00", "a frame has version 1 and no flags")
    source.check(start, 16)
    tags = set()
    position = 0
    unlisted: list[tuple[int, int]] = []
    kind = None
    while kind != END:
        start = source.position
        kind, fields = read_record(source)
        tags.add(fields.unsigned(32))
        require(len(tags) == 1, "a frame has one tag")
        method = fields.unsigned(8) if kind == BLOCK else 0
        require(fields.varint() == position, "a position is the sum of the sizes")
        if kind == BLOCK:
            size, payload_size = fields.varint(), fields.varint()
            require(1 <= payload_size <= size <= 1 << 30, "a block's sizes are in range")
            yield Block(method, size, fields.unsigned(64), source.take(payload_size))
            if position > 0:
                seen.add("several blocks")
            position += size
            unlisted.append((source.position - start, size))
        else:
            entries = []
            while fields.left() > 2:
                entries.append((fields.varint(), fields.varint()))
            require(entries == unlisted, "an index lists the blocks since the last")
            require((kind == INDEX) <= len(entries) <= 4096, "an index has 1 to 4,096 entries")
            require(fields.unsigned(16) == source.position - start, "a record has its size")
            seen.add("index" if kind == INDEX else "end" if position else "empty frame")
            unlisted = []
        require(fields.left() == 0, "the fields fill the record")


def read_blocks(data: bytes, seen: set[str]) -> Iterator[Block]:
    source = Bytes(data)
    yield from read_frame(source, seen)
    while rest := data[source.position :].lstrip(b"\0"):
        source.take(source.left() - len(rest))  # padding
        seen.add("several frames")
        yield from read_frame(source, seen)


def undo_call_filter(filtered: bytes) -> bytes:
    data = bytearray(filtered)
    i = 0
    while i + 5 <= len(data):
        if data[i] != 0xE8:
            i += 1
            continue
        if data[i + 4] in (0x00, 0xFF):
            value = (int.from_bytes(data[i + 1 : i + 5], "little") - (i + 1)) % (1 << 25)
            value |= 0xFE000000 * (value >> 24)
            data[i + 1 : i + 5] = value.to_bytes(4, "little")
        i += 5
    return bytes(data)


FILTERED: dict[int, tuple[str, Callable[[bytes, int, set[str]], bytes]]] = {
    1: ("lz", old_lz.decode),
    2: ("bwt", partial(bwt.decode, old=True)),
    3: ("bwt-cm", partial(bwt_cm.decode, old=True)),
    14: ("lz", lz.decode),
    15: ("bwt", partial(bwt.decode, old=False)),
    16: ("bwt-cm", partial(bwt_cm.decode, old=False)),
}


def decode_long(payload: bytes, size: int, seen: set[str]) -> bytes:
    bits = Bits(payload)
    repeats = read_coded_list(bits)
    left = size - sum(repeat.length for repeat in repeats)
    part_size = bits.read(25)
    require(1 << 20 <= part_size <= 1 << 24, "a part has 1 to 16 MiB")
    parts = [(bits.read(8), bits.read(25)) for _ in range(0, left, part_size)]
    rest = b""
    for method, payload_size in parts:
        n = min(part_size, left - len(rest))
        require(method in (0, 14, 15, 16, 18, 19) and 1 <= payload_size <= n, "a part is valid")
        rest += decode_payload(method, bits.read_bytes(payload_size), n, seen)
    require(bits.left() == 0, "the payload ends with the block")
    seen.add("several parts" if len(parts) > 1 else "one part")
    return restore_repeats(rest, repeats, seen)


def decode_payload(method: int, payload: bytes, size: int, seen: set[str]) -> bytes:
    if method == 0:
        seen.add("store")
        return payload
    if method == 17:
        return decode_long(payload, size, seen)
    if method == 18:
        return numbers.decode(payload, size, seen, partial(decode_payload, seen=seen))
    if method in (19, 22):
        return records.decode(payload, method, seen, partial(decode_payload, seen=seen))
    if method == 20:
        return recoded.decode(payload, size, seen, partial(decode_payload, seen=seen))
    if method == 21:
        return counters.decode(payload, seen, partial(decode_payload, seen=seen))
    require(method in FILTERED, "the method is one that a level writes")
    name, decode_filtered = FILTERED[method]
    seen.add(name)
    original = decode_filtered(payload[1:], size, seen)
    require(payload[0] <= 1, "the filter is known")
    if payload[0] == 0:
        return original
    seen.add("call filter")
    return undo_call_filter(original)


def decode(data: bytes, seen: set[str]) -> bytes:
    output = bytearray()
    for block in read_blocks(data, seen):
        original = decode_payload(block.method, block.payload, block.size, seen)
        require(len(original) == block.size, "a block has its size")
        require(xxh3(original) == block.checksum, "a block has its checksum")
        output += original
    return bytes(output)
