"""Tensors of the real PyTorch and JAX, on the host and on simulated cards. See ./dev tensors.

Neither library can use a simulated card. So their tensors are made for the host, and then claim to
be on a card, which takes them through the libraries' own code for exporting.
"""

import contextlib
import io
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from rig import OnDevice

import lanezip
import lanezip.cuda

pytestmark = pytest.mark.filterwarnings("error::lanezip.LayoutWarning")
jax.config.update("jax_platforms", "cpu")

VALUES = np.random.default_rng(1).normal(size=(2, 3, 16, 20)).cumsum(3).astype("f4") * 9
HINTS = {name: name for name in ("float32", "float16", "bfloat16", "int16", "int32", "complex64")}
HINTS |= dict.fromkeys(("float8_e4m3fn", "float8_e5m2", "int8", "bool"))


def bytes_of(tensor: torch.Tensor) -> bytes:
    return tensor.contiguous().view(torch.uint8).numpy().tobytes()


class OnCard(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl
    memory: OnDevice
    device = property(lambda self: torch.device("cuda", self.memory.card))


def to_card(tensor: torch.Tensor, card: int = 0) -> OnCard:
    memory = OnDevice(np.frombuffer(bytes(tensor.untyped_storage()), "u1"), card)
    flat = torch.frombuffer(memory.as_buffer(), dtype=tensor.dtype)
    moved = flat.as_strided(tensor.shape, tensor.stride()).as_subclass(OnCard)
    moved.memory = memory
    return moved


@pytest.fixture(autouse=True)
def current_devices(monkeypatch: pytest.MonkeyPatch) -> list[int]:
    """Stands for the calls of torch.cuda that need a driver. All work is on the default stream."""
    current = [0]

    @contextlib.contextmanager
    def select(card: int) -> Iterator[None]:
        current.append(card)
        yield
        current.pop()

    monkeypatch.setattr(torch.cuda, "device", select)
    monkeypatch.setattr(torch.cuda, "current_device", lambda: current[-1])
    monkeypatch.setattr(torch.cuda, "current_stream", lambda: "default")
    monkeypatch.setattr(torch.cuda, "default_stream", lambda: "default")
    return current


@pytest.mark.parametrize(
    ("name", "hint"), [*HINTS.items(), ("float64", "f8"), ("int64", "i8"), ("complex32", "f2")]
)
@pytest.mark.filterwarnings("ignore:ComplexHalf")
def test_torch_round_trips_with_its_type_as_the_hint(name: str, hint: str | None) -> None:
    tensor = torch.from_numpy(VALUES).to(getattr(torch, name))
    packed = lanezip.compress(bytes_of(tensor), 1, dtype=hint)
    assert lanezip.compress(tensor, 1) == lanezip.cuda.compress(tensor) == packed
    assert lanezip.cuda.compress(to_card(tensor)) == packed
    for restore in (lanezip.decompress_into, lanezip.cuda.decompress_into):
        restore(packed, restored := torch.zeros_like(tensor))
        assert bytes_of(restored) == bytes_of(tensor)
    lanezip.cuda.decompress_into(packed, on_card := to_card(torch.zeros_like(tensor)))
    assert on_card.memory.fetch().tobytes() == bytes_of(tensor)


@pytest.mark.parametrize(("name", "hint"), HINTS.items())
def test_jax_is_an_input_but_no_output(name: str, hint: str | None) -> None:
    array = jnp.asarray(VALUES).astype(name)
    original = np.asarray(array).tobytes()
    packed = lanezip.compress(original, 1, dtype=hint)
    assert lanezip.compress(array, 1) == lanezip.cuda.compress(array) == packed
    assert lanezip.cuda.compress(np.asarray(array), dtype=array.dtype) == packed
    with lanezip.open(file := io.BytesIO(), "wb") as writer:
        writer.write(array)
    assert lanezip.decompress(file.getvalue()) == original

    zeros = lanezip.compress(bytes(len(original)))
    for restore in (lanezip.decompress_into, lanezip.cuda.decompress_into):
        with pytest.raises(BufferError):
            restore(zeros, array)
    with lanezip.open(io.BytesIO(zeros)) as reader, pytest.raises(TypeError, match="read-write"):
        reader.readinto(array)
    assert np.asarray(array).tobytes() == original


def test_jax_on_a_card_is_no_output(monkeypatch: pytest.MonkeyPatch) -> None:
    array = jnp.ones(99, jnp.bfloat16)
    export = type(array).__dlpack__
    monkeypatch.setattr(type(array), "__dlpack_device__", lambda _: (2, 0))
    monkeypatch.setattr(
        type(array), "__dlpack__", lambda self, stream, **more: export(self, **more)
    )
    with pytest.raises(ValueError, match="read-only"):
        lanezip.cuda.decompress_into(lanezip.compress(bytes(198)), array)


def test_torch_on_another_device_and_on_the_threads_stream(current_devices: list[int]) -> None:
    tensor = torch.from_numpy(VALUES)
    for card, stream, refusal in ((1, 1, "different CUDA device"), (0, 2, "per-thread")):
        on_card = to_card(tensor, card)
        with pytest.raises(BufferError, match=refusal):
            on_card.__dlpack__(stream=stream)
        assert lanezip.cuda.compress(on_card, stream=stream) == lanezip.compress(tensor, 1)
    assert current_devices == [0]


def test_permuted_tensors_warn_and_the_cure_works() -> None:
    plain = torch.from_numpy(VALUES)
    for tensor in (plain.transpose(1, 3), plain.to(memory_format=torch.channels_last)):
        with pytest.warns(lanezip.LayoutWarning):
            packed = lanezip.cuda.compress(to_card(tensor))
        with pytest.warns(lanezip.LayoutWarning):
            lanezip.decompress_into(packed, alike := torch.zeros_like(tensor))
        packed = lanezip.cuda.compress(to_card(tensor.contiguous()))
        lanezip.decompress_into(packed, cured := torch.zeros(tensor.shape))
        assert torch.equal(alike, tensor)
        assert torch.equal(cured, tensor)


def test_views_of_torch() -> None:
    plain = torch.from_numpy(VALUES)
    for view in (plain[1], plain[:0], plain[1, 1, 1, 1], plain[:1].transpose(0, 1)):
        assert lanezip.decompress(lanezip.compress(view)) == view.numpy().tobytes()
    for view in (plain[..., ::2], plain[:1].expand(2, -1, -1, -1)):
        with pytest.raises(ValueError, match="not contiguous"):
            lanezip.compress(view)
    number = torch.tensor([1 + 2j])
    for view, words in (
        (number.conj(), "conjugate"),
        (number.conj().imag, "resolve_neg"),
        (torch.nn.Parameter(plain), "detach"),
    ):
        with pytest.raises(BufferError, match=words):
            lanezip.compress(view)


def test_a_models_state_in_one_batch() -> None:
    model = torch.nn.Sequential(torch.nn.Linear(30, 40).bfloat16(), torch.nn.BatchNorm1d(40))
    tensors = list(model.state_dict().values())
    frames = [lanezip.compress(tensor, 1) for tensor in tensors]
    assert lanezip.compress_batch(tensors, 1) == frames
    with lanezip.cuda.Context() as context:
        assert context.compress_batch(map(to_card, tensors)) == frames
