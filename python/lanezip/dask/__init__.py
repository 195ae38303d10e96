"""Reads and writes one large `.lnz` file with many Dask workers."""

from lanezip.dask._compress import compress
from lanezip.dask._csv import read_csv
from lanezip.dask._text import read_text

__all__ = ["compress", "read_csv", "read_text"]
