"""The contexts that the functions of lanezip.cuda keep from one call to the next.

A call borrows its device's context, or opens another if a thread has that one. Pools are large, and
the program's own allocator cannot reclaim them, so a thread closes what has lain idle for a while,
and ends with the last of them. The newest is lent first, which lets any surplus grow old.
"""

import atexit
import contextlib
import os
import threading
import time
from collections.abc import Iterator
from typing import NamedTuple

from lanezip import _core
from lanezip._errors import BackendError

IDLE_SECONDS = 5.0  # as long as the back end `gpu` keeps its own pools


class _Idle(NamedTuple):
    until: float
    device: int
    engine: _core.DeviceContext


_idle: list[_Idle] = []  # the oldest first
_sweeping = False
# Guards both. It is held while contexts are closed, so that exit waits for that to end. A signal
# handler may make a call of its own while its thread holds it.
_lock = threading.RLock()


def _take(device: int) -> _core.DeviceContext | None:
    with _lock:
        for number in reversed(range(len(_idle))):
            if _idle[number].device == device:
                return _idle.pop(number).engine
    return None


def _keep(device: int, engine: _core.DeviceContext) -> None:
    global _sweeping
    with _lock:
        _idle.append(_Idle(time.monotonic() + IDLE_SECONDS, device, engine))
        if not _sweeping:
            try:
                threading.Thread(target=_sweep, name="lanezip.cuda", daemon=True).start()
                _sweeping = True
            except RuntimeError:  # no thread can be had, as during exit
                release()


def _sweep() -> None:
    global _sweeping
    while True:
        with _lock:
            while _idle and _idle[0].until <= time.monotonic():
                _idle.pop(0).engine.close()
            if not _idle:
                _sweeping = False
                return
            until = _idle[0].until
        time.sleep(max(0, until - time.monotonic()))


@contextlib.contextmanager
def borrowed(device: int, stream: int) -> Iterator[_core.DeviceContext]:
    while (engine := _take(device)) is not None:
        try:
            engine.code([], None, stream)  # fails if the program has reset the device since
            break
        except BackendError:
            engine.close()
    engine = engine or _core.DeviceContext(device, True)
    failed = False
    try:
        yield engine
    except BackendError:
        failed = True
        raise
    finally:
        if failed:
            engine.close()
        else:
            _keep(device, engine)


def release() -> None:
    """Free now the device and pinned memory that the functions of lanezip.cuda have kept."""
    with _lock:
        while _idle:
            _idle.pop().engine.close()


def _forget() -> None:
    """A forked child has neither the thread nor CUDA. To drop a context there frees nothing."""
    global _lock, _sweeping
    _lock, _sweeping = threading.RLock(), False
    _idle.clear()


atexit.register(release)
os.register_at_fork(after_in_child=_forget)
