"""The file system `lanezip` does what the store beneath would do, and its callers can tell."""

import bz2
import gzip
import inspect
import io
import lzma
import os
import pickle
import shutil
import tarfile
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import duckdb
import fsspec
import pandas as pd
import pytest
import zarr
from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem
from s3 import Store
from samples import TEXT

import lanezip
import lanezip.dask
from lanezip._filesystem import LanezipFileSystem

ROWS = pd.DataFrame({"stop": ["a", "b", "c"] * 4, "delay": range(12)})

Place = tuple[AbstractFileSystem, AbstractFileSystem, str]


@pytest.fixture(params=["file", "memory", "s3", "dir", "simplecache"])
def place(request: pytest.FixtureRequest, tmp_path: Path) -> Place:
    """Our file system, the store beneath it, and an empty folder."""
    root = str(tmp_path / "root")
    if request.param == "s3":
        s3 = request.getfixturevalue("s3")
        store, root = s3.fs, f"{s3.bucket}/root"
    elif request.param == "dir":
        store, root = fsspec.filesystem("dir", path=str(tmp_path), target_protocol="file"), "root"
    elif request.param == "simplecache":
        store = fsspec.filesystem("simplecache", target_protocol="file", skip_instance_cache=True)
    else:
        store = fsspec.filesystem(request.param)
    fs = fsspec.filesystem("lanezip", fs=store, level=1)
    fs.makedirs(f"{root}/sub", exist_ok=True)
    return fs, store, root


def test_every_method_of_fsspec_is_accounted_for() -> None:
    """A method that a later fsspec adds must be given to the store, or listed here."""
    through_ours = """cat cat_ranges get put head tail pipe read_block read_bytes read_text size
        sizes write_bytes write_text get_mapper"""
    aliases = "cp delete disk_usage download listdir makedir mkdirs move rename stat upload"
    of_the_object = """clear_instance_cache current from_dict from_json to_dict to_json
        start_transaction end_transaction"""
    methods = {name for name, _ in inspect.getmembers(AbstractFileSystem, inspect.isroutine)}
    inherited = {name for name in methods - vars(LanezipFileSystem).keys() if name[0] != "_"}
    assert inherited == {*through_ours.split(), *aliases.split(), *of_the_object.split()}


# ---- Names ----


def test_moves_are_renames() -> None:
    fs = fsspec.filesystem("lanezip")
    os.mkdir("old")
    fs.pipe_file("old/a[1]", b"secret")
    os.chmod("old/a[1]", 0o400)
    os.symlink("nowhere", "old/link")
    before = os.stat("old/a[1]")
    fs.rename("lanezip://old", "lanezip://new")
    fs.mv(path1="new/a[1]", path2="new/b")
    after = os.stat("new/b")
    assert (after.st_ino, after.st_mode) == (before.st_ino, before.st_mode)
    assert fs.lexists("lanezip://new/link")
    assert not fs.exists("lanezip://new/link")


def test_foreign_files_are_handled_by_name(place: Place) -> None:
    fs, store, root = place
    store.pipe_file(f"{root}/foreign", b"plain text")
    fs.pipe_file(f"{root}/ours", TEXT)
    fs.copy(f"{root}/foreign", f"{root}/sub/")
    assert store.cat_file(f"{root}/sub/foreign") == b"plain text"
    assert fs.checksum(f"{root}/foreign") == store.checksum(f"{root}/foreign")
    assert fs.du(root) == len(TEXT) + 20
    assert fs.du(root, total=False, maxdepth=1) == {
        f"{root}/foreign": 10,
        f"{root}/ours": len(TEXT),
    }
    assert fs.tree(root) == store.tree(root)
    assert "foreign (10B)" in fs.tree(root, display_size=True)
    assert list(fs.walk(root)) == list(store.walk(root))
    assert next(fs.walk(root, detail=True))[2]["ours"]["size"] == len(TEXT)


def test_walk_can_be_pruned_and_fetches_no_size(s3: Store) -> None:
    fs = fsspec.filesystem("lanezip", fs=s3.fs)
    for name in "a", "b", "kept/c", "pruned/d":
        fs.pipe_file(s3.url(name), b"rows")
    s3.requests.clear()
    seen = []
    for _, folders, files in fs.walk(s3.bucket):
        folders[:] = [name for name in folders if name != "pruned"]
        seen += files
    assert seen == ["a", "b", "c"]
    assert {request.path.strip("/") for request in s3.requests} == {s3.bucket}


def test_touch_and_files_of_no_bytes() -> None:
    fs = fsspec.filesystem("lanezip")
    fs.pipe_file("a", b"rows")
    os.utime("a", (0, 0))
    fs.touch("a", truncate=False)
    assert os.path.getmtime("a") > 0
    assert fs.cat_file("a") == b"rows"
    fs.touch("a")
    assert lanezip.decompress(Path("a").read_bytes()) == b""
    Path("b").touch()
    assert fs.cat_file("b") == fs.tail("b") == fs.read_block("b", 0, 5) == b""


def test_a_file_is_not_copied_onto_itself() -> None:
    fs = fsspec.filesystem("lanezip")
    fs.pipe_file("a", b"rows")
    for copy in fs.get, fs.put:
        with pytest.raises(shutil.SameFileError):
            copy("a", "./a")
    assert fs.cat_file("a") == b"rows"


# ---- URLs ----


def test_a_relative_path_is_made_absolute_at_once(tmp_path: Path) -> None:
    for url in "lanezip://a", "lanezip::./a", "lanezip::file://a", "simplecache::lanezip://a":
        assert fsspec.url_to_fs(url)[1] == str(tmp_path / "a")
    ROWS.to_parquet("lanezip://table", partition_cols=["stop"])
    assert pd.read_parquet("lanezip://table").delay.sum() == ROWS.delay.sum()
    later = fsspec.open("lanezip://a", "wb")
    os.chdir("table")
    with later:
        assert (tmp_path / "a").exists()


def test_a_path_on_another_store_is_left_alone() -> None:
    assert fsspec.url_to_fs("lanezip://top/a::memory://")[1] == "top/a"
    assert fsspec.url_to_fs("lanezip://top/a", target_protocol="memory")[1] == "top/a"
    assert fsspec.url_to_fs("lanezip://top/a", fs=fsspec.filesystem("memory"))[1] == "top/a"


@pytest.mark.parametrize("place", ["file", "memory", "s3"], indirect=True)
def test_a_url_leads_back_to_its_file(place: Place) -> None:
    fs, store, root = place
    fs.pipe_file(f"{root}/a", b"rows")
    url = fs.unstrip_protocol(f"{root}/a")
    assert (fs._strip_protocol(url), fs.unstrip_protocol(url)) == (f"{root}/a", url)
    with fsspec.open(url, **store.storage_options) as file:
        assert file.read() == b"rows"


@pytest.mark.parametrize("place", ["file", "memory", "s3"], indirect=True)
@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_duckdb_writes_and_reads(place: Place, kind: str) -> None:
    fs, store, root = place
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(config=offline) as database:
        database.register_filesystem(fs)
        for name, count in ("a", 5), ("a", 3000), ("b", 2000):
            url = f"lanezip://{root}/{name}.lnz"
            database.execute(f"copy (from range({count})) to '{url}' (format {kind})")
        query = f"select count(*), max(range) from read_{kind}('lanezip://{root}/*.lnz')"
        assert database.execute(query).fetchone() == (5000, 2999)
    start = b"range\n0\n" if kind == "csv" else b"PAR1"
    assert lanezip.decompress(store.cat_file(f"{root}/a.lnz")).startswith(start)


# ---- Transactions ----


def write_and_leave_open(fs: AbstractFileSystem, root: str) -> list[Any]:
    fs.pipe_file(f"{root}/closed", b"new")
    files = [fs.open(f"{root}/{mode}", mode) for mode in ("wb", "ab", "xb", "w")]
    for file, data in zip(files, [b"new", b"new", b"new", "new"], strict=True):
        file.write(data)
    return files


def contents(fs: AbstractFileSystem, root: str) -> dict[str, bytes]:
    fs.invalidate_cache()
    return {os.path.basename(path): fs.cat_file(path) for path in fs.find(root)}


@pytest.mark.parametrize("place", ["file", "memory", "s3", "dir"], indirect=True)
@pytest.mark.parametrize("owner", [0, 1], ids=["ours", "the store's"])
def test_a_transaction_commits_all_or_nothing(place: Place, owner: int) -> None:
    fs, _, root = place
    old = dict.fromkeys(["closed", "wb", "ab", "w"], b"old")
    fs.pipe({f"{root}/{name}": data for name, data in old.items()})

    transaction = place[owner].start_transaction()
    files = write_and_leave_open(fs, root)
    transaction.complete(commit=False)
    assert contents(fs, root) == old

    with place[owner].transaction:
        files = write_and_leave_open(fs, root)
        assert contents(fs, root) == old
    assert all(file.closed for file in files)
    assert contents(fs, root) == dict.fromkeys([*old, "xb"], b"new") | {"ab": b"oldnew"}


def test_one_file_that_fails_keeps_all_from_the_store(place: Place) -> None:
    fs, _, root = place
    fs.start_transaction()
    fs.pipe_file(f"{root}/good", b"new")
    file = fs.open(f"{root}/bad", "wb", method="wavelet")
    file.write(b"no image")
    with pytest.raises(ValueError, match="PGM"):
        file.close()
    with pytest.raises(OSError, match="bad cannot be committed"):
        fs.end_transaction()
    assert fs.find(root) == []


def test_text_that_fsspec_holds_back_is_committed() -> None:
    with fsspec.filesystem("lanezip").transaction:
        file = fsspec.open("lanezip://a", "wt").open()
        file.write("new")
        assert os.listdir() == []
    assert lanezip.decompress(Path("a").read_bytes()) == b"new"


def test_a_missing_folder_is_found_before_the_first_commit() -> None:
    fs = fsspec.filesystem("lanezip")
    with pytest.raises(FileNotFoundError), fs.transaction:
        fs.pipe({"a": b"new", "missing/b": b"new"})
    assert os.listdir() == []


# ---- Compressing twice ----


def test_bz2_inside_bz2_is_refused() -> None:
    Path("old.bz2").write_bytes(b"kept")
    for name in "old", "new":
        with pytest.raises(ValueError, match=f"{name}.*compressed twice"):
            ROWS.to_csv(f"lanezip://{name}.bz2")
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {"old.bz2": b"kept"}


@pytest.mark.parametrize("suffix", ["gz", "xz", "zst", "zip", "GZ"])
def test_other_suffixes_that_make_pandas_compress_warn(suffix: str) -> None:
    with pytest.warns(RuntimeWarning, match=f"a.{suffix}.*compressed again"):
        ROWS.to_csv(f"lanezip://a.{suffix}", index=False)
    assert pd.read_csv(f"lanezip://a.{suffix}").equals(ROWS)


@pytest.mark.filterwarnings("ignore:.*compressed again")
def test_a_caller_may_compress_too() -> None:
    fs = fsspec.filesystem("lanezip")
    with fs.open("a.zip", "wb") as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a", "b")
    assert zipfile.ZipFile(io.BytesIO(fs.cat("a.zip"))).read("a") == b"b"
    with fsspec.open("lanezip://a.gz", "wt", compression="infer") as file:
        file.write("text")
    assert gzip.decompress(fs.cat("a.gz")) == b"text"


@pytest.mark.parametrize(
    "layers", ["buffer", "gzip", "bz2 buffer", "buffer gzip xz text", "zip", "tar"]
)
def test_a_transaction_finishes_the_writers_over_a_file(layers: str) -> None:
    def member(archive: Any) -> Any:
        archive.addfile(tarfile.TarInfo("new"))
        return archive

    kinds: dict[str, Any] = {
        "buffer": (io.BufferedWriter, bytes),
        "text": (lambda file: io.TextIOWrapper(file, "ascii"), bytes),
        "gzip": (lambda file: gzip.GzipFile(fileobj=file, mode="wb"), gzip.decompress),
        "bz2": (lambda file: bz2.BZ2File(file, "wb"), bz2.decompress),
        "xz": (lambda file: lzma.LZMAFile(file, "wb"), lzma.decompress),  # noqa: SIM115
        "zip": (
            lambda file: zipfile.ZipFile(file, "w").open("a", "w"),  # noqa: SIM115
            lambda data: zipfile.ZipFile(io.BytesIO(data)).read("a"),
        ),
        "tar": (
            lambda file: member(tarfile.open(fileobj=file, mode="w|gz")),  # noqa: SIM115
            lambda data: tarfile.open(fileobj=io.BytesIO(data)).getnames()[0].encode(),  # noqa: SIM115
        ),
    }
    fs = fsspec.filesystem("lanezip")
    with fs.transaction:
        file = fs.open("a", "wb")
        for layer in layers.split():
            file = kinds[layer][0](file)
        if layers != "tar":
            file.write("new" if "text" in layers else b"new")
    data = fs.cat("a")
    for layer in layers.split():
        data = kinds[layer][1](data)
    assert data == b"new"


def test_a_writer_of_an_unknown_kind_stops_a_transaction() -> None:
    class Hoarder:
        def __init__(self, file: Any) -> None:
            self.file = file

        def write(self, data: bytes) -> None: ...
        def close(self) -> None: ...

    fs = fsspec.filesystem("lanezip")
    fs.pipe_file("a", b"old")
    fs.start_transaction()
    fs.pipe_file("b", b"new")
    hoarder = Hoarder(fs.open("a", "wb"))
    hoarder.write(b"new")
    with pytest.raises(OSError, match=r"a cannot be committed.*Hoarder"):
        fs.end_transaction()
    assert (os.listdir(), fs.cat("a")) == (["a"], b"old")


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        (["s/a", "s/t/b"], ["d/x", "d/y"], "d/x d/y"),
        (["s/a", "s/t/b"], "d/", "d/a d/b"),
        ("s/", "d/", "d/a d/t/b"),
        ("s", "d/", "d/s/a d/s/t/b"),
        ("s/", "new/", "new/a new/t/b"),
        ("s/*", "d/", "d/a d/t/b"),
        ("s/a", "new/", "new/a s/t/b"),
    ],
)
def test_moves_of_lists_globs_and_contents(
    place: Place, source: Any, target: Any, expected: str
) -> None:
    fs, store, root = place
    if "s3" in store.protocol and source in ("s", "s/", "s/*"):
        pytest.skip("s3fs's own mv fails on a folder that has no key")

    def placed(path: Any) -> Any:
        return f"{root}/{path}" if isinstance(path, str) else list(map(placed, path))

    for name in "s/a", "s/t/b", "d/keep":
        fs.makedirs(placed(os.path.dirname(name)), exist_ok=True)
        fs.pipe_file(placed(name), b"data")
    fs.mv(placed(source), placed(target), recursive=True)
    assert set(fs.find(root)) == set(placed([*expected.split(), "d/keep"]))


def test_a_move_of_several_keeps_modes_and_loses_nothing() -> None:
    fs = fsspec.filesystem("lanezip")
    fs.pipe({"a": b"a", "b": b"b"})
    os.chmod("a", 0o600)
    for targets in ["b", "a"], ["c", "c"], ["c"]:
        with pytest.raises(ValueError, match="cannot move"):
            fs.mv(["a", "b"], targets)
    with pytest.raises(FileNotFoundError):
        fs.mv(["a", "missing"], ["c", "d"])
    fs.mv(["a", "b"], ["c", "d"])
    assert (os.stat("c").st_mode & 0o777, fs.cat("c"), fs.cat("d")) == (0o600, b"a", b"b")


def test_a_configured_store_is_not_taken_for_the_disk(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(fsspec.config.conf, "lanezip", {"target_protocol": "memory"})
    assert fsspec.url_to_fs("lanezip://x/y")[1] == "x/y"
    assert fsspec.url_to_fs("lanezip://x/y", target_protocol="file")[1] == os.path.abspath("x/y")


@pytest.mark.parametrize("variable", ["kw", "previous_bit", "out"])
def test_a_parser_with_other_variables_leaves_the_path(variable: str) -> None:
    parser = fsspec.core._un_chain
    code = parser.__code__
    names = tuple("renamed" if name == variable else name for name in code.co_varnames)
    assert "renamed" in names
    changed = type(parser)(code.replace(co_varnames=names), vars(fsspec.core))
    assert changed("lanezip://x/y::memory://", {})[0][0] == "x/y"


def test_compressing_once_or_on_purpose_works() -> None:
    Path("a.bz2").write_bytes(b"old")
    ROWS.to_csv("lanezip://a.bz2", compression=None)
    assert bz2.decompress(Path("a.bz2").read_bytes()).decode() == ROWS.to_csv()
    fs, packed = fsspec.filesystem("lanezip"), gzip.compress(b"rows")
    with pytest.warns(RuntimeWarning, match="b.gz.*compressed again"):
        fs.pipe_file("b.gz", packed)
    assert fs.cat_file("b.gz") == packed
    Path("plain").write_bytes(TEXT)
    lanezip.dask.compress("plain", "lanezip://c.lnz")
    assert fs.cat_file("c.lnz") == TEXT


# ---- Threads ----


class OneConnection(LocalFileSystem):
    """Notes two calls at once, which would garble a real connection."""

    protocol = "ftp"
    cachable = False

    def __init__(self) -> None:
        super().__init__()
        self.line, self.clashes = threading.Lock(), 0

    def _open(self, *arguments: Any, **options: Any) -> Any:
        if self.line.acquire(blocking=False):
            time.sleep(0.002)  # invites another thread in
            self.line.release()
        else:
            self.clashes += 1
        return super()._open(*arguments, **options)


class Unknown(OneConnection):
    protocol = "unheard-of"


@pytest.mark.parametrize("kind", [OneConnection, Unknown])
def test_a_listing_starts_threads_only_where_that_is_safe(kind: type[OneConnection]) -> None:
    fs = fsspec.filesystem("lanezip", fs=(store := kind()))
    fs.pipe({str(number): b"rows" for number in range(20)})
    assert fs.du(".") == 80
    assert store.clashes == 0


def test_the_callers_threads_take_turns_at_a_serial_store(monkeypatch: pytest.MonkeyPatch) -> None:
    fs = fsspec.filesystem("lanezip", fs=(store := OneConnection()), block_size=8192)
    fs.pipe_file("a", TEXT)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(fs.cat_file, ["a"] * 12)) == {TEXT}
    monkeypatch.setattr(
        store, "cat_file", lambda *a, **k: AbstractFileSystem.cat_file(store, *a, **k)
    )
    monkeypatch.setattr(lanezip.dask._paths, "expand", lambda *_: (store, [os.path.abspath("a")]))
    lines = lanezip.dask.read_text("a", blocksize=30_000)
    assert "".join(lines.compute(scheduler="threads", num_workers=4)) == TEXT.decode()
    assert store.clashes == 0


# ---- Wrapping, and being wrapped ----


def test_a_store_is_given_in_one_way() -> None:
    with pytest.raises(ValueError, match="target_protocol"):
        fsspec.filesystem("lanezip", fs=LocalFileSystem(), target_protocol="memory")
    with pytest.raises(ValueError, match="anon"):
        fsspec.filesystem("lanezip", fs=LocalFileSystem(), anon=True)


def test_a_rewritten_archive_is_opened_afresh() -> None:
    for data in b"first", b"a longer one":
        with zipfile.ZipFile("a.zip", "w") as archive:
            archive.writestr("member", lanezip.compress(data))
        with fsspec.open("lanezip::zip://member::a.zip") as file:
            assert file.read() == data


@pytest.mark.parametrize("cache", ["blockcache", "filecache", "simplecache"])
@pytest.mark.parametrize("chain", ["{}::lanezip", "lanezip::{}"])
def test_a_cache_serves_above_or_below(s3: Store, cache: str, chain: str, tmp_path: Path) -> None:
    s3.fs.pipe_file(s3.url("a"), lanezip.compress(TEXT, 1, block_size=8192))
    options = {"s3": s3.options, cache: {"cache_storage": str(tmp_path)}}
    for _ in range(2):
        s3.requests.clear()
        with fsspec.open(f"{chain.format(cache)}::{s3.url('a')}", **options) as file:
            file.seek(100_000)
            assert file.read() == TEXT[100_000:]
    assert not [request for request in s3.requests if request.method == "GET"]


@pytest.mark.parametrize("store", ["file", "memory"])
@pytest.mark.parametrize("chain", ["blockcache::lanezip", "lanezip::blockcache"])
def test_blockcache_over_a_store_at_hand(store: str, chain: str, tmp_path: Path) -> None:
    for name, data in ("a.lnz", TEXT), ("a.bz2", b"no index"), ("empty", b""):
        with fsspec.open(f"{chain}::{store}://{tmp_path}/{name}", "wb") as file:
            file.write(data)
        with fsspec.open(f"{chain}::{store}://{tmp_path}/{name}") as file:
            assert file.read() == data


def test_an_open_reader_can_be_sent(place: Place) -> None:
    fs, _, root = place
    fs.pipe_file(f"{root}/a", TEXT, block_size=5 << 20)
    with fs.open(f"{root}/a", threads=1) as file:
        first = file.readline()
        with pickle.loads(pickle.dumps(file)) as twin:
            assert first + twin.read() == first + file.read() == TEXT
    with fs.open(f"{root}/b", "wb") as file, pytest.raises(TypeError):
        pickle.dumps(file)


def test_zarr_and_asynchronous_stores(s3: Store) -> None:
    url = f"lanezip::{s3.url('grid')}"
    zarr.create_array(url, data=ROWS.delay.to_numpy(), chunks=(5,), storage_options=s3.options)
    assert zarr.open_array(url, storage_options={"s3": s3.options})[11] == 11
    fs = fsspec.filesystem("lanezip", fs=fsspec.filesystem("s3", asynchronous=True, **s3.options))
    assert b"shape" in fs.cat_file(s3.url("grid/zarr.json"))
