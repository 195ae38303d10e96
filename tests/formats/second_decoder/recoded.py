"""docs/formats/recoded.md"""

from .bits import require
from .numbers import Nested
from .records import Cursor


def widen(text: bytes, order: str) -> bytes:
    units = bytearray()
    cursor = Cursor(text)
    while cursor.data:
        (unit,) = cursor.take(1)
        if unit >= 128:
            rest = cursor.take(1 if unit < 224 else 2)
            unit %= 32
            for byte in rest:
                unit = unit * 64 + byte % 64
        units += (unit % 65536).to_bytes(2, order)
    return bytes(units)


def decode(payload: bytes, size: int, seen: set[str], nested: Nested) -> bytes:
    cursor = Cursor(payload)

    def inner(inner_size: int) -> bytes:
        (method,) = cursor.take(1)
        require(method in (0, 14, 15, 16, 18, 19, 21, 22), "the inner method is known")
        return nested(method, cursor.data, inner_size)

    (kind,) = cursor.take(1)
    require(kind <= 2, "the kind is known")
    if kind < 2:
        order = ("little", "big")[kind]
        seen.add(f"UTF-16 {order}")
        last = cursor.take(size % 2)
        return widen(inner(cursor.varint()), order) + last
    seen.add("gaps")
    width, first = cursor.take(2)
    fill = cursor.take(width)
    count = (size - first) // width
    (method,) = cursor.take(1)
    mask = nested(method, cursor.take(cursor.varint()), -(-count // 8))
    block = bytearray(inner(size))
    for i in range(count):
        if mask[i // 8] >> i % 8 & 1:
            block[first + i * width : first + (i + 1) * width] = fill
    return bytes(block)
