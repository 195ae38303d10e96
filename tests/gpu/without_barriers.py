"""Every barrier of our kernels is needed, and the tests show it. `./dev barriers` runs this.

The simulated card leaves out the barriers of one line of source, so nothing is compiled again.
"""

import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ.get("LANEZIP_BUILD", ROOT / "build/simulator"))
BARRIER = re.compile(r"\b(__syncwarp|__syncthreads|__threadfence\w*|warp::sync)\(")

# The quickest come first, since one race is enough.
TESTS = [
    "DeviceMemory.Arrays*",
    "DeviceMemory.Sections*",
    "OnSimulatedCard.Degenerate*/t4_level5",
    "DeviceMemory.*-*.Arrays*:*.Sections*",
]


def barriers() -> list[str]:
    return [
        f"{path.parent.name}/{path.name}:{number}"
        for path in sorted((ROOT / "gpu").rglob("*.cu*"))
        for number, line in enumerate(path.read_text().splitlines(), 1)
        if BARRIER.search(line.partition("//")[0])
    ]


def run(tests: str, dropped: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [BUILD / "tests/gpu/test_simulated", f"--gtest_filter={tests}", "--gtest_fail_fast"],
        env={**os.environ, "LANEZIP_SIMULATED_DROP": dropped, "LANEZIP_SIMULATED_RACES": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )


@pytest.mark.parametrize("tests", TESTS)
def test_there_is_no_race_with_all_barriers(tests: str) -> None:
    result = run(tests, "")
    assert result.returncode == 0, result.stdout
    assert "[       OK ]" in result.stdout


@pytest.mark.parametrize("barrier", barriers())
def test_there_is_a_race_without(barrier: str) -> None:
    for tests in TESTS:
        if race := re.search(r'[^"\n]*: a race in [^"\n]*', run(tests, barrier).stdout):
            print(race[0])
            return
    pytest.fail("no test needs this barrier: remove it, or add a test that does")
