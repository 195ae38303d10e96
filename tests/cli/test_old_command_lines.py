"""The command lines in the manual of lanezip 1.1 do what that manual said."""

import bz2
import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest
from tool import BUILD, PATIENCE, TEXT, compress, decompress

RELEASE = Path(__file__).parents[1] / "releases/1.1"
LINES = [
    line.partition("#")[0].strip()
    for page in ("cli", "bzip2")
    for line in (RELEASE / f"{page}_examples.txt").read_text().splitlines()
    if line
]
# For each of those in turn, the file in which it must leave TEXT.
OUTPUTS = [
    "data.csv.lnz",
    "data.csv",
    "data.lnz",
    "consumed",
    "tree.tar.lnz",
    "stdout",
    "packed/logs/a.lnz",
    "log.lnz",
    "data.csv.bz2",
    "data.csv.lnz",
    "broken",
    "data.csv.lnz",
    "restored/b",
    "data.csv.bz2",
    "data.csv",
    "tree.tar.bz2",
    ".local/bin/bzcat",
]
# The manual's stand-ins for other programs.
FUNCTIONS = "producer() { cat data.csv; }; server() { producer; }; consumer() { cat >consumed; }"


def make_inputs(line: str, output: str) -> None:
    packed = compress(TEXT)
    files = dict.fromkeys(["data.csv", "tree/a", "logs/a"], TEXT)
    files |= dict.fromkeys(["data.csv.lnz", "data.lnz", "packed/b.lnz"], packed)
    files |= {"data.csv.bz2": bz2.compress(TEXT), "broken.lnz": packed[:-1]}
    if "--range 1G" in line:
        files["data.lnz"] = compress(bytes(1 << 20), "-1") * 1024 + packed
    files.pop(output, None)
    Path(".local/bin").mkdir(parents=True)
    for name, content in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content)


def text_in(path: Path) -> bytes:
    if path.name == "bzcat":
        return subprocess.check_output([path, "data.csv.bz2"], timeout=PATIENCE)
    content = {".lnz": decompress, ".bz2": bz2.decompress}.get(path.suffix, bytes)(
        path.read_bytes()
    )
    if ".tar" not in path.suffixes:
        return content
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        return archive.extractfile("tree/a").read()


@pytest.mark.parametrize(("line", "output"), list(zip(LINES, OUTPUTS, strict=True)))
def test_a_command_line(line: str, output: str) -> None:
    make_inputs(line, output)
    result = subprocess.run(
        ["bash", "-o", "pipefail", "-c", f"{FUNCTIONS}; exec >stdout; {line}"],
        env=os.environ | {"HOME": str(Path.cwd()), "PATH": f"{BUILD}:{os.environ['PATH']}"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=PATIENCE,
    )
    assert result.returncode == 0, result.stderr
    assert text_in(Path(output)) == (TEXT[:4096] if "--range" in line else TEXT)
    assert Path("data.csv").exists() != ("--rm" in line or line == "lanebzip2 data.csv")
