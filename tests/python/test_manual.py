"""Runs the examples of docs/use/python.md, in order."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs/use/python.md"
RELEASES = sorted(Path(__file__).parents[1].glob("releases/*/"))


def test_examples() -> None:
    examples = re.findall(r"^```python\n(.*?)^```$", PAGE.read_text(), re.DOTALL | re.MULTILINE)
    assert examples
    names: dict[str, object] = {}
    for number, example in enumerate(examples, 1):
        exec(compile(example, f"example {number} of {PAGE.name}", "exec"), names)


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_the_examples_of_an_earlier_release(release: Path) -> None:
    path = release / "python_examples.txt"
    exec(compile(path.read_text(), path, "exec"), {})
