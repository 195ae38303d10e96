"""lanezip.dask on a cluster of worker processes, against a reading of the plain files."""

import codecs
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask.bag
import dask.dataframe
import filesystems
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import lanezip
import lanezip.dask

ROWS = "".join(f"{n},{n / 4},name {n % 37}\n" for n in range(400)).encode()
PLAIN = b"id,value,text\n" + ROWS
FILES = {
    "crlf": b"id,value,text\r\n1,2.0,".ljust(1023, b"x") + (b"\n" + ROWS).replace(b"\n", b"\r\n"),
    "byte-order mark": codecs.BOM_UTF8 + PLAIN,
    "no final newline": PLAIN[:-1],
    "long line": PLAIN + b"1,2.0," + b"long" * 2000 + b"\n" + ROWS,
    "split characters": PLAIN + ("1,2.0," + "é€🙂" * 100 + "\n").encode() * 9,
    "frames": PLAIN + ROWS,
    "quoted newlines": PLAIN + b'1,2.0,"\n' + ROWS + b'3,4.0,""end"""\n' + ROWS,
}


@pytest.fixture(scope="module", autouse=True)
def client() -> Iterator[Client]:
    with (
        # By default, a killed worker that takes 15 seconds to start again is given up.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10 minutes"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            memory_limit=0,
        ) as cluster,
        Client(cluster, timeout=120) as client,
    ):
        yield client


def pack(name: str, folder: Path) -> tuple[Path, Path]:
    data = FILES[name]
    pieces = [data[:5], b"", data[5:7001], data[7001:]] if name == "frames" else [data]
    plain, packed = folder / "plain.csv", folder / "packed.lnz"
    plain.write_bytes(data)
    packed.write_bytes(b"".join(lanezip.compress(piece, block_size=1024) for piece in pieces))
    return plain, packed


def assert_same_lines(bag: Any, plain: Path) -> None:
    assert bag.npartitions > 4
    expected = dask.bag.read_text(str(plain), encoding="utf-8").compute(scheduler="sync")
    assert bag.compute() == expected


def assert_same_rows(frame: Any, plain: Path) -> None:
    assert frame.npartitions > 4
    expected = dask.dataframe.read_csv(plain, blocksize=None, sample=1 << 20)
    assert frame.dtypes.equals(expected.dtypes)
    found = frame.compute().reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected.compute(scheduler="sync"))
    pd.testing.assert_frame_equal(found, pd.read_csv(plain), check_dtype=False)


def test_the_files_put_their_hazards_on_the_edges_of_blocks() -> None:
    assert FILES["crlf"][1023:1025] == b"\r\n"
    assert any(byte & 0xC0 == 0x80 for byte in FILES["split characters"][::1024])


@pytest.mark.parametrize("name", FILES)
def test_workers_read_what_the_plain_file_holds(name: str, tmp_path: Path) -> None:
    plain, packed = pack(name, tmp_path)
    assert_same_lines(lanezip.dask.read_text(packed, 1024), plain)
    assert_same_rows(lanezip.dask.read_csv(packed, 1024), plain)


@pytest.fixture
def fatal(client: Client, tmp_path_factory: pytest.TempPathFactory) -> Iterator[dict[str, Any]]:
    """Options for a file system that must kill one of the workers."""
    client.wait_for_workers(2, timeout=120)
    grave = tmp_path_factory.mktemp(filesystems.FatalFileSystem.protocol) / "grave"
    yield {"grave": str(grave), "spared": os.getpid()}
    assert grave.exists()


def test_a_worker_killed_while_reading_lines_loses_nothing(
    fatal: dict[str, Any], tmp_path: Path
) -> None:
    plain, packed = pack("long line", tmp_path)
    options = fatal | {"moment": "reading"}
    assert_same_lines(
        lanezip.dask.read_text(f"fatal://{packed}", 1, storage_options=options), plain
    )


def test_a_worker_killed_while_reading_rows_loses_nothing(
    fatal: dict[str, Any], tmp_path: Path
) -> None:
    plain, packed = pack("quoted newlines", tmp_path)
    options = fatal | {"moment": "reading"}
    assert_same_rows(lanezip.dask.read_csv(f"fatal://{packed}", 1, storage_options=options), plain)


@pytest.mark.parametrize("moment", ["writing", "joining"])
def test_a_worker_killed_while_compressing_loses_nothing(
    moment: str, fatal: dict[str, Any], program: Path, tmp_path: Path
) -> None:
    plain, packed = pack("long line", tmp_path)
    target = tmp_path / "target.lnz"
    options = fatal | {"moment": moment}
    lanezip.dask.compress(
        plain, f"fatal://{target}", block_size=1024, blocksize=3000, target_options=options
    )
    command = [str(program), "-c", "--block-size", "1024", str(plain)]
    assert target.read_bytes() == subprocess.check_output(command)
    assert set(tmp_path.iterdir()) == {plain, packed, target}
