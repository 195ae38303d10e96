"""docs/formats/counters.md"""

from collections.abc import Iterator

from .bits import require
from .numbers import Nested
from .records import Cursor, Table


def numbers(heads: bytes, tails: Cursor) -> Iterator[int]:
    for head in heads:
        size = 8 - (head ^ 255).bit_length()
        require(size < 8, "a head is below 255")
        yield (head % (128 >> size) << 8 * size) + int.from_bytes(tails.take(size), "little")


def fill(shape: bytes, digits: str) -> bytes:
    rest = iter(digits.encode())
    return bytes(next(rest) if byte == ord("0") else byte for byte in shape)


def counters(shape: bytes, heads: bytes, tails: Cursor) -> Iterator[bytes]:
    value = 0
    for number in numbers(heads, tails):
        value += number // 2 if number % 2 == 0 else -(number + 1) // 2
        require(0 <= value < 10**16, "a value has 16 digits")
        yield fill(shape, f"{value:016}"[16 - shape.count(b"0") :])


def identifiers(shape: bytes, heads: bytes, tails: Cursor, upper: bool) -> Iterator[bytes]:
    tokens: list[bytes] = []
    for distance in numbers(heads, tails):
        if distance != 0:
            tokens.append(tokens[-distance])
        else:
            packed = tails.take((shape.count(b"0") + 1) // 2)
            digits = "".join(f"{byte % 16:x}{byte // 16:x}" for byte in packed)
            tokens.append(fill(shape, digits.upper() if upper else digits))
        yield tokens[-1]


def decode(payload: bytes, seen: set[str], nested: Nested) -> bytes:
    reader = Table(payload, 21, seen, nested)
    (first,) = reader.take(1)
    layout = [(reader.varint(), reader.take(reader.varint())) for _ in range(reader.varint())]
    text = reader.stream()
    columns = []
    for kind, shape in layout:
        seen.add(("counter", "lower identifier", "upper identifier")[kind])
        heads, tails = reader.stream(), Cursor(reader.stream())
        columns.append(
            identifiers(shape, heads, tails, kind == 2) if kind else counters(shape, heads, tails)
        )
    if literals := reader.stream():
        seen.add("literal marker")
    columns.append(bytes([byte]) for byte in literals)
    return b"".join(
        next(columns[index]) if (index := (byte - first) % 256) < len(columns) else bytes([byte])
        for byte in text
    )
