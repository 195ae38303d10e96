"""The decoder that follows docs/formats/lnz.md reads what the tool writes."""

import hashlib
import re
from collections.abc import Callable
from itertools import groupby, islice
from pathlib import Path

import forge
import originals
import pytest
from generate import FOLDER, read_manifest
from second_decoder import DamageError, bwt_cm, decode
from second_decoder.container import read_blocks
from tool import TEXT, compress, decompress, flip
from xxhash import xxh3_64_intdigest as xxh3


def each(feature: str, first: int, last: int) -> set[str]:
    return {feature.format(number) for number in range(first, last + 1)}


# The input, the tool's options, and the features that the decoder must meet on the way.
CASES: dict[str, tuple[Callable[[], bytes], str, set[str]]] = {
    "empty": (bytes, "", {"empty frame"}),
    "index": (lambda: bytes(4097 << 10), "--method store --block-size 1k", {"store", "index"}),
    "mixed blocks": (
        lambda: originals.noise(1024) + TEXT[:2000],
        "--block-size 1k",
        {"several blocks", "store", "bwt"},
    ),
    "lz buckets": (
        originals.long_ladder,
        "-3",
        each("copy bucket {}", 4, 15)
        | each("literal bucket {}", 4, 15)
        | each("distance of {} back", 1, 4)
        | {"plain array"},
    ),
    "lz text": (originals.medley, "-2", each("literal bucket {}", 0, 3) | {"array of 4 lanes"}),
    "lz optimal": (originals.medley, "--method lz -9", each("copy bucket {}", 0, 3)),
    "lz sections": (
        originals.one_literal,
        "--method lz -9",
        {"several sections", "constant array"},
    ),
    "lz wide": (lambda: TEXT, "-1", {"array of 32 lanes"}),
    "lz no copies": (lambda: originals.de_bruijn(b"0123456789", 3), "-1", {"empty array"}),
    "long": (lambda: TEXT[:5000] * 3, "--long", {"one part", "bwt", "overlapping repeat"}),
    "numbers maps": (
        originals.mapped_records,
        "",
        {"multiple", "truncated", "quotient", "product", "rank", "corrections"},
    ),
    "numbers copy": (originals.tied_arrays, "--method numbers", {"copied segment"}),
    "numbers -1": (originals.terrain, "-1", {"plain", "one table", "rows"}),
    "numbers -5": (lambda: originals.terrain(rows=280), "-5", {"segment of bytes", "contexts"}),
    "numbers -9": (originals.terrain, "-9", {"adaptive", "filter"}),
    "records table": (
        originals.table,
        "",
        {"odd cell"} | {f"column of {form}" for form in ("lines", "codes", "decimal", "pattern")},
    ),
    "records reads": (
        originals.reads,
        "--method records -9",
        {"column of bases", "column of sized", "cell again", "repeat"},
    ),
    "records floats": (
        originals.printed_floats,
        "",
        {"odd cell", "decimal float", "plain float", "scientific float"}
        | {f"{how} float{bits}" for how in ("shortest", "rounded") for bits in (32, 64)},
    ),
    "records matrix": (originals.embeddings, "-2", {"column of floats"}),
    "records counts": (originals.pixel_counts, "--method records", {"column of counts"}),
    "recoded floats": (
        lambda: originals.printed_floats().decode().encode("utf-16-le"),
        "",
        {"UTF-16 little", "column of floats"},
    ),
    "recoded little": (lambda: originals.wide_table("utf-16-le"), "-2", {"UTF-16 little"}),
    "recoded big": (lambda: originals.wide_table("utf-16-be"), "", {"UTF-16 big"}),
    "recoded gaps": (originals.gappy_series, "", {"gaps"}),
    "counters": (
        originals.log,
        "",
        {"counter", "lower identifier", "upper identifier", "literal marker"},
    ),
    "counters in UTF-16": (
        lambda: originals.log()[:-256].decode().encode("utf-16"),
        "-3",
        {"counter"},
    ),
    "lz calls": (originals.machine_code, "-1", {"lz", "call filter"}),
    "bwt text": (lambda: TEXT, "-4", {"several marks", "table at depth 6"}),
    "bwt words": (originals.few_words, "--method bwt", {"words"}),
    "bwt-cm words": (originals.few_words, "--method bwt-cm", {"words"}),
    "bwt zeros": (lambda: bytes(5000), "-5", {"table at depth 0"}),
    "bwt repeats": (
        originals.medley,
        "-6",
        each("rank bucket {}", 0, 15) | {"repeat", "overlapping repeat"},
    ),
    "bwt wide marks": (
        lambda: originals.runs(6000, 190, range(256)),
        "-5",
        each("run bucket {}", 0, 14) | {"marks spread wider"},
    ),
    "bwt long run": (
        lambda: originals.spaced_letters().replace(b" ", b"x"),
        "-5",
        {"run bucket 15"},
    ),
    "bwt calls": (originals.machine_code, "-5", {"bwt", "call filter"}),
    "bwt-cm text": (
        lambda: TEXT[:4000],
        "-7",
        each("mixed rank {}", 0, 15) | each("mixed bucket {}", 0, 6),
    ),
    "bwt-cm buckets": (
        lambda: b"".join(bytes([length % 251]) * length for length in range(1, 300, 3)),
        "-8",
        each("mixed bucket {}", 7, 14),
    ),
    "bwt-cm long run": (
        lambda: originals.spaced_letters()[:5000],
        "-9",
        {"mixed bucket 15"},
    ),
    "bwt-cm zeros": (lambda: bytes(5000), "-9", {"escape to a listed byte"}),
}


@pytest.mark.parametrize("case", CASES)
def test_it_reads_what_the_tool_writes(case: str) -> None:
    make, words, features = CASES[case]
    original = make()
    seen: set[str] = set()
    same = decode(compress(original, *words.split()), seen) == original  # too large to explain
    assert same
    assert features - seen == set()


@pytest.mark.parametrize(
    ("name", "feature"),
    [
        ("bwt-cm.lnz", "bwt-cm"),
        ("bwt-cm-calls.lnz", "call filter"),
        ("bwt-cm-repeats.lnz", "repeat"),
        ("bwt-cm-parts.lnz", "several parts"),
    ],
)
def test_it_reads_a_golden_file_of_bwt_cm(name: str, feature: str) -> None:
    seen: set[str] = set()
    original = decode((FOLDER / name).read_bytes(), seen)
    assert hashlib.sha256(original).hexdigest() == read_manifest(FOLDER)[name]
    assert feature in seen


def test_it_reads_the_start_of_both_segments() -> None:
    """Two segments are too many runs for Python, so their starts are compared with a plain BWT."""
    packed = (FOLDER / "bwt-cm-segments.lnz").read_bytes()
    text = decompress(packed)
    suffixes = sorted(range(len(text)), key=lambda at: text[at : at + 9])  # no 9 letters recur
    runs = [(byte, len(list(run))) for byte, run in groupby(text[at - 1] for at in suffixes)]
    (block,) = read_blocks(packed, set())
    _, (part,) = bwt_cm.read_parts(block.payload[1:], block.size, old=True)
    first, second = part.segments
    assert first.run_count + second.run_count == len(runs)
    for segment, start in ((first, 0), (second, first.run_count)):
        assert list(islice(segment.runs(set()), 1000)) == runs[start : start + 1000]


def test_it_reads_concatenated_frames() -> None:
    frames = compress(TEXT[:900], "-1") + compress(b"") + compress(TEXT[900:2000])
    assert decode(frames, set()) == TEXT[:2000]


def test_both_read_a_copy_shorter_than_the_tool_writes() -> None:
    """One sequence of 2 literals and 4 bytes from 2 back, then a section with one long copy."""
    sections = [
        f"{1:014b}{2:016b} 00 {ord('a'):08b}{ord('b'):08b} 01{0x20:08b} 01{2:08b} 0000",
        f"{1:014b}{0:016b} 01{0x0E:08b} 01{0:08b} 000000 {7:07b} 0",
    ]
    digits = "".join(sections).replace(" ", "")
    payload = b"\0" + int(digits, 2).to_bytes(len(digits) // 8, "big")
    original = b"ab" * 50
    frame = forge.Frame()
    packed = forge.frame_header() + frame.block(1, 100, xxh3(original), payload) + frame.end()
    assert decode(packed, set()) == decompress(packed) == original


def test_the_example_in_the_document_decodes_and_its_checks_count() -> None:
    example = (Path(__file__).parents[2] / "docs/formats/lnz.md").read_text().split("## Example")[1]
    packed = bytes.fromhex(
        "".join(re.findall(r"(?<!\S)[0-9A-F]{2}(?= )(?! b)", example.split("```")[1]))
    )
    assert decode(packed, set()) == b"abraca"
    for position in range(len(packed)):
        with pytest.raises(DamageError):
            decode(flip(packed, position), set())
