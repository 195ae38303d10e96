"""--recover, --parity and the method wavelet, as a user meets them."""

import bz2
import random
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from tool import (
    BUILD,
    PATIENCE,
    PROGRAM,
    TEXT,
    block_offsets,
    compress,
    decompress,
    flip,
    lanezip,
    names,
    noise,
    prose,
    refusal,
)

HEADER = b"P5\n# a comment\n128 96\n255\n"
IMAGE = HEADER + bytes(at % 128 + grain % 64 for at, grain in enumerate(noise(128 * 96)))
WAVELET = ("--method", "wavelet")
WITHOUT_BLOCK_2 = TEXT[:8192] + bytes(4096) + TEXT[12288:]


@pytest.fixture
def damaged(packed: Path) -> Path:
    packed.write_bytes(flip(packed.read_bytes(), block_offsets(packed)[2] + 200))
    return packed


def test_recovery_keeps_its_output_and_names_the_loss(damaged: Path) -> None:
    assert "--recover" in refusal("-d", damaged, status=2)
    assert names() == {"packed.lnz"}
    assert refusal("-dq", "--recover", damaged, status=2).splitlines() == [
        "lanezip: packed.lnz: lost bytes 8192-12287 (4096 bytes), filled with zeros",
        "lanezip: packed.lnz: 25904 bytes are exact, 4096 lost",
    ]
    assert Path("packed").read_bytes() == WITHOUT_BLOCK_2


def test_recovery_through_pipes_and_into_one_output(damaged: Path, compressed_text: bytes) -> None:
    assert lanezip("-dc", "--recover", damaged, status=2).stdout == WITHOUT_BLOCK_2
    piped = lanezip("-d", "--recover", input=damaged.read_bytes(), status=2)
    assert piped.stdout == WITHOUT_BLOCK_2
    Path("good.lnz").write_bytes(compressed_text)
    lanezip("-d", "--recover", damaged, "good.lnz", "-o", "both", status=2)
    assert Path("both").read_bytes() == WITHOUT_BLOCK_2 + TEXT


def test_testing_says_how_much_is_lost(damaged: Path) -> None:
    assert "25904 bytes are exact, 4096 lost" in refusal("-t", damaged, status=2)
    listed = refusal("-tv", "--recover", damaged, status=2)
    assert "8192-12287" in listed
    assert "OK" not in listed
    assert names() == {"packed.lnz"}


def test_whole_data_is_status_0(packed: Path) -> None:
    assert lanezip("-dc", "--recover", packed).stderr == b""
    Path("headless").write_bytes(bytes(8) + packed.read_bytes()[8:])
    result = lanezip("-dc", "--recover", "headless")
    assert result.stdout == TEXT
    assert b"all its data is whole" in result.stderr


def test_nothing_to_recover_writes_nothing(plain: Path) -> None:
    refusal("-d", "--recover", plain, "-o", "out", status=2)
    assert names() == {"plain"}


def test_the_damaged_file_is_never_touched(damaged: Path, compressed_text: bytes) -> None:
    before = damaged.read_bytes()
    assert "kept" in refusal("-d", "--recover", "--rm", "-f", damaged, status=2)
    assert "same file" in refusal("-d", "--recover", "-fo", damaged, damaged)
    Path("packed.lnz.lnz").write_bytes(compressed_text)
    assert "one of the inputs" in refusal("-df", "--recover", "packed.lnz.lnz", damaged, status=2)
    assert damaged.read_bytes() == before


def test_recovery_of_bz2_names_the_gap() -> None:
    data = noise(250_000)
    Path("data.bz2").write_bytes(flip(bz2.compress(data, 1), 150_000))
    (gap,) = re.findall(r"gap at byte (\d+)", refusal("-d", "--recover", "data.bz2", status=2))
    saved = Path("data").read_bytes()
    assert 149_000 < len(saved) < 151_000
    assert data.startswith(saved[: int(gap)])
    assert data.endswith(saved[int(gap) :])


@pytest.mark.parametrize("start", [bytes(512), noise(512)], ids=["zeros", "noise"])
def test_parity_restores_the_first_bytes(start: bytes) -> None:
    packed = compress(TEXT, "--parity", "30")
    damaged = start + packed[len(start) :]
    for name in ("data.lnz", "nameless"):
        Path(name).write_bytes(damaged)
    assert b"repaired" in lanezip("-t", "data.lnz").stderr
    assert b"repaired" in lanezip("-d", "--rm", "data.lnz").stderr
    assert Path("data").read_bytes() == decompress(damaged) == TEXT
    assert Path("data.lnz").read_bytes() == damaged
    assert lanezip("-d", "--range", "10:20", "data.lnz").stdout == TEXT[10:30]
    assert "does not end in" in refusal("-d", "nameless")


@pytest.mark.parametrize("start", [b"\x1f\x8b", b"BZh9"], ids=["gzip", "bz2"])
def test_recovery_sees_past_another_formats_magic(start: bytes) -> None:
    Path("data.lnz").write_bytes(start + compress(TEXT, "--parity=5")[len(start) :])
    assert lanezip("-dc", "--recover", "data.lnz").stdout == TEXT


def test_damage_beyond_the_parity_is_status_2() -> None:
    packed = compress(TEXT, "--parity", "5%", "--method", "store")
    damaged = packed[:5000] + bytes(20_000) + packed[25_000:]
    assert "--recover" in refusal("-d", "-o", "out", input=damaged, status=2)
    assert names() == set()


def test_the_list_marks_parity_and_lossy_files() -> None:
    Path("exact.lnz").write_bytes(compress(IMAGE, *WAVELET, "--parity=10"))
    Path("lossy.lnz").write_bytes(compress(IMAGE, *WAVELET, "--clip=2.5"))
    rows = lanezip("-lq", "exact.lnz", "lossy.lnz").stdout.decode().splitlines()
    assert [row.split()[5] for row in rows] == ["wavelet+parity", "wavelet-lossy"]


@pytest.mark.parametrize("loss", ["--lossy=8", "--clip=3"])
def test_removal_and_loss_never_meet(loss: str) -> None:
    Path("image").write_bytes(IMAGE)
    assert "--rm: refused" in refusal("--rm", *WAVELET, loss, "image")
    assert names() == {"image"}
    lanezip(*WAVELET, loss, "image")
    assert b"kept, because it is lossy" in lanezip("-d", "--rm", "image.lnz", "-o", "copy").stderr
    assert names() == {"image", "image.lnz", "copy"}


def test_other_input_is_named_and_the_run_goes_on(plain: Path) -> None:
    Path("image").write_bytes(IMAGE)
    assert re.match("lanezip: plain: .*PGM", refusal("--rm", *WAVELET, plain, "image"))
    assert names() == {"plain", "image.lnz"}
    assert lanezip("-dc", "image.lnz").stdout == IMAGE


def test_damaged_suffixes_give_an_approximate_image() -> None:
    packed = compress(IMAGE, *WAVELET, "--parity=20", "--protect=prefix")
    spots = random.Random(1).sample(range(len(packed)), 12)
    results = [
        subprocess.run([PROGRAM, "-d", "--recover"], input=flip(packed, spot), capture_output=True)
        for spot in spots
    ]
    assert {result.returncode for result in results} == {0, 2}
    for spot, result in zip(spots, results, strict=True):
        if result.returncode == 0:
            assert result.stdout == IMAGE
            continue
        assert b"approximate" in result.stderr
        assert result.stdout.startswith(HEADER)
        assert max(abs(a - b) for a, b in zip(result.stdout, IMAGE, strict=True)) < 64
        assert "--recover" in refusal("-d", input=flip(packed, spot), status=2)


def test_c_writes_the_same_bytes() -> None:
    command = [
        BUILD / "tests/api/compress_with_c",
        "lnz",
        "0",
        "0",
        "wavelet",
        "20",
        "prefix",
        "4",
        "1.5",
    ]
    written = subprocess.run(command, input=IMAGE, capture_output=True, check=True).stdout
    assert written == compress(
        IMAGE, *WAVELET, "--parity=20", "--protect=prefix", "--lossy=4", "--clip=1.5"
    )


def test_the_benchmark_compares_at_one_size_and_draws() -> None:
    Path("image").write_bytes(IMAGE)
    script = Path(__file__).parents[2] / "bench" / "damage.py"
    command = [
        sys.executable,
        script,
        "image",
        "--lanezip",
        PROGRAM,
        "--seeds=1",
        "--plot=plot.svg",
    ]
    table = subprocess.run(command, capture_output=True, check=True, text=True).stdout
    rows = {row[1].strip(): row[2:5] for line in table.splitlines() if (row := line.split("|"))[1:]}
    none, equal, unequal = (int(cell.replace(",", "")) for cell in rows["Bytes"])
    assert none < unequal == equal
    assert float(rows["dB at 1e-6"][1]) > 50 > float(rows["dB at 5e-3"][0])
    assert len(ElementTree.parse("plot.svg").findall("{*}circle")) == 3 * sum(
        name.startswith("dB") for name in rows
    )


def test_recovery_gives_a_nesting_method_what_the_budget_has() -> None:
    data = prose(1 << 20) * 8
    Path("a.lnz").write_bytes(compress(data, "--long", "-1"))
    outcomes = set()
    for kibibytes in range(11 << 10, 16 << 10, 256):
        command = [PROGRAM, "-dc", "--recover", f"--memory={kibibytes}K", "a.lnz"]
        result = subprocess.run(command, capture_output=True, timeout=PATIENCE)
        assert (result.returncode, result.stdout) in [(0, data), (1, b"")], kibibytes
        outcomes.add((result.returncode, b"than the budget has for it" in result.stderr))
    assert outcomes == {(0, False), (1, True), (1, False)}  # restored, run out, and not begun
