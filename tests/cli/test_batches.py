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


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("end", ["", "\n", "\r\n", "\0"])
def test_no_name_is_made_from_the_letters_of_a_wide_list(
    encoding: str, mark: str, end: str
) -> None:
    Path("work").mkdir()
    for name in ["a", "b", "N", "ab", "a.b", "上", "日a.本", "😀.b"]:
        Path("work", name).write_text(name)
    before = names()
    # No name here has a slash, which a fault would take for the root of the file system.
    for name in ["ab", "a.b", "b.a", "ax", "上", "日a.本", "😀.b"]:
        text = (mark + name + end).encode(encoding)
        if text == b"a\0x\0":
            continue  # as likely a true list, of which one file is missing
        assert "UTF-16" in refusal("-r", "--rm", "--files-from=-", input=text, cwd="work"), name
    assert names() == before


@pytest.mark.parametrize(
    "text", ["\ufeffa\nb\n", "a\r\n\r\nb\r\n", "\ufeffa\r\nb", "\ufeffa\0b\0", "a\0b\0"]
)
def test_marks_and_line_ends_are_no_part_of_a_name(text: str) -> None:
    Path("a").touch()
    Path("b").touch()
    lanezip("--files-from=-", "--output-dir=out", input=text.encode())
    assert files("out") == {"a.lnz", "b.lnz"}


@pytest.mark.parametrize("odd", ["a\r", "\ufeffa"])
def test_a_real_name_is_not_trimmed(odd: str) -> None:
    Path("a").touch()
    Path(odd).touch()
    lanezip("--files-from=-", "--output-dir=out", input=f"{odd}\n".encode())
    assert files("out") == {f"{odd}.lnz"}


def test_a_missing_name_does_not_make_a_list_wide() -> None:
    Path("a").touch()
    Path("b").touch()
    assert "missing" in refusal("--files-from=-", "--output-dir=out", input=b"a\0b\0missing\0")
    assert files("out") == {"a.lnz", "b.lnz"}


@pytest.mark.parametrize("text", [".中文", "/数据/a"])
def test_a_tree_beside_a_missing_name_is_refused(text: str) -> None:
    before = names()
    # Without -r, so that a fault cannot walk the root of the file system.
    assert "UTF-16" in refusal("--files-from=-", input=text.encode("utf-16-le"))
    assert names() == before


def test_a_missing_letter_does_not_stop_the_others() -> None:
    Path("a").touch()
    Path("b").touch()
    assert "c: cannot open" in refusal("--files-from=-", input=b"a\0b\0c\0")
    assert {"a.lnz", "b.lnz"} <= names()
