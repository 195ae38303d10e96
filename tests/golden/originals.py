"""Seeded inputs, each shaped to reach some features of the formats in few compressed bytes."""

import itertools
import random
import struct
from collections.abc import Iterable


def text(size: int, seed: int = 1) -> bytes:
    generator = random.Random(seed)
    letters = "eeeetttaaooiinnsshrdlucmfwyp"
    words = ["".join(generator.choices(letters, k=generator.randint(1, 9))) for _ in range(300)]
    weights = [1 / place for place in range(1, 301)]
    return " ".join(generator.choices(words, weights, k=size // 2)).encode()[:size]


def few_words() -> bytes:
    """Words of many sizes, some alike and one too long for a dictionary, in an order of chance."""
    words = [
        " a",
        " an",
        " anemone",
        ",\n",
        "        indented",
        " fourteenletter",
        " d\u00e9j\u00e0",
    ]
    return "".join(random.Random(1).choices(words, k=5000)).encode()


def noise(size: int, seed: int = 1) -> bytes:
    return random.Random(seed).randbytes(size)


def medley() -> bytes:
    """Text, every byte value, a run, and a copy from far back."""
    return text(5000) + noise(300) + bytes(range(256)) + bytes(20_000) + text(700)


def machine_code() -> bytes:
    """Calls forwards and backwards to a few targets, and opcodes that the filter must pass by."""
    generator = random.Random(1)
    code = bytearray()
    while len(code) < 6000:
        code += generator.choice([b"\x48\x89\xc7", b"\x31\xc0", b"\x5d\xc3\x55", b"\xe8\xe8123"])
        target = generator.choice([-(1 << 24) + 3000, 16, 2000, 5000, (1 << 24) + 3000])
        code += b"\xe8" + (target - len(code) - 5).to_bytes(4, "little", signed=True)
    return bytes(code + b"\xe8\0\0\0")


def repeats() -> bytes:
    """Long repeats, apart from their sources and overlapping them."""
    return text(2000) + noise(50) + text(1500) + b"period" * 400 + text(900, 2) * 2


def ladder() -> bytes:
    """Copies whose lengths, distances and gaps climb through the buckets of `lz`."""
    generator = random.Random(1)
    data = bytearray(generator.randbytes(600))
    for step in [*range(24), 30, 40, 60, 100, 200, 400] * 2:
        start = generator.randrange(150)
        data += generator.randbytes(step) + data[start : start + step + 4]
    for power in range(1, 19):
        marker = generator.randbytes(min(12, 2**power))
        data += marker + bytes(5 * 2**power // 2) + marker * 5
    return bytes(data)


def long_ladder() -> bytes:
    """The same, and a gap for the last bucket of method 14."""
    return ladder() + random.Random(2).randbytes(2000) * 2


def one_literal() -> bytes:
    """The second section of `lz` has copies of the first, with one byte between them."""
    pieces = noise(1024)
    return pieces * 256 + b"".join(b"#" + pieces[40 * i : 40 * i + 90] for i in range(1, 20))


def past_the_window() -> bytes:
    """Text leaves a window of 16,384 places by their number, and then more by its distance."""
    return text(1500) + noise(18_000) + text(2500) + bytes(197_000) + text(1500)


def runs(count: int, longest: int, values: range) -> bytes:
    """Runs that are too short to be taken out as repeats."""
    generator = random.Random(1)
    return b"".join(
        bytes([generator.choice(values)]) * generator.randint(longest - 20, longest)
        for _ in range(count)
    )


def unlike_halves() -> bytes:
    return runs(620, 500, range(128)) + runs(620, 500, range(128, 256))


def de_bruijn(letters: bytes, order: int) -> bytes:
    """Every word of `order` letters once: no repeats, and very many runs in a plain pattern."""
    sequence = bytearray()
    word = [0]
    while word:
        if order % len(word) == 0:
            sequence.extend(letters[digit] for digit in word)
        word = list(itertools.islice(itertools.cycle(word), order))
        while word and word[-1] == len(letters) - 1:
            word.pop()
        if word:
            word[-1] += 1
    return bytes(sequence)


def spaced_letters() -> bytes:
    """Every letter follows a space, so the sorted block has one very long run."""
    return b"".join(b" %c" % letter for letter in de_bruijn(b"abc", 9))


def numbered_records() -> bytes:
    """More copies than one section of `lz` holds."""
    return b"".join(b"the number %05d\n" % number for number in range(17000))


def pgm(width: int, height: int, maxval: int, samples: list[int]) -> bytes:
    raster = b"".join(sample.to_bytes(1 + (maxval > 255), "big") for sample in samples)
    return b"P5\n# a comment\n%d %d\n%d\n" % (width, height, maxval) + raster


def smooth_image(width: int, height: int, maxval: int) -> bytes:
    """A curved surface under a little grain."""
    generator = random.Random(1)

    def wave(place: int) -> int:
        phase = place % 16
        return phase * (8 - phase) if phase < 8 else (phase - 8) * (phase - 16)

    samples = [
        maxval * (300 + wave(x) * wave(y)) // 600 + generator.randint(0, 1 + maxval // 2000)
        for y in range(height)
        for x in range(width)
    ]
    return pgm(width, height, maxval, samples)


def flat_image(width: int, height: int) -> bytes:
    """Flat areas with sharp edges, which give runs of zero coefficients."""
    samples = [60 * ((x // 70 + y // 23) % 4) for y in range(height) for x in range(width)]
    return pgm(width, height, 255, samples)


def packed(code: str, values: Iterable[float]) -> bytes:
    return b"".join(struct.pack(code, value) for value in values)


def walk(count: int, step: int, seed: int = 1) -> list[int]:
    generator = random.Random(seed)
    return list(itertools.accumulate(generator.randint(-step, step) for _ in range(count)))


def mapped_records() -> bytes:
    """A field for each map of `numbers`, with a few values that the map does not fit."""
    generator = random.Random(1)
    few = [generator.random() for _ in range(9)]
    return b"".join(
        struct.pack(
            "<qddff",
            60_000 * (29_000_000 + step),
            (5000 + step) / 100 if i % 97 else float("nan"),
            (9000 + 7 * step + i % 7) * 0.1,
            generator.randrange(128, 256) * 2.0 ** -generator.randrange(40),
            few[generator.randrange(9)] * 1e-7,
        )
        for i, step in enumerate(walk(1200, 9))
    )


def terrain(rows: int = 100, row: int = 120) -> bytes:
    """Big-endian heights behind a header, with waves for a filter and calm parts for contexts."""
    generator = random.Random(1)
    ridge = walk(row, 90)
    waves = [0, 0]
    for _ in range(rows * row):
        waves.append(generator.randint(-9, 9) + (waves[-1] * 8 - waves[-2] * 15) // 16)
    heights = (
        ridge[x] + waves[y * row + x] + generator.randint(0, 1 if y % 20 < 15 else 40)
        for y in range(rows)
        for x in range(row)
    )
    return text(301) + packed(">h", heights)


def tied_arrays() -> bytes:
    return (
        packed("<i", walk(3000, 300))
        + packed("<i", walk(3000, 3, 2))
        + packed("<i", walk(3000, 300))
    )


def table() -> bytes:
    """A time, a category, a price with gaps, a padded count and a remark, under a title."""
    generator = random.Random(1)
    words = text(9000).split()
    rows = [b"Prices\r\n"]
    for i, step in enumerate(walk(700, 40)):
        time = b"2031-05-17 %02d:%02d:%02d" % (i // 500, i // 10 % 50, i % 10 * 6)
        price = b"NA" if i % 41 == 0 else str(step / 100).encode()
        cells = (time, words[generator.randrange(12)], price, b"%+06d" % (3 * i - 99), words[i])
        rows.append(b'%s;%s;%s;%s;"%s%s"\r\n' % (*cells, words[-i]))
    return b"".join(rows)


def as_float32(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])


def shortest_float32(value: float) -> str:
    texts = (f"{value:.{digits}g}" for digits in range(1, 10))
    return next(text for text in texts if as_float32(float(text)) == value)


def printed_floats() -> bytes:
    """A column for each type of float, in several notations, with zeros and a missing value."""
    generator = random.Random(1)
    rows = []
    for i in range(220):
        a, b, c, d, e, f = (
            (generator.random() - 0.5) * 10.0 ** generator.randint(-7, 7) * (i % 50 != 9)
            for _ in range(6)
        )
        cells = (
            f"{as_float32(a):.18e}",
            "nan" if i % 41 == 0 else repr(b),
            f"{c * 1e200:+.17g}",
            shortest_float32(as_float32(d / 1e12)),
            f"{e:14.5E}".replace(".", ","),
            f"{f:.12g}".replace("e+", "e").replace("-0.", "-.").removeprefix("0"),
        )
        rows.append("\t".join(cells) + "\n")
    return "".join(rows).encode()


def embeddings() -> bytes:
    """As numpy.savetxt writes float32, in rows of more than 512 fields."""
    generator = random.Random(1)
    rows = ([as_float32(generator.random() - 0.5) for _ in range(520)] for _ in range(2))
    return "".join(",".join(f"{value:.18e}" for value in row) + "\n" for row in rows).encode()


def pixel_counts() -> bytes:
    """Mostly zeros, some in runs of more than 255, under a header. One count is too large."""
    generator = random.Random(1)
    rows = [b"label,pixels\n"]
    for i in range(16):
        counts = [0] * 300 + [generator.randrange(256) * (j % 28 < 4) for j in range(300)]
        rows.append(b",".join(b"%d" % count for count in [i, *counts, 250 + i]) + b"\n")
    return b"".join(rows)


def wide_table(encoding: str) -> bytes:
    """With units of every length, half of a surrogate pair, and an odd byte at the end."""
    title = "\ufeffPre\u00e7os \u20ac \U0001f4c8 \ud800\r\n"
    return (title + table().decode()).encode(encoding, "surrogatepass") + b"!"


def gappy_series() -> bytes:
    generator = random.Random(1)
    steps = walk(6000, 9)
    return packed("<f", (-9999 if generator.random() < 0.1 else 280 + n / 512 for n in steps))


def log() -> bytes:
    """Clocks that also run backwards, a counter, identifiers in both cases, and every byte."""
    generator = random.Random(1)
    messages = [text(20 + 13 * i, i) for i in range(9)]
    lines, now, job = [], 86_390_000, 1200
    for i in range(420):
        now += generator.randrange(-20, 2 ** generator.randrange(12))
        job += generator.randrange(3)
        second = now // 1000
        clock = (
            17 + second // 86400,
            second // 3600 % 24,
            second // 60 % 60,
            second % 60,
            now % 1000,
        )
        name = noise(16, i // 12).hex().encode()
        ends = [b"job=%d" % job, name[:8] + b"-" + name[8:], name[:17].upper(), b""]
        start = b"2031-05-%02d %02d:%02d:%02d,%03d" % clock
        lines.append(b" ".join([start, generator.choice(messages), generator.choice(ends)]))
    return b"\n".join(lines) + bytes(range(256))


def reads() -> bytes:
    """FASTQ whose reads overlap, with unknown bases and lower case."""
    generator = random.Random(1)
    genome = bytes(generator.choices(b"ACGT", k=3000)) + b"NNNNacgtR" * 3
    records = []
    for i in range(130):
        start = generator.randrange(len(genome) - 100) if i else len(genome) - 100
        scores = bytes(70 - k // 9 - generator.randrange(4) for k in range(100))
        bases = genome[start : start + 100]
        records.append(b"@read.%d x\n%s\n+read.%d x\n%s\n" % (i, bases, i, scores))
    return b"".join(records[1:] + records[:1])
