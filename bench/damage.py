#!/usr/bin/env python3
"""Measures image quality against bit error rate for no, equal and unequal protection.

Each trial flips every bit of the compressed file with the same probability, decodes it with
--recover, and takes the PSNR. Whatever is lost counts as black, as the tool's zeros do.
"""

import argparse
import math
import random
import re
import subprocess
import sys
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import svg
from svg import line, text

# Closer together at the top, where parity gives out.
RATES = (1e-7, 1e-6, 3e-6, 1e-5, 1e-4, 3e-4, 1e-3, 2e-3, 3e-3, 4e-3, 5e-3, 7e-3, 1e-2, 2e-2)
# The error of rounding to whole samples. It stands in for none, whose PSNR would be infinite.
LEAST_SQUARED_ERROR = 1 / 12

SPACE = rb"(?:\s|#[^\r\n]*[\r\n])+"
HEADER = re.compile(rb"P5" + (SPACE + rb"(\d+)") * 3 + rb"\s")


class Image:
    def __init__(self, path: Path) -> None:
        self.data = path.read_bytes()
        header = HEADER.match(self.data)
        if header is None:
            sys.exit(f"{path} is not a binary PGM image")
        width, height, self.peak = map(int, header.groups())
        self._start = header.end()
        self._size = width * height * (1 if self.peak < 256 else 2)
        self._original = self._samples(self.data)

    def _samples(self, file: bytes) -> tuple[int, ...]:
        raster = file[self._start : self._start + self._size].ljust(self._size, b"\0")
        if self.peak < 256:
            return tuple(raster)
        samples = array("H", raster)
        if sys.byteorder == "little":
            samples.byteswap()
        return tuple(samples)

    def psnr(self, decoded: bytes) -> float:
        squared_error = math.dist(self._original, self._samples(decoded)) ** 2 / len(self._original)
        return 10 * math.log10(self.peak**2 / max(squared_error, LEAST_SQUARED_ERROR))


@dataclass(frozen=True)
class Curve:
    name: str
    flags: str
    size: int
    psnr: Sequence[float]  # for each of RATES, the mean over the seeds


def run(program: str, flags: str, data: bytes, allowed: Sequence[int] = (0,)) -> bytes:
    result = subprocess.run([program, "-T1", *flags.split()], input=data, capture_output=True)
    if result.returncode not in allowed:
        sys.exit(f"{flags}: status {result.returncode}: {result.stderr.decode().strip()}")
    return result.stdout


def with_errors(data: bytes, rate: float, seed: int) -> bytes:
    generator = random.Random(seed)
    damaged = bytearray(data)
    bit = -1
    # The distances between independent errors are geometric.
    while (bit := bit + 1 + int(generator.expovariate(-math.log1p(-rate)))) < 8 * len(data):
        damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)


def measure(program: str, image: Image, packed: bytes, rate: float, seeds: int) -> float:
    return fmean(
        image.psnr(run(program, "-d --recover", with_errors(packed, rate, seed), allowed=(0, 2)))
        for seed in range(seeds)
    )


def label(rate: float) -> str:
    return f"{rate:.0e}".replace("e-0", "e-")


def table(curves: Sequence[Curve]) -> str:
    rows = [
        ["Protection", *(curve.name for curve in curves)],
        ["---", *["---:"] * len(curves)],
        ["Flags", *(f"`{curve.flags}`" if curve.flags else "" for curve in curves)],
        ["Bytes", *(f"{curve.size:,}" for curve in curves)],
        *(
            [f"dB at {label(rate)}", *(f"{c.psnr[row]:.1f}" for c in curves)]
            for row, rate in enumerate(RATES)
        ),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def plot(curves: Sequence[Curve], lost: float, title: str) -> str:
    left, right, top, bottom = 60, 700, 70, 370
    ceiling = 10 * math.ceil(max(max(curve.psnr) for curve in curves) / 10 + 0.1)
    styles = (("#777777", "2 4"), ("#0072b2", "8 4"), ("#d55e00", "none"))

    def x(rate: float) -> float:
        return round(left + (right - left) * math.log(rate / RATES[0], RATES[-1] / RATES[0]), 1)

    def y(psnr: float) -> float:
        return round(bottom - (bottom - top) * psnr / ceiling, 1)

    parts = [
        text(left, 24, title, "start"),
        text((left + right) / 2, bottom + 42, "Bit error rate"),
        svg.upright_text(22, (top + bottom) / 2, "PSNR, dB"),
    ]
    for level in range(0, ceiling + 1, 10):
        parts += [
            line(f"M{left} {y(level)}H{right}"),
            text(left - 8, y(level) + 4, f"{level}", "end"),
        ]
    for rate in (rate for rate in RATES if label(rate).startswith("1e")):
        parts += [line(f"M{x(rate)} {top}V{bottom}"), text(x(rate), bottom + 18, label(rate))]
    parts += [
        line(f"M{left} {y(lost)}H{right}", "#000000"),
        text(left + 6, y(lost) - 6, "image lost", "start"),
    ]
    for number, (curve, (colour, dashes)) in enumerate(zip(curves, styles, strict=True)):
        points = [(x(rate), y(psnr)) for rate, psnr in zip(RATES, curve.psnr, strict=True)]
        key = left + 215 * number
        parts += [
            line("M" + "L".join(f"{at_x} {at_y}" for at_x, at_y in points), colour, dashes, 2),
            *(svg.dot(at_x, at_y, colour) for at_x, at_y in points),
            line(f"M{key} 48h30", colour, dashes, 2),
            text(key + 36, 52, f"{curve.name}: {curve.size:,} bytes", "start"),
        ]
    return svg.document(730, 425, parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path, help="a binary PGM image")
    parser.add_argument("--lanezip", default="lanezip", help="the tool")
    parser.add_argument("--lossy", type=int, default=0, help="the quantiser's step; default: none")
    parser.add_argument("--parity", type=int, default=20, help="the percentage; default: 20")
    parser.add_argument("--seeds", type=int, default=20, help="trials at each rate; default: 20")
    parser.add_argument("--plot", type=Path, metavar="FILE.svg")
    given = parser.parse_args()
    if given.seeds < 1:
        parser.error("--seeds must be at least 1")

    image = Image(given.image)
    method = "--method wavelet" + (f" --lossy {given.lossy}" if given.lossy else "")
    curves = []
    # The percentage is of the whole file whatever it protects, so the last two are equally large.
    equal = f"--parity {given.parity}"
    for name, flags in (("None", ""), ("Equal", equal), ("Unequal", f"{equal} --protect prefix")):
        packed = run(given.lanezip, f"{method} {flags}", image.data)
        psnr = [measure(given.lanezip, image, packed, rate, given.seeds) for rate in RATES]
        curves.append(Curve(name, flags, len(packed), psnr))

    intact = image.psnr(run(given.lanezip, "-d", run(given.lanezip, method, image.data)))
    lost = image.psnr(b"")
    print(f"{table(curves)}\n\nWithout errors: {intact:.1f} dB. Wholly lost: {lost:.1f} dB.")
    if given.plot:
        title = f"Image quality by protection: {method}, mean of {given.seeds} trials"
        given.plot.write_text(plot(curves, lost, title))


if __name__ == "__main__":
    main()
