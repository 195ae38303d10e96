"""docs/formats/records.md"""

from collections import Counter
from collections.abc import Iterator

from . import ans, floats, numbers
from .bits import Bits, require
from .repeats import read_coded_list, restore_repeats

FORMS = ["lines", "sized", "bases", "codes", "decimal", "pattern", "floats", "counts"]


class Cursor:
    def __init__(self, data: bytes) -> None:
        self.data = data

    def take(self, count: int) -> bytes:
        require(count <= len(self.data), "a field lies within its data")
        taken, self.data = self.data[:count], self.data[count:]
        return taken

    def varint(self) -> int:
        (byte,) = self.take(1)
        return byte if byte < 128 else byte - 128 + 128 * self.varint()


def runs(data: bytes) -> Iterator[tuple[range, int]]:
    cursor, end = Cursor(data), 0
    while cursor.data:
        begin = end + cursor.varint()
        end = begin + cursor.varint()
        yield range(begin, end), cursor.take(1)[0]


def spell(value: int, point: bytes, decimals: int, spelling: bytes) -> bytes:
    least_decimals, least_digits, width, sign = spelling
    digits = b"%016d" % abs(value)
    whole = digits[: 16 - decimals].lstrip(b"0").rjust(least_digits, b"0")
    fraction = digits[16 - decimals :].rstrip(b"0").ljust(least_decimals, b"0")
    text = [b"", b"+", b"-"][2 if value < 0 else sign] + whole + (fraction and point + fraction)
    return text.rjust(min(width, len(text) + 15))


def fill_pattern(value: int, least: bytes, radixes: bytes) -> bytes:
    text = bytearray(least)
    for place in reversed(range(len(least))):
        value, digit = divmod(value, radixes[place])
        text[place] = (text[place] + digit) % 256
    return bytes(text)


class Table(Cursor):
    def __init__(self, payload: bytes, method: int, seen: set[str], nested: numbers.Nested) -> None:
        super().__init__(payload)
        self.forms = FORMS if method == 22 else FORMS[:6]
        self.seen = seen
        self.nested = nested

    def stream(self) -> bytes:
        size, data = self.varint(), b""
        while len(data) < size:
            coder, coded = self.take(1)[0], self.take(self.varint())
            count = min(size - len(data), 2 << 20 if coder > 128 else 16 << 20)
            row = self.varint() if coder > 128 else 0
            if coder == 129:
                data += ans.decode(coded, count, self.seen)
            elif coder == 130:
                data += bytes(numbers.with_contexts(coded, count, row, self.seen))
            elif coder == 131:
                data += bytes(numbers.adaptively(coded, count, row))
            else:
                data += self.nested(coder, coded, count)
        return data

    def integers(self, count: int) -> list[int]:
        data = self.stream()
        width = len(data) // count
        require(width in (4, 8), "integers have 4 or 8 bytes")
        cuts = range(0, len(data), width)
        return [int.from_bytes(data[at : at + width], "little", signed=True) for at in cuts]

    def codes(self, count: int) -> tuple[int, list[int]]:
        entries = self.varint()
        if entries == 1:
            return 1, [0] * count
        data, width = self.stream(), 1 if entries < 256 else 2
        fresh = iter(range(entries))
        codes = (int.from_bytes(data[at : at + width]) for at in range(0, len(data), width))
        return entries, [code - 1 if code else next(fresh) for code in codes]

    def bases(self) -> bytes:
        size, lower = self.varint(), self.stream()
        repeats = read_coded_list(Bits(self.take(self.varint())))
        others, packed = self.stream(), self.stream()
        rest = bytearray(b"ACTG"[byte >> shift & 3] for byte in packed for shift in (0, 2, 4, 6))
        del rest[size - sum(repeat.length for repeat in repeats) :]
        for run, byte in runs(others):
            rest[run.start : run.stop] = bytes([byte]) * len(run)
        text = bytearray(restore_repeats(bytes(rest), repeats, self.seen))
        for run, flip in runs(lower):
            for at in run:
                text[at] ^= flip
        return bytes(text)

    def counts(self) -> bytes:
        delimiter, size = self.take(1), self.varint()
        counts, zeros, others = self.stream(), Cursor(self.stream()), Cursor(self.stream())
        text = bytearray()
        for count in counts:
            if count:
                text += delimiter + b"%d" % count
            elif run := zeros.take(1)[0]:
                text += (delimiter + b"0") * run
            else:
                text += others.take(others.varint())
        require(len(text) == size and not zeros.data + others.data, "counts fill their text")
        return bytes(text)

    def column(self, count: int) -> list[bytes]:
        number = self.varint()
        require(number < len(self.forms), "the method has the form")
        form = self.forms[number]
        self.seen.add(f"column of {form}")
        if form == "lines":
            return self.stream().split(b"\n")[:count]
        if form in ("sized", "bases"):
            sizes = self.integers(count)
            text = Cursor(self.stream() if form == "sized" else self.bases())
            return [text.take(size) for size in sizes]
        if form == "codes":
            size, codes = self.codes(count)
            entries = self.column(size)
            return [entries[code] for code in codes]
        if form == "counts":
            require(count == 1, "counts are one cell")
            return [self.counts()]
        if form == "floats":
            notation = floats.Format(*self.take(11))
        elif form == "decimal":
            point, decimals = self.take(1), self.varint()
            spellings = [self.take(4) for _ in range(self.varint())]
        else:
            least = self.take(self.varint())
            radixes = self.take(len(least))
        values, picks = self.integers(count), self.stream() or b"\1" * count
        odd = iter(self.column(picks.count(0)) if 0 in picks else [])
        cells = []
        for value, pick in zip(values, picks, strict=True):
            if pick == 0:
                self.seen.add("odd cell")
                cells.append(next(odd))
            elif form == "floats":
                cells.append(floats.spell(value, notation, self.seen))
            elif form == "decimal":
                cells.append(spell(value, point, decimals, spellings[pick - 1]))
            else:
                cells.append(fill_pattern(value % (1 << 64), least, radixes))
        return cells


def decode(payload: bytes, method: int, seen: set[str], nested: numbers.Nested) -> bytes:
    table = Table(payload, method, seen, nested)
    _, _, row_count, column_count = (table.varint() for _ in range(4))
    stored = Cursor(table.stream())
    templates: list[list[tuple[bytes, int]]] = []
    while stored.data:
        templates.append([])
        while not templates[-1] or templates[-1][-1][1]:
            templates[-1].append((stored.take(stored.varint()), stored.varint()))
    steps = [step for code in table.codes(row_count)[1] for step in templates[code]]
    counts = Counter(item for _, item in steps)
    columns = [iter(table.column(counts[2 * i + 1])) for i in range(column_count)]
    require(not table.data, "the payload ends with the block")
    last = [b""] * column_count
    pieces = []
    for gap, item in steps:
        pieces.append(gap)
        if item % 2:
            last[item // 2] = next(columns[item // 2])
        elif item:
            seen.add("cell again")
        pieces.append(last[(item - 1) // 2] if item else b"")
    return b"".join(pieces)
