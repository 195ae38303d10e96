"""The tool under bzip2's names, against the real program."""

import bz2
import os
import pty
import shutil
import subprocess
from pathlib import Path

import pytest
from tool import BUILD, PATIENCE, PROGRAM, TEXT, compress, faulty_disk, flip, names, needs

PACKED = bz2.compress(TEXT)
FILES = {
    "a": TEXT,
    "b": b"short\n",
    "empty": b"",
    "hard": b"linked\n",
    "z.bz2": PACKED,
    "two.bz2": PACKED + bz2.compress(b"") + bz2.compress(b"more"),
    "cut.bz2": PACKED[:100],
    "crc.bz2": flip(bz2.compress(b"short\n"), 11),
    "junk.bz2": PACKED + b"junk",
    "plain.bz2": b"plain\n",
    "void.bz2": b"",
}

# One shell command a line, each run among fresh copies of FILES.
COMMANDS = """
bzip2 a b empty
bzip2 -k a
bzip2 a -1v --keep
bzip2 -c a b
bzip2 <a
bzip2 <empty
bzip2 - a
bzip2 -c - <a
bzip2 -- -
mv a ./-; mv b ./-k; bzip2 -- - -k
bzip2 nope a
bzip2 folder a
bzip2 -cf folder
bzip2 z.bz2 a
bzip2 -q z.bz2
bzip2 -cf z.bz2
mv a a.tbz; mv b b.bz; bzip2 a.tbz b.bz
cp -p b a.bz2; bzip2 a b
cp -p b a.bz2; bzip2 -f a
ln -s nope a.bz2; bzip2 a
ln -s b a.bz2; bzip2 -f a
bzip2 soft
bzip2 -k soft
bzip2 -f soft
bzip2 -c soft hard
bzip2 -k hard
bzip2 -f hard
bzip2 -c a b >/dev/full
bzip2 -s -c a
bzip2 -s1 -c a
bzip2 -c --fast -9 a
bzip2 -c -1 --best --small a
bzip2 -v --repetitive-best --repetitive-fast --exponential --compress --stdout a
BZIP2=-1 BZIP=-2 bzip2 -c a
BZIP=-2 bzip2 -3 -c a
BZIP2=' -k  b' bzip2 a
bzip2 -x a
bzip2 -0 a
bzip2 --std a
bzip2 -h a
bzip2 --help -x
bzip2 -V a
bzip2 --license a
bzip2 -ct z.bz2
bzip2 -td z.bz2
bzip2 -dz a
bzip2 --decompress -z z.bz2
bunzip2 z.bz2 two.bz2
bunzip2 -kvs z.bz2
bunzip2 <two.bz2
bunzip2 -z a
cp -p z.bz2 x.tbz2; cp -p z.bz2 y.tbz; cp -p z.bz2 w.bz; bunzip2 x.tbz2 y.tbz w.bz
mv z.bz2 z; bunzip2 z
mv z.bz2 z; bunzip2 -q z
mv z.bz2 a.bz2; bunzip2 a.bz2 two.bz2
mv z.bz2 b.bz2; bunzip2 --force b.bz2
ln -s z.bz2 link.bz2; bunzip2 link.bz2
ln -s z.bz2 link.bz2; bunzip2 -f link.bz2
bunzip2 a
bunzip2 cut.bz2 z.bz2
bunzip2 z.bz2 crc.bz2 two.bz2
bunzip2 void.bz2 z.bz2
bunzip2 plain.bz2 nope z.bz2
bunzip2 -f plain.bz2
chmod 600 junk.bz2; bunzip2 junk.bz2
chmod 600 junk.bz2; bunzip2 -q junk.bz2
bzcat z.bz2 two.bz2
cat two.bz2 | bzcat
bzcat -z a
bzcat -t z.bz2
bzcat -t <z.bz2
bzcat a z.bz2
bzcat crc.bz2 z.bz2
bzip2 -cdf a z.bz2 b
bzip2 -cdf <a
bzip2 -cdf empty
printf BZ >b; bzip2 -cdf b; status=$?; rm b; exit $status
printf BZh0 >b; bzip2 -cdf b; status=$?; rm b; exit $status
bzip2 -t z.bz2 two.bz2
bzip2 -tv z.bz2
bzip2 -t junk.bz2
bzip2 -t crc.bz2 nope z.bz2
bzip2 -t nope folder
bzip2 -tf plain.bz2
bzip2 --test <cut.bz2
""".strip().splitlines()


@pytest.fixture(scope="session")
def links(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("links")
    for name in ("bzip2", "bunzip2", "bzcat"):
        (folder / name).symlink_to(PROGRAM)
    return folder


def meaning(data: bytes) -> object:
    """Two encoders may choose different bytes, but not a different level or content."""
    try:
        return data[:4], bz2.decompress(data)
    except (OSError, ValueError):  # plain or damaged
        return data


def describe(path: Path) -> object:
    if path.is_symlink():
        return path.readlink()
    if path.is_dir():
        return "folder"
    return meaning(path.read_bytes()), path.stat().st_mode, path.stat().st_mtime


def outcome(command: str, folder: Path, search_path: str) -> dict[str, object]:
    (folder / "folder").mkdir(parents=True)
    for name, data in FILES.items():
        (folder / name).write_bytes(data)
        (folder / name).chmod(0o640)
        os.utime(folder / name, (1e9, 1e9))
    (folder / "soft").symlink_to("b")
    (folder / "twin").hardlink_to(folder / "hard")
    result = subprocess.run(
        ["sh", "-c", command],
        cwd=folder,
        env=os.environ | {"PATH": search_path},
        input=b"",
        capture_output=True,
        timeout=PATIENCE,
    )
    return {
        "status": result.returncode,
        "output": meaning(result.stdout),
        "has a message": bool(result.stderr),
    } | {f"file {path.name}": describe(path) for path in folder.iterdir()}


def lanebzip2(*arguments: str, status: int = 0, **options: object) -> bytes:
    defaults = {"input": b"", "capture_output": True, "timeout": PATIENCE}
    result = subprocess.run([BUILD / "lanebzip2", *arguments], **defaults | options)
    assert result.returncode == status, result.stderr
    assert status == 0 or result.stderr.startswith(b"lanebzip2: ")
    return result.stdout


@needs("bzip2")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_does_what_it_does_with_bzip2(command: str, links: Path) -> None:
    ours = outcome(command, Path("ours"), f"{links}:{os.defpath}")
    assert ours == outcome(command, Path("theirs"), os.defpath)


@needs("bzip2")
@pytest.mark.parametrize("command", ["bzip2 -c", "bzip2 -cf", "bzip2 -d", "bzip2 -tf"])
def test_a_terminal_is_refused_as_by_bzip2(command: str, links: Path) -> None:
    controller, terminal = pty.openpty()
    with open(controller, "rb"), open(terminal, "rb") as stream:
        for program in (shutil.which("bzip2", path=os.defpath), links / "bzip2"):
            result = subprocess.run(
                command.split(),
                executable=program,
                stdin=subprocess.DEVNULL if "-c" in command else stream,
                stdout=stream,
                stderr=subprocess.PIPE,
                timeout=PATIENCE,
            )
            assert result.returncode == 1
            assert b"terminal" in result.stderr


@needs("bzip2")
def test_samples_decode_as_with_bzip2() -> None:
    root = os.environ.get("LANEZIP_TEST_DATA")
    samples = sorted(Path(root, "bz2-samples").glob("*")) if root else []
    if not samples:
        pytest.skip("LANEZIP_TEST_DATA does not hold bz2-samples")
    for sample in samples:
        theirs, *ours = (
            subprocess.run([program, "-dc", sample], capture_output=True, timeout=PATIENCE)
            for program in (shutil.which("bzip2", path=os.defpath), BUILD / "lanebzip2", PROGRAM)
        )
        for result in ours:
            assert result.returncode == theirs.returncode, sample
            same_output = result.stdout == theirs.stdout  # too large for pytest to explain
            assert same_output, sample


def test_thread_flags() -> None:
    expected = compress(TEXT, "--format", "bz2", "-3")
    for words in ("-3 -n 2", "-3n1", "-p2 -3"):
        assert lanebzip2(*words.split(), input=TEXT) == expected
    for words in ("-n", "-n x", "-p", "-p2x", "-n -1"):
        lanebzip2(*words.split(), status=1)


def test_only_bz2_is_read(compressed_text: bytes) -> None:
    assert lanebzip2("-d", input=compressed_text, status=2) == b""
    assert lanebzip2("-df", input=compressed_text) == compressed_text


def test_force_does_not_repeat_a_stream_with_trailing_bytes() -> None:
    assert lanebzip2("-df", input=FILES["junk.bz2"]) == TEXT


@pytest.mark.parametrize("call", ["fsync", "close"])
def test_a_source_outlives_a_faulty_disk(plain: Path, call: str) -> None:
    Path("plain.bz2").write_bytes(b"older")
    lanebzip2("-f", "plain", status=1, env=faulty_disk(call))
    assert names() == {"plain", "plain.bz2"}
    assert plain.read_bytes() == TEXT
    assert Path("plain.bz2").read_bytes() == b"older"


def test_a_source_outlives_an_output_that_is_no_file(plain: Path) -> None:
    Path("plain.bz2").symlink_to(os.devnull)
    lanebzip2("-f", "plain")
    assert plain.read_bytes() == TEXT


def test_a_fifo_is_refused_without_waiting_for_its_writer() -> None:
    os.mkfifo("pipe")
    lanebzip2("pipe", status=1)
    assert names() == {"pipe"}
