"""Importing this module teaches fsspec the compression `lanezip` and the suffix `.lnz`.

fsspec has entry points for file systems but none for compressions, hence the import.
"""

from typing import Any, BinaryIO

from fsspec.compression import register_compression

import lanezip


def _open(file: BinaryIO, mode: str = "rb", **options: Any) -> lanezip.LanezipFile:
    return lanezip.LanezipFile(file, mode, **options)


# `force` lets the module be reloaded.
register_compression("lanezip", _open, "lnz", force=True)
