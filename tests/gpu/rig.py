"""Puts lanezip on simulated cards, and gives arrays that live there. Import it before lanezip."""

import ctypes
import importlib.util
import os
import sys
from pathlib import Path

import numpy as np

BUILD = Path(os.environ.get("LANEZIP_BUILD", Path(__file__).parents[2] / "build"))

sys.path.insert(0, str(BUILD / "python"))
spec = importlib.util.spec_from_file_location("lanezip._core", BUILD / "tests/gpu/_core.so")
sys.modules["lanezip._core"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["lanezip._core"])

RIG = ctypes.CDLL(BUILD / "tests/gpu/liblanezip_rig.so")
RIG.rig_allocate.restype = RIG.rig_stream.restype = ctypes.c_void_p
RIG.rig_pinned_ever.restype = RIG.rig_pinned_now.restype = ctypes.c_size_t
RIG.rig_allocate.argtypes = [ctypes.c_size_t]
RIG.rig_copy.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t]
RIG.rig_copy_on.argtypes = [ctypes.c_void_p, *RIG.rig_copy.argtypes]


class OnDevice:
    def __init__(self, values: np.ndarray, card: int = 0) -> None:
        self.model, self.card = values, card
        assert RIG.rig_select(card) == 0
        self.address = RIG.rig_allocate(values.nbytes)
        assert RIG.rig_copy(self.address, values.ctypes.data, values.nbytes) == 0
        assert RIG.rig_select(0) == 0

    def fetch(self) -> np.ndarray:
        values = np.empty_like(self.model)
        assert RIG.rig_select(self.card) == 0
        assert RIG.rig_copy(values.ctypes.data, self.address, values.nbytes) == 0
        assert RIG.rig_select(0) == 0
        return values

    def as_buffer(self) -> ctypes.Array:
        """Lies at the device's address, so it must never be read."""
        return (ctypes.c_char * self.model.nbytes).from_address(self.address)
