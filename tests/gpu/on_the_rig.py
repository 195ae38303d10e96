"""lanezip.cuda on simulated cards. test_device_memory.py runs these in a process of their own."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import forge
import numpy as np
import pytest
from rig import RIG, OnDevice

import lanezip
import lanezip.cuda
from lanezip import _device_arrays, _kept_contexts

pytestmark = pytest.mark.filterwarnings("error::lanezip.LayoutWarning")


class WithInterface(OnDevice):
    def __init__(self, values: np.ndarray, card: int = 0, **entries: object) -> None:
        super().__init__(values, card)
        own = {"data": (self.address, False), "version": 3}
        self.__cuda_array_interface__ = values.__array_interface__ | own | entries


class WithDlpack(OnDevice):
    """NumPy makes the capsule."""

    writable = True

    def __dlpack_device__(self) -> tuple[int, int]:
        return 2, self.card

    def __dlpack__(self, *, stream: int, **more: object) -> object:
        assert stream > 0
        self.stream = stream
        model = self.model
        view = np.ndarray(model.shape, model.dtype, self.as_buffer(), strides=model.strides)
        view.flags.writeable = self.writable
        return view.__dlpack__(**more)


class WithOldDlpack(WithDlpack):
    def __dlpack__(self, *, stream: int) -> object:
        return super().__dlpack__(stream=stream)


class OnHost:
    def __init__(self, values: np.ndarray) -> None:
        self.__dlpack__, self.__dlpack_device__ = values.__dlpack__, values.__dlpack_device__


KINDS = (WithInterface, WithDlpack, WithOldDlpack)
# Too small to be recognised without a hint.
GRID = np.random.default_rng(1).normal(size=(20, 100)).cumsum(1).round(2).astype("f4")
PACKED = lanezip.compress(GRID, 1, dtype="f4")
UNHINTED = lanezip.compress(GRID, 1)


@pytest.fixture(autouse=True)
def _nothing_kept(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_kept_contexts, "IDLE_SECONDS", 3600)
    lanezip.cuda.release()


@pytest.mark.parametrize("kind", KINDS)
def test_each_protocol_round_trips(kind: type) -> None:
    assert lanezip.cuda.compress(kind(GRID)) == PACKED != UNHINTED
    room = kind(np.zeros(GRID.nbytes, "u1"))
    assert lanezip.cuda.compress_into(kind(GRID), room) == len(PACKED)
    assert room.fetch()[: len(PACKED)].tobytes() == PACKED
    for data in (PACKED, kind(np.frombuffer(PACKED, "u1")), lanezip.compress(GRID, 9)):
        restored = kind(np.zeros_like(GRID))
        assert lanezip.cuda.decompress_into(data, restored) == GRID.nbytes
        assert np.array_equal(restored.fetch(), GRID)


def test_host_memory_gives_what_it_gives_on_the_host() -> None:
    dates = np.arange(99).astype("M8[s]")
    for array in (OnHost(GRID), GRID, dates, b""):
        assert lanezip.cuda.compress(array) == lanezip.compress(array, 1)


def test_a_hint_gives_way_to_the_options() -> None:
    for options in ({"dtype": "i2"}, {"dtype": "u1"}, {"method": "lz"}, {"method": "store"}):
        expected = lanezip.compress(GRID, 1, **options)
        assert lanezip.cuda.compress(WithDlpack(GRID), **options) == expected


def test_each_item_of_a_batch_has_its_own_hint() -> None:
    arrays = [GRID, (GRID * 100).astype(">i2"), GRID.view("u1"), GRID[:9], GRID[:0]]
    tensors = [WithInterface(array) for array in arrays[:-1]] + [OnHost(arrays[-1])]
    with lanezip.cuda.Context() as context:
        frames = context.compress_batch(tensors)
        assert frames == [lanezip.compress(array, 1, dtype=array.dtype) for array in arrays]
        rooms = [bytearray(GRID.nbytes + 99)] * 3 + [bytearray(9)]
        with pytest.raises(lanezip.OutputLimitError, match=r"^item 3: "):
            context.compress_batch_into(zip(tensors, rooms, strict=False))


@pytest.mark.parametrize("kind", [*KINDS, np.asarray])
def test_permuted_axes_are_taken_with_a_warning(kind: type) -> None:
    with pytest.warns(lanezip.LayoutWarning, match=r"\.contiguous\(\)") as heard:
        packed = lanezip.cuda.compress(kind(GRID.T))
    assert [warning.filename for warning in heard] == [__file__]
    restored = kind(np.zeros_like(GRID).T)
    with pytest.warns(lanezip.LayoutWarning):
        lanezip.cuda.decompress_into(packed, restored)
    assert np.array_equal(restored if kind is np.asarray else restored.fetch(), GRID.T)


def test_streams_are_waited_for() -> None:
    # The simulated card runs a stream's work only when that stream is waited for.
    source, streams = OnDevice(GRID), [RIG.rig_stream(), RIG.rig_stream()]
    pending = [WithInterface(np.zeros_like(GRID), stream=stream) for stream in streams]
    with lanezip.cuda.Context(check=False) as context:
        for array, stream in zip(pending, streams, strict=True):
            assert RIG.rig_copy_on(stream, array.address, source.address, GRID.nbytes) == 0
        told = WithDlpack(GRID)
        assert context.compress_batch([*pending, told, GRID]) == [PACKED] * 3 + [UNHINTED]
        assert told.stream == streams[0]
        context.compress_batch([told], method="lz")
        assert told.stream == _device_arrays.LEGACY_STREAM


def test_a_tensor_is_exported_with_its_own_device_current(monkeypatch: pytest.MonkeyPatch) -> None:
    current = [0]

    @contextlib.contextmanager
    def select(card: int) -> Iterator[None]:
        current.append(card)
        yield
        current.pop()

    class OfCupy(WithDlpack):
        device = property(lambda self: select(self.card))

        def __dlpack__(self, *, stream: int, **more: object) -> object:
            assert current[-1] == self.card
            return super().__dlpack__(stream=stream, **more)

    class OfTorch(OfCupy):
        device = None

        def is_neg(self) -> bool:
            return False

    torch = SimpleNamespace(Tensor=OfTorch, cuda=SimpleNamespace(device=select))
    monkeypatch.setitem(sys.modules, "torch", torch)
    monkeypatch.setitem(sys.modules, "cupy", SimpleNamespace(ndarray=OfCupy))
    assert lanezip.cuda.compress(OfCupy(GRID, card=1)) == PACKED
    assert lanezip.cuda.compress(tensor := OfTorch(GRID, card=1), stream=2) == PACKED
    assert (tensor.stream, current) == (_device_arrays.LEGACY_STREAM, [0])


def test_immutable_outputs_are_refused(monkeypatch: pytest.MonkeyPatch) -> None:
    class OfJax(WithOldDlpack):
        pass

    monkeypatch.setitem(sys.modules, "jax", SimpleNamespace(Array=OfJax))
    flagged, old = WithDlpack(GRID), WithOldDlpack(GRID)
    flagged.writable = False
    old.__cuda_array_interface__ = {"data": (old.address, True)}
    for output in (flagged, old, OfJax(GRID), WithInterface(GRID, data=(old.address, True))):
        with pytest.raises(ValueError, match="read-only"):
            lanezip.cuda.decompress_into(PACKED, output)
    with pytest.raises(BufferError, match="read-only"):
        lanezip.cuda.decompress_into(PACKED, bytes(GRID.nbytes))


def test_errors() -> None:
    restored = WithInterface(GRID)
    damaged = PACKED.replace(PACKED[900:920], bytes(20))
    with lanezip.cuda.Context() as context:
        with pytest.raises(ValueError, match="not contiguous"):
            context.compress_batch([WithInterface(GRID, strides=(800, 8))])
        with pytest.raises(ValueError, match="stream must be"):
            context.compress_batch([restored], stream=-1)
        with pytest.raises(TypeError, match="list is no array"):
            context.compress_batch([[1]])
        with pytest.raises(lanezip.OutputLimitError):
            context.decompress_batch_into([(PACKED, WithInterface(GRID[:3]))])
        with pytest.raises(lanezip.DamagedError, match=r"item 1: block 0"):
            context.decompress_batch_into([(PACKED, restored), (damaged, WithInterface(GRID))])
    with pytest.raises(ValueError, match="closed"):
        context.compress_batch([GRID])


def test_each_device_keeps_a_context_until_it_is_released() -> None:
    before = RIG.rig_pinned_now()
    arrays = [WithDlpack(GRID, card) for card in (0, 1)]
    for array in arrays:
        lanezip.cuda.compress(array)
    pinned = RIG.rig_pinned_ever()
    for array in arrays:
        with pytest.raises(lanezip.OutputLimitError):
            lanezip.cuda.compress_into(array, bytearray(9))
        assert lanezip.cuda.compress(array) == PACKED
    assert RIG.rig_pinned_ever() == pinned
    assert RIG.rig_pinned_now() > before
    lanezip.cuda.release()
    assert RIG.rig_pinned_now() == before


def test_threads_do_not_share_a_context() -> None:
    both_inside = threading.Barrier(2, timeout=60)

    class Meeting(WithDlpack):
        def __dlpack__(self, **keywords: object) -> object:
            both_inside.wait()
            lanezip.cuda.release()  # spares what is in use
            both_inside.wait()
            return super().__dlpack__(**keywords)

    lanezip.cuda.compress(GRID)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lanezip.cuda.compress, [Meeting(GRID), Meeting(GRID)])) == [PACKED] * 2


@pytest.mark.filterwarnings("ignore:This process:DeprecationWarning")
def test_a_forked_child_hears_why_it_has_no_card() -> None:
    array = WithDlpack(GRID)
    lanezip.cuda.compress(array)
    with _kept_contexts._lock:
        # Only the thread that forks lives on in the child, and it does not own the lock.
        status = ThreadPoolExecutor(1).submit(_compress_in_a_child, array).result()
    assert status == 0
    assert lanezip.cuda.compress(array) == PACKED


def _compress_in_a_child(array: object) -> int:
    if (child := os.fork()) == 0:
        try:
            signal.alarm(60)  # ends a deadlock
            lanezip.cuda.release()
            with pytest.raises(lanezip.BackendError, match="fork"):
                lanezip.cuda.compress(array)
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1]


def run(script: str) -> None:
    start = "from rig import RIG\nimport atexit, threading\n"
    command = [sys.executable, "-c", start + script]
    result = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_an_idle_context_is_closed_and_its_thread_ends() -> None:
    run("""
import lanezip.cuda
lanezip._kept_contexts.IDLE_SECONDS = 0.01
for _ in range(2):
    lanezip.cuda.compress(bytes(999))
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()
    assert RIG.rig_pinned_now() == 0
""")


def test_exit_with_a_context_kept_and_a_call_after_that() -> None:
    run("""
@atexit.register
def last():
    assert RIG.rig_pinned_now() == 0
    lanezip.cuda.compress(bytes(999))
import lanezip.cuda
lanezip.cuda.compress(bytes(999))
""")


def test_a_device_may_be_reset_between_calls() -> None:
    run("""
import lanezip.cuda
packed = lanezip.cuda.compress(bytes(999))
assert RIG.rig_reset() == 0
assert lanezip.cuda.compress(bytes(999)) == packed
""")


def test_a_batch_may_have_more_texts_than_a_grid_has_rows() -> None:
    def number(value: int) -> str:
        return f"{value.bit_length():07b}" + f"{value:b}"[1:]

    def packed(bits: str) -> bytes:
        bits += "0" * (-len(bits) % 8)
        return int(bits, 2).to_bytes(len(bits) // 8, "big")

    # A block of `numbers` with nine segments of bytes, each coded with `lz`.
    text = b"a" * 64
    frame = lanezip.compress(text, 3, method="lz")
    record = frame[frame.index(forge.SYNC_WORD + b"B") + 4 :]
    method, size = record[5], record[8]
    header = packed(f"00{number(len(text))}{method:08b}{number(size)}" * 9)
    payload = packed(number(len(header))) + header + record[record[0] + 5 :][:size] * 9

    blocks = 65536 // 9 + 1
    writer, records = forge.Frame(), [forge.frame_header()]
    for block in range(1, blocks + 1):
        records.append(writer.block(18, 9 * len(text), forge.xxh3(9 * text), payload))
        if block % 1024 == 0:
            records.append(writer.index())
    restored = bytearray(blocks * 9 * len(text))
    lanezip.cuda.decompress_into(b"".join([*records, writer.end()]), restored)
    assert restored == blocks * 9 * text
