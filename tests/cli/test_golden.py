"""What earlier releases wrote still decodes. If this fails, fix the decoder, never the files."""

import hashlib
import re
import shutil
from pathlib import Path

import pytest
from generate import FOLDER, MANIFEST, Tool, add_missing, read_manifest
from second_decoder import bwt, decode
from second_decoder.bits import Bits
from second_decoder.container import read_blocks
from tool import PROGRAM, lanezip, refusal

DIGESTS = read_manifest(FOLDER)


@pytest.mark.parametrize("name", DIGESTS)
def test_a_golden_file_decodes(name: str) -> None:
    for backend in ("scalar", "auto"):
        result = lanezip("-dc", "--backend", backend, FOLDER / name)
        assert hashlib.sha256(result.stdout).hexdigest() == DIGESTS[name], backend
        assert (b"repaired" in result.stderr) == ("damaged" in name)
    original = result.stdout
    start, length = len(original) // 5, len(original) * 3 // 5
    part = lanezip("-d", "--range", f"{start}:{length}", FOLDER / name).stdout
    same = part == original[start : start + length]  # too large to explain
    assert same


def test_every_file_is_in_the_manifest() -> None:
    assert {path.name for path in FOLDER.iterdir()} == {MANIFEST, *DIGESTS}


def test_every_method_has_a_file_that_uses_it() -> None:
    methods = refusal("--method", "?").split("the methods are ")[1].strip().split(", ")
    rows = lanezip("-lq", *FOLDER.glob("*.lnz")).stdout.decode().splitlines()
    used = {Path(row.split()[-1]).stem: row.split()[5] for row in rows}
    assert "bwt" in methods
    assert {*methods, "wavelet-lossy"} - set(used.values()) == set()
    # A block that did not shrink is stored, and would test nothing of the method in its name.
    assert [name for name, method in used.items() if method == "store"] == ["store"]


@pytest.mark.parametrize(
    ("name", "feature"),
    [
        ("blocks", "several blocks"),
        ("indexes", "index"),
        ("frames", "several frames"),
        ("lz-calls", "call filter"),
        ("lz-sections", "several sections"),
        ("lz-no-copies", "empty array"),
        ("lz-zeros", "constant array"),
        ("bwt-calls", "call filter"),
        ("bwt-repeats", "repeat"),
        ("bwt", "overlapping repeat"),
    ],
)
def test_a_file_has_the_feature_that_it_is_for(name: str, feature: str) -> None:
    seen: set[str] = set()
    decode((FOLDER / f"{name}.lnz").read_bytes(), seen)
    assert feature in seen


def features_of_bwt_cm(name: str) -> set[str]:
    """Those that show in the fields up to the first part's count of runs."""
    (block,) = read_blocks((FOLDER / f"bwt-cm-{name}.lnz").read_bytes(), set())
    bits = Bits(block.payload[1:])
    rest = block.size - sum(repeat.length for repeat in bwt.read_repeats(bits))
    part = bits.read((rest - 1).bit_length()) + 1
    runs = bits.read((part - 1).bit_length()) + 1
    features = {
        "calls": block.payload[0] == 1,
        "repeats": rest < block.size,
        "parts": part < rest,
        "segments": runs >= 131_072,
    }
    return {feature for feature, present in features.items() if present}


@pytest.mark.parametrize("feature", ["calls", "repeats", "parts", "segments"])
def test_a_bwt_cm_file_has_the_feature_in_its_name(feature: str) -> None:
    assert feature in features_of_bwt_cm(feature)


def test_the_generator_adds_only_what_is_missing() -> None:
    folder = Path(shutil.copytree(FOLDER, "files"))
    (folder / "bwt.lnz").write_bytes(b"older")
    (folder / "store.lnz").unlink()
    manifest = folder / MANIFEST
    manifest.write_text(re.sub(r".*  store\.lnz\n", "", manifest.read_text()))
    assert add_missing(Tool(PROGRAM), folder) == ["store.lnz"]
    assert (folder / "bwt.lnz").read_bytes() == b"older"
    assert read_manifest(folder) == DIGESTS
