"""Fast, parallel, lossless compression to .lnz and .bz2, shaped like the standard bz2 module."""

from lanezip import _archive, _core
from lanezip._buffers import (
    Backend,
    LanezipCompressor,
    LanezipDecompressor,
    backends,
    compress,
    compress_batch,
    decompress,
    decompress_batch,
    decompress_into,
    original_size,
)
from lanezip._errors import (
    BackendError,
    DamagedError,
    LanezipError,
    LayoutWarning,
    MemoryLimitError,
    OutputLimitError,
    TruncatedError,
    UnknownFormatError,
    UnsupportedError,
)
from lanezip._file import LanezipFile, open
from lanezip._raw import Block
from lanezip._recover import Recovery, recover

__version__: str = _core.version

_archive.register()

__all__ = [
    "Backend",
    "BackendError",
    "Block",
    "DamagedError",
    "LanezipCompressor",
    "LanezipDecompressor",
    "LanezipError",
    "LanezipFile",
    "LayoutWarning",
    "MemoryLimitError",
    "OutputLimitError",
    "Recovery",
    "TruncatedError",
    "UnknownFormatError",
    "UnsupportedError",
    "__version__",
    "backends",
    "compress",
    "compress_batch",
    "decompress",
    "decompress_batch",
    "decompress_into",
    "open",
    "original_size",
    "recover",
]
