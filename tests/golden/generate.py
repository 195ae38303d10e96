#!/usr/bin/env python3
"""Adds the golden files that are missing, and their lines in the manifest.

    build/venv/bin/python tests/golden/generate.py build/lanezip

A golden file is what some release wrote, and every later one must read it. So nothing here
overwrites a file or changes a line: a new feature gets a new name.
"""

import argparse
import hashlib
import lzma
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

sys.path.append(str(Path(__file__).parents[1] / "formats"))

import forge
import originals
from second_decoder.container import read_blocks

FOLDER = Path(__file__).parent / "files"
MANIFEST = "originals.sha256"


class Golden(NamedTuple):
    packed: bytes
    original: bytes  # of a lossy file, the image as it decodes

    def then(self, other: "Golden") -> "Golden":
        return Golden(self.packed + other.packed, self.original + other.original)


class Tool(NamedTuple):
    program: Path

    def run(self, data: bytes, words: str) -> bytes:
        return subprocess.check_output([self.program, *words.split()], input=data)

    def pack(self, original: bytes, words: str = "") -> Golden:
        return Golden(self.run(original, words), original)

    def pack_lossy(self, image: bytes, words: str) -> Golden:
        packed = self.run(image, f"--method wavelet {words}")
        return Golden(packed, self.run(packed, "-d"))


def methods(tool: Tool) -> Iterator[tuple[str, Golden]]:
    medley = originals.medley()
    yield "store", tool.pack(originals.text(1000), "--method store")
    for method, kind, _ in map(str.split, tool.run(b"", "--methods").decode().splitlines()):
        if kind == "any" and method not in ("store", "lz"):  # those two have their own cases
            yield method, tool.pack(medley, f"--method {method}")
    for method, level in (("lz", 1), ("lz", 2), ("lz", 3), ("a1", 9), ("a2", 9), ("bpe", 9)):
        yield f"{method}-level-{level}", tool.pack(medley, f"--method {method} -{level}")
    for order in (1, 16):
        yield f"ppmc-order-{order}", tool.pack(medley, f"--method ppmc --order {order}")
    yield "ppmc-restart", tool.pack(originals.text(2000), "--method ppmc --order 16")
    for method in ("b2", "c2"):
        yield f"{method}-window", tool.pack(originals.past_the_window(), f"--method {method}")
    yield "b1-window", tool.pack(originals.noise(4096) + originals.text(3000), "--method b1")
    for method in ("lz", "bwt", "bwt-cm"):
        yield f"{method}-calls", tool.pack(originals.machine_code(), f"--method {method}")
    for method in ("bwt", "bwt-cm"):
        yield f"{method}-repeats", tool.pack(originals.repeats(), f"--method {method}")
    yield "lz-buckets", tool.pack(originals.ladder(), "-3")
    yield "lz-sections", tool.pack(originals.numbered_records(), "-1")
    yield "lz-no-copies", tool.pack(originals.de_bruijn(b"0123456789", 3), "-1")
    yield "lz-zeros", tool.pack(bytes(5000), "-1")
    yield "bwt-long-run", tool.pack(originals.spaced_letters(), "-5")
    yield "bwt-wide-marks", tool.pack(originals.runs(6000, 190, range(256)), "-5")
    yield "bwt-cm-parts", tool.pack(originals.unlike_halves(), "-9")
    yield "bwt-cm-segments", tool.pack(originals.de_bruijn(b"acgt", 9), "-9")


def later_methods(tool: Tool) -> Iterator[tuple[str, Golden]]:
    """Methods 14 to 17. The cases above that have their names were written as methods 1 to 3."""
    medley, repeats = originals.medley(), originals.repeats()
    for level in (1, 3, 9):
        yield f"m14-lz-level-{level}", tool.pack(medley, f"--method lz -{level}")
    yield "m14-lz-buckets", tool.pack(originals.long_ladder(), "-3")
    yield "m14-lz-sections", tool.pack(originals.text(300) * 1000, "-1")
    yield "m14-lz-wide", tool.pack(originals.de_bruijn(b"acgt", 7), "--method lz -1")
    yield "m14-lz-calls", tool.pack(originals.machine_code(), "-2")
    yield "m15-bwt", tool.pack(medley + repeats, "--method bwt")
    yield "m16-bwt-cm", tool.pack(repeats, "--method bwt-cm")
    yield "m15-bwt-words", tool.pack(originals.few_words(), "--method bwt")
    yield "m16-bwt-cm-words", tool.pack(originals.few_words(), "--method bwt-cm")
    yield "m17-long", tool.pack(medley * 3, "--long")
    yield "m17-long-parts", tool.pack(originals.runs(6000, 190, range(256)), "-1 --long")


def datasets(tool: Tool) -> Iterator[tuple[str, Golden]]:
    yield "numbers-maps", tool.pack(originals.mapped_records())
    for encoding in ("utf-16-le", "utf-16-be"):
        yield f"recoded-{encoding}", tool.pack(originals.wide_table(encoding))
    yield "recoded-gaps", tool.pack(originals.gappy_series())
    for level in (3, 5, 9):
        yield f"counters-level-{level}", tool.pack(originals.log(), f"-{level}")
    yield "m22-records-floats", tool.pack(originals.printed_floats())
    yield "m22-records-matrix", tool.pack(originals.embeddings())
    yield "m22-records-counts", tool.pack(originals.pixel_counts(), "--method records")
    yield "numbers-copy", tool.pack(originals.tied_arrays(), "--method numbers")
    for level in (1, 5, 9):
        yield f"numbers-level-{level}", tool.pack(originals.terrain(), f"-{level}")
        yield f"records-level-{level}", tool.pack(originals.table(), f"-{level}")
        yield f"records-reads-{level}", tool.pack(originals.reads(), f"--method records -{level}")


def images(tool: Tool) -> Iterator[tuple[str, Golden]]:
    smooth, deep = originals.smooth_image(75, 67, 255), originals.smooth_image(41, 37, 65535)
    several = originals.flat_image(300, 70) + b"\n" + originals.smooth_image(1, 9, 1000) + b"text"
    yield "wavelet-8-bit", tool.pack(smooth, "--method wavelet")
    yield "wavelet-16-bit", tool.pack(deep, "--method wavelet")
    yield "wavelet-several-images", tool.pack(several, "--method wavelet")
    yield "wavelet-lossy-8-bit", tool.pack_lossy(smooth, "--lossy 6")
    yield "wavelet-lossy-16-bit", tool.pack_lossy(deep, "--lossy 300")
    yield "wavelet-lossy-step-1", tool.pack_lossy(smooth, "--lossy 1")
    yield "wavelet-lossy-clipped", tool.pack_lossy(smooth, "--clip 5")
    yield "parity-prefix", tool.pack(smooth, "--method wavelet --parity 20 --protect prefix")


def with_indexes(frames: Golden) -> Golden:
    """One frame with an index after every two blocks. The tool waits for 4,096, which is large."""
    frame = forge.Frame()
    packed = forge.frame_header()
    for number, block in enumerate(read_blocks(frames.packed, set())):
        packed += frame.block(*block) + (frame.index() if number % 2 else b"")
    return Golden(packed + frame.end(), frames.original)


def with_damage(whole: Golden) -> Golden:
    """A burst over the start, and single bytes all through."""
    packed = bytearray(whole.packed)
    for position in [*range(40), *range(100, len(packed), 400)]:
        packed[position] ^= 0x55
    return Golden(bytes(packed), whole.original)


def containers(tool: Tool) -> Iterator[tuple[str, Golden]]:
    text = originals.text(3000)
    empty = tool.pack(b"")
    blocks = tool.pack(originals.noise(1024) + text, "--block-size 1k")
    fast = tool.pack(text, "-1 --block-size 2k")
    parity = tool.pack(text, "--block-size 1k --parity 30")
    yield "empty", empty
    yield "blocks", blocks
    yield "indexes", with_indexes(blocks.then(fast))
    yield "frames", blocks.then(empty).then(fast)
    yield "parity", parity
    yield "parity-empty", tool.pack(b"", "--parity 1")
    yield "parity-frames", parity.then(fast).then(tool.pack(text, "--parity 100"))
    yield "parity-damaged", with_damage(parity)


def parity_groups(tool: Tool) -> Golden:
    """Two groups take 6 MiB once compressed, so this is nearly all stored zeros, and kept in xz."""
    original = b"".join(b"part %d" % number + bytes(2 << 20) for number in range(3))
    packed = tool.run(original, "--method store --block-size 3M --parity 1")
    return Golden(lzma.compress(packed, preset=1), original)


def bz2_streams(tool: Tool) -> Iterator[tuple[str, Golden]]:
    empty = tool.pack(b"", "--format bz2")
    block = tool.pack(originals.medley(), "--format bz2")
    yield "empty", empty
    yield "block", block
    yield "blocks", tool.pack(originals.text(70) * 3000, "--format bz2 -1")
    yield "streams", block.then(empty).then(tool.pack(originals.text(500), "--format bz2 -1"))


def read_manifest(folder: Path) -> dict[str, str]:
    """The SHA-256 of each original, by the name of its golden file."""
    rows = (line.split() for line in (folder / MANIFEST).read_text().splitlines())
    return {name: digest for digest, name in rows}


def add_missing(tool: Tool, folder: Path) -> list[str]:
    lnz = [*methods(tool), *later_methods(tool), *datasets(tool), *images(tool), *containers(tool)]
    files = {f"{name}.lnz": golden for name, golden in lnz}
    files |= {f"{name}.bz2": golden for name, golden in bz2_streams(tool)}
    files["parity-groups.lnz.xz"] = parity_groups(tool)
    with (folder / MANIFEST).open("a") as manifest:
        known = read_manifest(folder)
        missing = [name for name in files if name not in known]
        for name in missing:
            with (folder / name).open("xb") as file:
                file.write(files[name].packed)
            print(f"{hashlib.sha256(files[name].original).hexdigest()}  {name}", file=manifest)
    return missing


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Add the golden files that are missing.")
    parser.add_argument("lanezip", type=Path, help="the program that writes them")
    for added in add_missing(Tool(parser.parse_args().lanezip.resolve()), FOLDER):
        print("added", added)
