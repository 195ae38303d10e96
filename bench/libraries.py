"""lanezip and its peers as libraries, each working from memory to memory on one thread.

zstd is timed only in this way. Debian builds its `zstd` program with assertions on, which costs it
about a third of its speed. The zstandard package carries a release build of the library.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, NamedTuple

import zstandard

import lanezip


class Entrant(NamedTuple):
    """A library with one file in hand. Its name includes its version."""

    name: str
    compress: Callable[[], bytes]
    decompress: Callable[[bytes], object]


def own(file: Path, level: int, method: str | None = None, *, long: bool = False) -> Entrant:
    data = file.read_bytes()
    entrant = Entrant(
        f"{method or ''} -{level}{' --long' if long else ''}".strip(),
        lambda: lanezip.compress(data, level, method=method, long=long, threads=1),
        partial(lanezip.decompress, threads=1),
    )
    if entrant.decompress(entrant.compress()) != data:
        raise SystemExit(f"{file} does not survive a round trip with {entrant.name}")
    return entrant


def zstd(file: Path, level: int, *, long: bool = False) -> Entrant:
    window = {"window_log": 27, "enable_ldm": 1} if long else {}
    parameters = zstandard.ZstdCompressionParameters.from_level(level, **window)
    version = ".".join(map(str, zstandard.ZSTD_VERSION))
    return Entrant(
        f"zstd {version} -{level}{' --long' if long else ''}",
        partial(
            zstandard.ZstdCompressor(compression_params=parameters).compress, file.read_bytes()
        ),
        zstandard.ZstdDecompressor().decompress,
    )


def lz4(file: Path) -> Entrant:
    """One block, with no frame and no checksum, which is LZ4 at its fastest."""
    library = import_module("lz4.block")
    return Entrant(
        f"LZ4 {import_module('lz4').library_version_string()}",
        partial(library.compress, file.read_bytes()),
        library.decompress,
    )


def array_in(file: Path) -> Any:  # noqa: ANN401
    kind = file.suffix.removeprefix(".").replace("bf16", "u16")  # NumPy has no bfloat16
    return import_module("numpy").fromfile(file, f"<{kind[0]}{int(kind[1:]) // 8}")


def pcodec(file: Path) -> Entrant:
    library, array = import_module("pcodec"), array_in(file)
    return Entrant(
        f"pcodec {metadata.version('pcodec')}",
        lambda: library.standalone.simple_compress(array, library.ChunkConfig()),
        library.standalone.simple_decompress,
    )


def openzl(file: Path) -> Entrant:
    """Its generic graph at level 7, on unsigned integers of the array's width."""
    library, array = import_module("openzl.ext"), array_in(file)
    words = array.view(f"u{array.itemsize}")

    def compress() -> bytes:
        graphs = library.Compressor()
        graphs.select_starting_graph(library.graphs.Compress()(graphs))
        call = library.CCtx()
        call.ref_compressor(graphs)
        call.set_parameter(library.CParam.CompressionLevel, 7)
        call.set_parameter(library.CParam.FormatVersion, library.MAX_FORMAT_VERSION)
        return bytes(call.compress([library.Input(library.Type.Numeric, words)]))

    return Entrant(f"OpenZL {metadata.version('openzl')}", compress, library.DCtx().decompress)
