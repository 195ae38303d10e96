"""--output-dir and --files-from."""

import os
from pathlib import Path

import pytest
from tool import decompress, lanezip, names, refusal

TREE = ["src/a", "src/sub/a", "src/sub/deep/b"]


@pytest.fixture(autouse=True)
def _tree(_scratch_folder: None) -> None:
    for name in TREE:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(name)


def files(folder: str) -> set[str]:
    return {str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("root", "top"),
    [
        ("src", "src/"),
        ("src//", "src/"),
        ("{}/src", "src/"),
        ("src/../src", "src/"),
        ("src/.", ""),
        ("src/sub/..", ""),
    ],
)
def test_the_tree_is_mirrored_inside_the_directory(root: str, top: str) -> None:
    lanezip("-r", root.format(os.getcwd()), "--output-dir", "new/out")
    expected = {name.replace("src/", top) for name in TREE}
    assert files(".") == {*TREE, *(f"new/out/{name}.lnz" for name in expected)}
    lanezip("-dr", "--rm", "new/out/.", "--output-dir=back/")
    assert (files("back"), files("new")) == (expected, set())
    assert Path(f"back/{top}sub/a").read_text() == "src/sub/a"


@pytest.mark.parametrize("suffix", ["lnz", "bz2"])
def test_compressed_files_are_mirrored_too(suffix: str) -> None:
    lanezip(f"--format={suffix}", "src/a")
    assert lanezip(f"--format={suffix}", "-r", "src/.", "--output-dir=out").stderr == b""
    assert lanezip("-dr", "out/.", "--output-dir=back").stderr == b""
    assert files("back") == files("src")
    assert Path(f"back/a.{suffix}").read_bytes() == Path(f"src/a.{suffix}").read_bytes()


def test_what_a_mirror_leaves_out_is_named() -> None:
    lanezip("src/a")
    Path("src/link").symlink_to("a")
    warnings = lanezip("-dr", "src", "--output-dir=out").stderr.decode()
    assert files("out") == {"src/a"}
    assert all(f"{name}: left out" in warnings for name in [*TREE, "src/link"])


@pytest.mark.parametrize("directory", ["src/out", "src", "."])
def test_a_mirror_within_its_tree_is_not_mirrored_again(directory: str) -> None:
    lanezip("-r", "src", "--output-dir", directory)
    before = names()
    assert b"a.lnz: left out" in lanezip("-rf", "src", "--output-dir", directory).stderr
    assert names() == before


def test_a_private_directory_stays_private() -> None:
    Path("src/sub").chmod(0o700)
    lanezip("-r", "src", "--output-dir=out", umask=0o022)
    assert Path("out/src/sub").stat().st_mode & 0o777 == 0o700


def test_a_clash_loses_neither_file() -> None:
    assert "the output of src/a" in refusal("-f", "--rm", *TREE, "--output-dir=out")
    assert files(".") == {"out/a.lnz", "out/b.lnz", "src/sub/a"}
    assert decompress(Path("out/a.lnz").read_bytes()) == b"src/a"


def test_an_output_never_replaces_an_input() -> None:
    Path("src/a.lnz").write_text("older")
    assert "one of the inputs" in refusal("-f", "src/sub/a", "src/a.lnz", "--output-dir=src")
    assert Path("src/a.lnz").read_text() == "older"


@pytest.mark.parametrize("words", ["-c", "-o x", "-t", "-l", "-d --range 0:1", "--bench"])
def test_the_directory_needs_outputs_of_their_own(words: str) -> None:
    assert "--output-dir" in refusal("src/a", "--output-dir=out", *words.split())
    assert not Path("out").exists()


@pytest.mark.parametrize(("separator", "odd"), [("\n", " two words "), ("\0", "two\nlines")])
@pytest.mark.parametrize("source", ["-", "list"])
def test_names_come_from_a_list(source: str, separator: str, odd: str) -> None:
    listed = [odd, "-", "-d"]
    for name in listed:
        Path(name).write_text(name)
    text = separator.join(["", *listed]).encode()
    Path("list").write_bytes(text + separator.encode())
    lanezip("src/a", "--files-from", source, "--output-dir=out", input=text)
    assert files("out") == {f"{name}.lnz" for name in ["a", *listed]}


def test_an_empty_list_is_no_work() -> None:
    before = names()
    assert lanezip("--files-from", os.devnull, input=b"not read").stdout == b""
    assert names() == before


def test_trouble_with_a_list() -> None:
    assert "missing" in refusal("--files-from=missing")
    assert "both" in refusal("--files-from", "-", "-")
    assert "missing" in refusal("--files-from", "-", input=b"missing\nsrc/a\n")
    assert Path("src/a.lnz").exists()
