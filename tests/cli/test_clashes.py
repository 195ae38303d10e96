"""No output replaces an input or another output of its run, whatever the flags."""

import bz2
import os
import random
import subprocess
from pathlib import Path

import pytest
from tool import BUILD, PATIENCE, PROGRAM, compress, decompress, lanezip, names, refusal


def run(program: str, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    command = [BUILD / program, *arguments]
    return subprocess.run(command, input=b"", capture_output=True, timeout=PATIENCE)


def write_bz2(*paths: str) -> None:
    for path in paths:
        Path(path).write_bytes(bz2.compress(path.encode()))


@pytest.mark.parametrize("command", ["lanezip -df --rm", "lanezip -d --rm", "lanebzip2 -df"])
@pytest.mark.parametrize("spelling", ["", "./", "here/"])
def test_two_sources_of_one_name_both_stay(command: str, spelling: str) -> None:
    write_bz2("a.bz2", "x.tbz", "b.bz2", "x.tar.bz2", "c.bz2")
    Path("here").symlink_to(".")
    result = run(*command.split(), "a.bz2", "x.tbz", "b.bz2", f"{spelling}x.tar.bz2", "c.bz2")
    assert result.returncode == 1
    assert b"x.tar: is the output of x.tbz" in result.stderr
    assert set(os.listdir()) == {"a", "b", "c", "here", "x.tar", "x.tbz", "x.tar.bz2"}
    assert Path("x.tar").read_bytes() == b"x.tbz"


@pytest.mark.parametrize(
    "command",
    [
        "lanezip -f --format=bz2 x x.bz2",
        "lanezip -f --format=bz2 x.bz2 x",
        "lanezip -f --format=bz2 x soft",
        "lanezip -f --format=bz2 x hard",
        "lanezip -df x.bz2.bz2 x.bz2",
        "lanezip -drf .",
        "lanebzip2 -f x x.bz2",
        "lanebzip2 -dkf x.bz2.bz2 x.bz2",
    ],
)
def test_an_input_is_not_replaced(command: str) -> None:
    write_bz2("x", "x.bz2", "x.bz2.bz2")
    Path("soft").symlink_to("x.bz2")
    Path("hard").hardlink_to("x.bz2")
    result = run(*command.split())
    assert result.returncode == 1
    assert b"x.bz2: is one of the inputs" in result.stderr
    assert bz2.decompress(Path("x.bz2").read_bytes()) == b"x.bz2"


def test_standard_streams_and_the_list_are_not_replaced(plain: Path) -> None:
    other = Path("plain.lnz")
    other.write_text("plain\n")
    assert "the list of inputs" in refusal("-f", "--files-from", other)
    with other.open("rb") as source, other.open("ab") as appended:
        assert "one of the inputs" in refusal("-f", plain, "-", stdin=source)
        assert other.read_text() == "plain\n"
        assert "standard output" in refusal("-f", "-", plain, stdout=appended)


def test_a_file_may_be_named_twice(plain: Path) -> None:
    assert lanezip("-rf", plain, "./plain", ".").stderr == b""
    assert names() == {"plain", "plain.lnz"}


def test_a_name_that_is_used_again_is_another_input() -> None:
    Path("x.lnz").write_bytes(compress(b"first"))
    Path("x.lnz.lnz").write_bytes(compress(compress(b"second")))
    assert "the output of x.lnz" in refusal("-df", "--rm", "x.lnz", "x.lnz.lnz", "x.lnz")
    assert Path("x").read_bytes() == b"first"
    assert decompress(Path("x.lnz").read_bytes()) == b"second"


PACKED_SUFFIXES = (".lnz", ".bz2", ".tbz")
NAMES = [
    "x",
    "x.lnz",
    "x.bz2",
    "x.lnz.lnz",
    "x.bz2.lnz",
    "x.lnz.bz2",
    "x.tar",
    "x.tbz",
    "x.tar.lnz",
]
FOLDERS = ["d", "d/d", "e", "e/d"]


def plant_tree(generator: random.Random) -> list[Path]:
    """Each file has a content of its own, packed as its name says, or is a link to another."""
    files: list[Path] = []
    for folder in FOLDERS:
        Path(folder).mkdir()
        for name in generator.sample(NAMES, generator.randint(1, 6)):
            path = Path(folder, name)
            if files and generator.random() < 0.15:
                link = generator.choice([path.symlink_to, path.hardlink_to])
                link(generator.choice(files).resolve())
            else:
                data = str(path).encode()
                for suffix in path.suffixes:
                    if suffix in PACKED_SUFFIXES:
                        data = compress(data, "-1") if suffix == ".lnz" else bz2.compress(data)
                path.write_bytes(data)
            files.append(path)
    return files


def content(data: bytes) -> bytes:
    while data.startswith((b"\x89LNZ", b"BZh")):
        data = bz2.decompress(data) if data.startswith(b"BZh") else decompress(data)
    return data


def draw_flags(generator: random.Random) -> list[str]:
    odds = {"-d": 0.6, "-r": 0.7, "-f": 0.8, "--rm": 0.7, "-k": 0.1}
    odds[f"--output-dir={generator.choice(['.', 'd', 'e', 'new'])}"] = 0.35
    odds[f"--format={generator.choice(['lnz', 'bz2'])}"] = 0.3
    return [flag for flag, chance in odds.items() if generator.random() < chance]


def is_found(path: Path, flags: list[str]) -> bool:
    """Whether -r must take the file for an input."""
    if path.is_symlink():
        return False
    suffixes = (".bz2", ".tbz") if "--format=bz2" in flags else (".lnz",)
    if "-d" not in flags:
        return path.suffix not in suffixes
    return path.suffix in (suffixes if "--format" in " ".join(flags) else PACKED_SUFFIXES)


@pytest.mark.parametrize("seed", range(60))
def test_every_content_outlives_a_run_over_a_random_tree(seed: int) -> None:
    generator = random.Random(seed)
    files = plant_tree(generator)
    flags = draw_flags(generator)
    roots = generator.sample(FOLDERS, generator.randint(0, 2))
    named = generator.choices(files, k=generator.randint(1, 8))
    words = [generator.choice(["", "./", "e/../"]) + str(path) for path in [*roots, *named]]
    generator.shuffle(words)

    found = [path for root in roots for path in files if path.is_relative_to(root)]
    inputs = named + [path for path in found if "-r" in flags and is_found(path, flags)]
    must_stay = {content(path.read_bytes()) for path in (inputs if "-f" in flags else files)}
    # A file that was no input may be replaced under -f, but never removed.
    bystanders = {path for path in files if path not in named + found}

    result = run(PROGRAM.name, "-1", *flags, *words)
    assert result.returncode in (0, 1, 2), result.stderr
    left = {content(path.read_bytes()) for path in Path().rglob("*") if path.is_file()}
    assert must_stay <= left, (flags, words)
    assert all(os.path.lexists(path) for path in bystanders), (flags, words)


@pytest.mark.parametrize("inputs", ["p q", "q p"])
def test_a_link_to_an_input_is_replaced(inputs: str) -> None:
    Path("p").write_bytes(b"p")
    Path("q").write_bytes(b"q")
    Path("p.lnz").symlink_to("q")
    lanezip("-f", *inputs.split())
    assert Path("q").read_bytes() == b"q"
    assert [decompress(Path(f"{name}.lnz").read_bytes()) for name in "pq"] == [b"p", b"q"]


@pytest.mark.parametrize("other", ["p.lnz", "far", "--files-from=far"])
def test_a_link_that_is_read_through_is_not_replaced(other: str) -> None:
    Path("p").write_bytes(b"p")
    Path("q").write_bytes(b"p")
    Path("p.lnz").symlink_to("q")
    Path("far").symlink_to("p.lnz")
    assert "cannot replace it" in refusal("-f", "p", other)
    assert Path("p.lnz").is_symlink()
