"""What earlier releases wrote still decodes. If this fails, fix the decoder, never the files."""

import hashlib
import lzma
import re
import shutil
from pathlib import Path

import pytest
from generate import FOLDER, MANIFEST, Tool, add_missing, read_manifest
from second_decoder import decode
from second_decoder.bits import Bits
from second_decoder.container import read_blocks
from second_decoder.repeats import read_plain_list
from tool import PROGRAM, flip, lanezip, methods

DIGESTS = read_manifest(FOLDER)


def unwrapped(name: str) -> Path:
    if not name.endswith(".xz"):
        return FOLDER / name
    path = Path(name.removesuffix(".xz"))
    path.write_bytes(lzma.decompress((FOLDER / name).read_bytes()))
    return path


@pytest.mark.parametrize("name", DIGESTS)
def test_a_golden_file_decodes(name: str) -> None:
    path = unwrapped(name)
    for backend in ("scalar", "auto"):
        result = lanezip("-dc", "--backend", backend, path)
        assert hashlib.sha256(result.stdout).hexdigest() == DIGESTS[name], backend
        assert (b"repaired" in result.stderr) == ("damaged" in name)
    original = result.stdout
    start, length = len(original) // 5, len(original) * 3 // 5
    part = lanezip("-d", "--range", f"{start}:{length}", path).stdout
    same = part == original[start : start + length]  # too large to explain
    assert same


def test_each_of_several_parity_groups_is_repaired() -> None:
    name = "parity-groups.lnz.xz"
    packed = unwrapped(name).read_bytes()
    assert packed[-20:-18] == b"\1\1"  # the last descriptor's flags and percent
    assert int.from_bytes(packed[-18:-14], "little") == 1  # and its group's number
    for part in range(3):
        packed = flip(packed, packed.index(b"part %d" % part))
    result = lanezip("-d", input=packed)
    assert hashlib.sha256(result.stdout).hexdigest() == DIGESTS[name]


def test_every_file_is_in_the_manifest() -> None:
    assert {path.name for path in FOLDER.iterdir()} == {MANIFEST, *DIGESTS}


def test_every_method_has_a_file_that_uses_it() -> None:
    rows = lanezip("-lq", *FOLDER.glob("*.lnz")).stdout.decode().splitlines()
    used = {Path(row.split()[-1]).stem: row.split()[5] for row in rows}
    assert "bwt" in methods()
    assert {*methods(), "wavelet-lossy"} - set(used.values()) == set()
    # A block that did not shrink is stored, and would test nothing of the method in its name.
    assert [name for name, method in used.items() if method == "store"] == ["store"]


@pytest.mark.parametrize(
    ("names", "method"), [("recoded-*", 20), ("counters-*", 21), ("m22-*", 22)]
)
def test_the_files_of_1_2_have_its_methods(names: str, method: int) -> None:
    files = [path.read_bytes() for path in FOLDER.glob(names)]
    assert {block.method for packed in files for block in read_blocks(packed, set())} == {method}


def test_every_method_has_a_row_in_the_format_page() -> None:
    page = (Path(__file__).parents[2] / "docs/formats/lnz.md").read_text()
    table = page.partition("| Method | Name | Payload |")[2].partition("\n\n")[0]
    names = " ".join(row.split("|")[2] for row in table.strip().splitlines())
    assert set(methods()) - set(re.findall(r"`(.+?)`", names)) == set()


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
        ("lz-buckets", "copy bucket 15"),
        ("m14-lz-buckets", "literal bucket 15"),
        ("m14-lz-level-9", "distance of 4 back"),
        ("m14-lz-sections", "several sections"),
        ("m14-lz-wide", "array of 32 lanes"),
        ("m14-lz-calls", "call filter"),
        ("m15-bwt", "repeat"),
        ("m16-bwt-cm", "repeat"),
        ("m15-bwt-words", "words"),
        ("m16-bwt-cm-words", "words"),
        ("m17-long", "overlapping repeat"),
        ("m17-long-parts", "several parts"),
    ],
)
def test_a_file_has_the_feature_that_it_is_for(name: str, feature: str) -> None:
    seen: set[str] = set()
    decode((FOLDER / f"{name}.lnz").read_bytes(), seen)
    assert feature in seen


def test_the_ppmc_model_outgrows_its_bound() -> None:
    packed = (FOLDER / "ppmc-restart.lnz").read_bytes()
    (block,) = read_blocks(packed, set())
    text, order = lanezip("-d", input=packed).stdout, block.payload[2]
    contexts = {text[at : at + size] for at in range(len(text)) for size in range(1, order + 1)}
    assert 20 * len(contexts) > int.from_bytes(block.payload[:2], "little") << 16


def features_of_bwt_cm(name: str) -> set[str]:
    """Those that show in the fields up to the first part's count of runs."""
    (block,) = read_blocks((FOLDER / f"bwt-cm-{name}.lnz").read_bytes(), set())
    bits = Bits(block.payload[1:])
    rest = block.size - sum(repeat.length for repeat in read_plain_list(bits))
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
