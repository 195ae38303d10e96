"""The HDF5 filter for h5py. Importing this module registers it, for reading and for writing."""

import ctypes
import operator

import h5py

import lanezip
from lanezip import _core

__all__ = ["Lanezip"]


class Lanezip(h5py.filters.FilterRefBase):  # type: ignore[misc]  # h5py has no type information.
    """Stores each chunk as one `.lnz` frame: `create_dataset(..., **Lanezip(level=3))`.

    It may also be given as `compression`. Leave `shuffle` off.
    """

    filter_id = 49575

    def __init__(self, level: int = 5) -> None:
        self.filter_options = (operator.index(level),)
        lanezip.compress(b"", level, threads=1)  # refuses a bad level


def _register() -> None:
    # The plugin is linked into the extension module, so that the package holds the engine once.
    describe = ctypes.CDLL(_core.__file__).H5PLget_plugin_info
    describe.restype = ctypes.c_void_p
    h5py.h5z.register_filter(describe())


_register()
