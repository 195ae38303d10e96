"""lanezip.dask and its file systems: names, requests, and what counts as a change."""

import os
import pickle
import shutil
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
import pytest
from dask.callbacks import Callback
from dask.sizeof import sizeof
from filesystems import CountingFileSystem
from s3 import Store

import lanezip
import lanezip.dask
from lanezip.dask import _archive, _compress, _partitions

LINES = [f"{n:015}\n" for n in range(4096)]  # 64 to a block.
TEXT = "".join(LINES).encode()


@pytest.fixture(autouse=True)
def on_this_thread() -> Iterator[None]:
    with dask.config.set(scheduler="sync"):
        yield


def pack(text: bytes) -> bytes:
    return lanezip.compress(text, method="store", block_size=1024)


@pytest.mark.parametrize("name", ["a/x.lnz", "a[1]/x[1].lnz", "a*/x?.lnz"])
def test_a_path_is_a_name_and_only_the_target_is_made(name: str, s3: Store) -> None:
    others = {f"{s3.bucket}/{other}": b"other" for other in ("a1/x1.lnz", "in1")}
    for path, data in {**others, f"{s3.bucket}/in[1]": TEXT}.items():
        s3.fs.pipe_file(path, data)
    lanezip.dask.compress(s3.url("in[1]"), s3.url(name), storage_options=s3.options)
    s3.fs.invalidate_cache()
    assert set(s3.fs.find(s3.bucket)) == {*others, f"{s3.bucket}/in[1]", f"{s3.bucket}/{name}"}
    assert all(s3.fs.cat_file(path) == b"other" for path in others)
    for given in (s3.url(name), [s3.url(name)]):
        assert lanezip.dask.read_text(given, storage_options=s3.options).compute() == LINES


def test_a_missing_bucket_is_not_created_but_a_local_folder_is(s3: Store) -> None:
    Path("source").write_bytes(TEXT)
    with pytest.raises(FileNotFoundError):
        lanezip.dask.compress("source", "s3://mistyped/x.lnz", target_options=s3.options)
    assert "mistyped" not in s3.fs.ls("", refresh=True)
    lanezip.dask.compress("source", "new/[1]/x.lnz")
    assert os.listdir("new/[1]") == ["x.lnz"]


def test_a_task_makes_few_requests(s3: Store) -> None:
    s3.fs.pipe_file(s3.url("x.lnz"), pack(TEXT))
    tasks = lanezip.dask.read_text(
        s3.url("x.lnz"), "16 KiB", collection=False, storage_options=s3.options
    )
    s3.requests.clear()
    assert tasks[1].compute() == LINES[1025:2049]
    assert len(s3.requests) <= 3


def test_a_task_does_not_grow_with_the_file(tmp_path: Path) -> None:
    def cost(packed: bytes) -> tuple[int, int, int]:
        Path("x.lnz").write_bytes(packed)
        task = lanezip.dask.read_text(f"counting://{tmp_path}/x.lnz", 16384, collection=False)[1]
        fetched = CountingFileSystem.fetched
        fetched.clear()
        assert task.compute() == LINES[1025:2049]
        return len(fetched), sum(map(len, fetched)), len(pickle.dumps(task))

    small = cost(pack(TEXT))
    for large in (cost(pack(TEXT * 80)), cost(pack(TEXT) * 80)):
        assert large[:2] == small[:2]
        assert large[2] < small[2] + 32


@pytest.mark.parametrize("parity", [None, 10])
def test_a_line_may_run_past_the_slice_of_the_index(parity: int | None) -> None:
    lines = [*LINES[:100], "long" * 256 * (_partitions.SPARE_BLOCKS + 9) + "\n", *LINES[:100]]
    packed = lanezip.compress("".join(lines).encode(), block_size=1024, parity=parity)
    Path("x.lnz").write_bytes(packed)
    assert lanezip.dask.read_text("x.lnz", 4096).compute() == lines


def test_files_are_planned_side_by_side(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    paths = [tmp_path / f"{number}.lnz" for number in range(4)]
    for path in paths:
        path.write_bytes(pack(path.stem.encode()))
    meeting, plan_file = threading.Barrier(len(paths)), _partitions.plan_file

    def plan_together(*arguments: Any) -> Any:
        meeting.wait(timeout=120)
        return plan_file(*arguments)

    monkeypatch.setattr(_partitions, "plan_file", plan_together)
    assert lanezip.dask.read_text(paths).compute() == ["0", "1", "2", "3"]


def disturb(path: str) -> None:
    """Changes all that a file system reports of a file, except its size and content."""
    os.replace(shutil.copy(path, "copy"), path)
    os.chmod(path, 0o400)
    os.utime(path, (1, 1))


def test_only_new_content_is_a_change_on_disk(monkeypatch: pytest.MonkeyPatch) -> None:
    path = Path("x.lnz")
    path.write_bytes(pack(TEXT))
    before = path.stat()
    bag = lanezip.dask.read_text(path, "32 KiB")
    disturb(path.name)
    assert bag.compute() == LINES

    # The same index, size and time.
    path.chmod(0o600)
    path.write_bytes(pack(TEXT.replace(b"04000\n", b"04001\n")))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(OSError, match="changed"):
        bag.compute()

    # With too many blocks to compare, the time of the last write decides.
    monkeypatch.setattr(_archive, "CHECKSUM_LIMIT", 1)
    bag = lanezip.dask.read_text(path, "32 KiB")
    path.chmod(0o400)
    os.link(path, "link")
    assert bag.count().compute() == len(LINES)
    os.utime(path, (2, 2))
    with pytest.raises(OSError, match="changed"):
        bag.compute()


def test_only_new_content_is_a_change_on_s3(s3: Store) -> None:
    url = s3.url("x.lnz")
    s3.fs.pipe_file(url, pack(TEXT))
    bag = lanezip.dask.read_text(url, storage_options=s3.options)
    s3.fs.pipe_file(url, pack(TEXT))
    assert bag.compute() == LINES
    s3.fs.pipe_file(url, pack(TEXT.replace(b"04000\n", b"04001\n")))
    with pytest.raises(OSError, match="changed"):
        bag.compute()


def test_only_new_content_fails_compress(monkeypatch: pytest.MonkeyPatch) -> None:
    source, join = Path("source"), _compress._join
    source.write_bytes(TEXT)
    later = [TEXT, TEXT.replace(b"04000\n", b"04001\n")]

    def join_after_write(*arguments: Any) -> Any:
        source.chmod(0o600)
        source.write_bytes(later.pop(0))
        disturb(source.name)
        return join(*arguments)

    monkeypatch.setattr(_compress, "_join", join_after_write)
    lanezip.dask.compress(source, "x.lnz", block_size=16384, blocksize=2e4)
    with pytest.raises(OSError, match="changed"):
        lanezip.dask.compress(source, "x.lnz", block_size=16384, blocksize=2e4)
    assert lanezip.decompress(Path("x.lnz").read_bytes()) == TEXT


@pytest.mark.parametrize("blocksize", [None, 4096])
def test_a_file_of_no_bytes_has_no_lines(blocksize: int | None) -> None:
    Path("b.lnz").write_bytes(lanezip.compress(TEXT, block_size=1024))
    for name in "a.lnz", "c.lnz":
        Path(name).touch()
    assert lanezip.dask.read_text("*.lnz", blocksize).compute(scheduler="sync") == LINES
    assert len(lanezip.dask.read_csv("*.lnz", blocksize, header=None).compute()) == len(LINES)
    assert lanezip.dask.read_csv("a.lnz", blocksize, names=["n"]).compute().empty


def test_dask_knows_the_size_of_every_result() -> None:
    Path("a.lnz").write_bytes(lanezip.compress(TEXT, block_size=1024))
    results: list[Any] = []
    with Callback(posttask=lambda _, result, *__: results.append(result)):
        lanezip.dask.read_csv("a.lnz", blocksize=30_000).compute(scheduler="sync")
    assert {"Sample", "Lines"} <= {type(result).__name__ for result in results}
    for result in results:
        assert len(pickle.dumps(result)) < 2 * sizeof(result) + 5000
