import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).with_name("check_docs.py")

TREE = {
    "README.md": "[The page](docs/page.md)\n",
    "cpu/sort/bwt.cc": (
        "// Once this was old_name.\n"
        'struct Sorter { void sort_suffixes(); void finish(); int kMostRows; };\n"--block-size"\n'
    ),
    "cpu/other.cc": "struct Walker {};\n",
    "tools/run.py": "KEPT_NAME = 1  # not DROPPED_NAME\n",
    "tests/releases/1.0/old.h": "void released_once();\n",
}


def check(root: Path, files: dict[str, str]) -> tuple[int, str]:
    files = TREE | files
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    result = subprocess.run(
        [sys.executable, SCRIPT], cwd=root, input="\n".join(files), capture_output=True, text=True
    )
    return result.returncode, result.stderr


def page_with(text: str) -> dict[str, str]:
    return {"docs/page.md": f"# The `.bz2` files\n```sh\n# comment\n```\n{text}\n"}


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("[a](gone.md)", "no file docs/gone.md"),
        ("[a](#comment)", "no heading #comment in docs/page.md"),
        ("`cpu/sort/gone.cc`", "no path cpu/sort/gone.cc"),
        ("`moved/bwt.cc`", "no path moved/bwt.cc"),
        ("`wt.cc`", "no path wt.cc"),
        ("`gone/`", "no path gone/"),
        ("```sh tools/gone --flag\n```", "no path tools/gone"),
        ("`runs_here`", "no name runs_here"),
        ("`kLeastRows`", "no name kLeastRows"),
        ("`Merger`", "no name Merger"),
        ("`restart(size)`", "no name restart"),
        ("`Walker::finish`", "no name Walker::finish"),
        ("`tool --block`", "no name --block"),
        ("`old_name`", "no name old_name"),
        ("`DROPPED_NAME`", "no name DROPPED_NAME"),
        ("`released_once`", "no name released_once"),
    ],
)
def test_what_the_tree_lacks_fails_with_its_place(tmp_path: Path, text: str, finding: str) -> None:
    assert check(tmp_path, page_with(text)) == (1, f"docs/page.md:5: {finding}\n")


def test_what_the_tree_has_passes_and_so_do_examples(tmp_path: Path) -> None:
    text = (
        "[a](#the-bz2-files) [b](../README.md) [c](https://example.org/gone.md) `f[i](x)`\n"
        "`cpu/sort/bwt.cc` `bwt.cc` `sort/` `cpu/*.cc` `build/gone.h` `n/2` `cc app.c` `4,Chad`\n"
        "`Sorter::finish` `sort_suffixes` `finish()` `kMostRows` `--block-size 1k` `KEPT_NAME`\n"
        "```c\nint own_name;\n```"
    )
    assert check(tmp_path, page_with(text)) == (0, "")


def test_the_readme_is_checked_and_must_link_every_page(tmp_path: Path) -> None:
    status, message = check(tmp_path, page_with("") | {"README.md": "`runs_here`\n"})
    assert status == 1
    assert message == "README.md:1: no name runs_here\nREADME.md: no link to docs/page.md\n"
