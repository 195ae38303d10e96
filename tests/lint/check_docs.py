"""Fails if the manual quotes a link, a path or a name from the code that the tree does not have,
or if the README leaves out a page.

Run it in the top folder, with the paths of all the tree's files on standard input, one a line.

It judges only what is set as code and has the shape of a path or a name, so that formulas and
sample data pass. A name counts as present if some source file uses it outside a comment. That finds
what was renamed or removed, but it cannot tell whether a sentence is true.
"""

import fnmatch
import re
import sys
from collections.abc import Iterator
from pathlib import Path

README = Path("README.md")

# Names that the manual rightly quotes, and that belong to other projects.
FOREIGN_NAMES = {
    *("i_rwsem", "inode_lock", "XFS_IOLOCK_EXCL"),  # Linux
    *("ext4_buffered_write_iter", "shmem_file_write_iter", "xfs_file_buffered_write"),
    *("CMAKE_ARGS", "manylinux_2_35"),  # Python's packaging
    "deviceQuery",  # NVIDIA's samples
}
# Paths under these are the reader's own, or are made by a build or an installation.
NOT_SOURCES = {".", "build", "bin", "lib", "share"}
# These are no evidence for a name: they keep old releases, or hold names that must be missing.
NOT_EVIDENCE = ("tests/releases/", "tests/lint/check_docs.py", "tests/lint/test_check_docs.py")
C_SUFFIXES = {".c", ".cc", ".cu", ".cuh", ".h", ".hpp"}
SOURCE_SUFFIXES = C_SUFFIXES | {".cmake", ".md", ".py", ".pyi", ".toml", ".yml"}

FENCED = re.compile(r"^```.*?^```", re.M | re.S)
INLINE = re.compile(r"`[^`]+`")
LINK = re.compile(r"\]\(([^)\s]+)\)")
PATH = re.compile(r"(?<![\w./~$:<*-])[\w.][\w./*-]*")
NAME = re.compile(r"(?<![\w-])(?:--[a-z][a-z-]+|[A-Za-z_]\w*(?:::\w+)*)")
# A flag, snake_case, Scope::member, CamelCase or kConstant.
CODE_SHAPE = re.compile(r"^--|_\w|::|[a-z][A-Z][a-z]")
# Within a longer quotation, such a word is more likely data than a class or a function.
LONE_NAME = re.compile(r"`([A-Z][a-z]{2,}|[a-z]{3,}\(.*\))`")
WORD = re.compile(r"--[a-z][a-z-]+|\w+")
C_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*")|//[^\n]*|/\*.*?\*/', re.S)
HASH_COMMENT = re.compile(r"(?:^|\s)# .*", re.M)


def words_of(source: Path) -> set[str]:
    text = source.read_text(errors="replace")
    if source.suffix in C_SUFFIXES:
        text = C_COMMENT.sub(lambda match: match[1] or " ", text)
    else:
        text = HASH_COMMENT.sub("", text)
    return set(WORD.findall(text)) | {source.stem}


class Tree:
    def __init__(self, files: list[Path]) -> None:
        folders = {folder for file in files for folder in file.parents[:-1]}
        self.top_folders = {f"{folder}/" for folder in folders if len(folder.parts) == 1}
        self.paths = [f"/{path}" for path in [*files, *folders]]
        self.words = [
            words_of(file)
            for file in files
            if file.suffix not in {".md", ".svg", ".lnz", ".bz2"}
            and not str(file).startswith(NOT_EVIDENCE)
        ]

    def has_path(self, path: str) -> bool:
        """The folders in front may be left out, as in a table that names them in its heading."""
        return bool(fnmatch.filter(self.paths, "*/" + path.removeprefix("../").rstrip("/")))

    def has_name(self, name: str) -> bool:
        """The parts of `Scope::member` must meet in one file."""
        parts = set(name.split("::"))
        return name in FOREIGN_NAMES or any(parts <= words for words in self.words)

    def should_have(self, path: str, *, is_lone: bool) -> bool:
        """Examples have files of their own, such as `app.c`, but do not quote them alone."""
        first, slash, _ = path.partition("/")
        if first in NOT_SOURCES or not (slash or is_lone):
            return False
        is_folder = is_lone and path.endswith("/")
        return (
            is_folder or Path(path).suffix in SOURCE_SUFFIXES or first + slash in self.top_folders
        )


def without(pattern: re.Pattern[str], text: str) -> str:
    """Blank out the matches, and leave all else at its offset."""
    return pattern.sub(lambda match: re.sub(r".", " ", match[0]), text)


def anchors(page: Path) -> set[str]:
    """As GitHub derives them from the headings."""
    headings = re.findall(r"^#+ (.*)", without(FENCED, page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page: Path) -> Iterator[tuple[int, Path, str]]:
    """Give the offset, the file and the anchor of each link within the tree."""
    for match in LINK.finditer(without(INLINE, without(FENCED, page.read_text()))):
        if "://" not in match[1]:
            name, _, anchor = match[1].partition("#")
            yield match.start(), page.parent / name if name else page, anchor


def broken_links(page: Path) -> Iterator[tuple[int, str]]:
    for offset, target, anchor in links(page):
        if not target.exists():
            yield offset, f"no file {target}"
        elif anchor and anchor not in anchors(target):
            yield offset, f"no heading #{anchor} in {target}"


def missing_paths(text: str, tree: Tree) -> Iterator[tuple[int, str]]:
    for code in [*FENCED.finditer(text), *INLINE.finditer(without(FENCED, text))]:
        for match in PATH.finditer(code[0]):
            path = match[0].rstrip(".")
            if tree.should_have(path, is_lone=code[0] == f"`{path}`") and not tree.has_path(path):
                yield code.start() + match.start(), f"no path {path}"


def missing_names(text: str, tree: Tree) -> Iterator[tuple[int, str]]:
    """Examples are left out, since they define names of their own, and tests run them."""
    for code in INLINE.finditer(without(FENCED, text)):
        for match in NAME.finditer(code[0]):
            is_lone = match.start() == 1 and LONE_NAME.fullmatch(code[0])
            if (is_lone or CODE_SHAPE.search(match[0])) and not tree.has_name(match[0]):
                yield code.start() + match.start(), f"no name {match[0]}"


def findings(files: list[Path]) -> Iterator[str]:
    tree = Tree(files)
    manual = [file for file in files if file.parts[0] == "docs" and file.suffix == ".md"]
    for page in [README, *manual]:
        text = page.read_text()
        found = [*broken_links(page), *missing_paths(text, tree), *missing_names(text, tree)]
        for offset, finding in sorted(found):
            line = text.count("\n", 0, offset) + 1
            yield f"{page}:{line}: {finding}"
    linked = {target for _, target, _ in links(README)}
    yield from (f"{README}: no link to {page}" for page in manual if page not in linked)


if __name__ == "__main__":
    listed = [Path(line) for line in sys.stdin.read().splitlines()]
    sys.exit("\n".join(findings([file for file in listed if file.is_file()])) or 0)
