#!/usr/bin/env python3
"""Times the tool beside the programs lbzip2 and bzip3, and prints Markdown tables.

The first file gets every table and the plot. The others are compared on one thread.
The plot adds the libraries of zstd and LZ4, and so needs what bench/datasets.py does.
"""

import argparse
import filecmp
import html
import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import svg

# Our flags, and the peer that they are to beat.
RIVALS = {
    "-5": "lbzip2 -9",
    "--format bz2": "lbzip2 -9",
    "-9": "bzip3",
}
PEERS = list(dict.fromkeys(RIVALS.values()))
DIRECTIONS = ("compress", "decompress")
STAGE_LEVELS = (1, 3, 5, 9)
SPEED_COLUMNS = (
    "Level or method",
    "Threads",
    "Compress, MB/s",
    "Decompress, MB/s",
    "Peer",
    "Size ÷ peer",
    "Compress ÷ peer",
    "Decompress ÷ peer",
)
BLUE, ORANGE = "#0072b2", "#d55e00"


@dataclass
class Result:
    size: int = 0
    seconds: dict[str, list[float]] = field(default_factory=lambda: {d: [] for d in DIRECTIONS})

    def rate(self, direction: str, file: Path) -> float:
        return file.stat().st_size / median(self.seconds[direction]) / 1e6

    def lead(self, direction: str, other: "Result") -> float:
        """Round by round, since a machine's speed drifts."""
        pairs = zip(self.seconds[direction], other.seconds[direction], strict=True)
        return median(theirs / ours for ours, theirs in pairs)


def command(entrant: str, lanezip: Path, threads: int) -> list[str]:
    words = entrant.split()
    if entrant in PEERS:
        return [*words, "-n" if words[0] == "lbzip2" else "-j", str(threads)]
    return [str(lanezip), *words, f"-T{threads}"]


def run(words: Sequence[str], source: Path, target: Path = Path("/dev/null")) -> float:
    with target.open("wb") as output:
        start = time.perf_counter()
        if subprocess.run([*words, "-c", str(source.resolve())], stdout=output).returncode != 0:
            sys.exit(f"failed on {source}: {' '.join(words)}")
        return time.perf_counter() - start


def measure(lanezip: Path, file: Path, threads: int, rounds: int) -> dict[str, Result]:
    """Rivals run next to each other. An untimed pass comes first, and checks the output."""
    entrants = [name for pair in RIVALS.items() for name in pair]
    results = {entrant: Result() for entrant in entrants}
    with tempfile.TemporaryDirectory() as folder:
        packed = {entrant: Path(folder, str(number)) for number, entrant in enumerate(results)}
        for entrant, result in results.items():
            words = command(entrant, lanezip, threads)
            run(words, file, packed[entrant])
            result.size = packed[entrant].stat().st_size
            if entrant not in PEERS:
                run([*words[:1], "-d"], packed[entrant], Path(folder, "restored"))
                filecmp.clear_cache()
                if not filecmp.cmp(file, Path(folder, "restored"), shallow=False):
                    sys.exit(f"{file} does not survive a round trip with {entrant}")
        packed["--format bz2"] = packed[RIVALS["--format bz2"]]  # both read the peer's file
        for direction in DIRECTIONS * rounds:
            for entrant, result in results.items():
                words = command(entrant, lanezip, threads)
                if direction == "compress":
                    seconds = run(words, file)
                elif entrant in PEERS:
                    seconds = run([*words, "-d"], packed[entrant])
                else:
                    seconds = run([words[0], words[-1], "-d"], packed[entrant])
                result.seconds[direction].append(seconds)
    return results


def measure_libraries(file: Path, rounds: int) -> dict[str, Result]:
    """Every level, zstd and LZ4, in memory."""
    from libraries import lz4, own, zstd

    entrants = [own(file, level) for level in range(1, 10)]
    entrants += [lz4(file), *(zstd(file, level) for level in (1, 3, 5))]
    results = {entrant.name: Result() for entrant in entrants}
    for entrant in entrants * rounds:
        start = time.perf_counter()
        packed = entrant.compress()
        middle = time.perf_counter()
        entrant.decompress(packed)
        result = results[entrant.name]
        result.seconds["decompress"].append(time.perf_counter() - middle)
        result.seconds["compress"].append(middle - start)
        result.size = len(packed)
    return results


def print_table(
    title: str, columns: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1
) -> None:
    """The first `labels` columns are aligned to the left, and the figures to the right."""
    print(f"{title}\n\n| {' | '.join(columns)} |")
    print("|" + "---|" * labels + "---:|" * (len(columns) - labels))
    for cells in rows:
        print(f"| {' | '.join(cells)} |", flush=True)
    print()


def rival_row(file: Path, flags: str, threads: int, results: dict[str, Result]) -> list[str]:
    ours, peer = results[flags], results[RIVALS[flags]]
    return [
        f"`{flags}`",
        str(threads),
        *(f"{ours.rate(direction, file):.0f}" for direction in DIRECTIONS),
        f"`{RIVALS[flags]}`",
        f"{ours.size / peer.size:.3f}",
        *(f"{ours.lead(direction, peer):.2f}" for direction in DIRECTIONS),
    ]


def print_stages(program: Path, file: Path) -> None:
    cells: dict[tuple[str, str], dict[int, str]] = {}
    for level in STAGE_LEVELS:
        output = subprocess.check_output([program, str(level), file], text=True)
        for direction, stage, seconds in map(str.split, output.splitlines()):
            nanoseconds = float(seconds) * 1e9 / file.stat().st_size
            cells.setdefault((direction, stage), {})[level] = f"{nanoseconds:.1f}"
    # Kernels stay in the order in which they were met, and `coding` follows them.
    order = sorted(cells, key=lambda key: (DIRECTIONS.index(key[0]), key[1] == "coding"))
    rows = []
    for direction, stage in order:
        figures = (cells[direction, stage].get(level, "") for level in STAGE_LEVELS)
        rows.append([direction.capitalize(), f"`{stage}`", *figures])
    columns = ["Direction", "Stage", *(f"`-{level}`" for level in STAGE_LEVELS)]
    print_table(f"Nanoseconds for each byte of {file.name}:", columns, rows, labels=2)


def print_other_files(measured: dict[Path, dict[str, Result]]) -> None:
    def compare(title: str, cell: Callable[[Result, Result], str]) -> None:
        rows = (
            [file.name, *(cell(results[flags], results[peer]) for flags, peer in RIVALS.items())]
            for file, results in measured.items()
        )
        print_table(f"{title} ÷ the peer's:", ["File", *(f"`{flags}`" for flags in RIVALS)], rows)

    compare("Compressed size", lambda ours, peer: f"{ours.size / peer.size:.2f}")
    compare("Compression speed", lambda ours, peer: f"{ours.lead('compress', peer):.1f}")
    compare("Decompression speed", lambda ours, peer: f"{ours.lead('decompress', peer):.1f}")


def panel(file: Path, results: dict[str, Result], direction: str, left: int) -> list[str]:
    width, top, bottom = 380, 44, 360
    points = {
        entrant: (result.rate(direction, file), 100 * result.size / file.stat().st_size)
        for entrant, result in results.items()
    }
    rates, sizes = zip(*points.values(), strict=True)
    slowest, fastest = min(rates) / 1.3, max(rates) * 2
    step = max(1, round((max(sizes) - min(sizes)) / 6))
    least, most = int(min(sizes) // step * step), int(max(sizes) // step * step + step)

    def x(rate: float) -> float:
        return round(left + width * math.log(rate / slowest, fastest / slowest), 1)

    def y(size: float) -> float:
        return round(bottom - (bottom - top) * (size - least) / (most - least), 1)

    parts = [svg.text(left + width / 2, bottom + 40, f"MB/s to {direction}")]
    for size in range(least, most + 1, step):
        parts += [
            svg.line(f"M{left} {y(size)}h{width}"),
            svg.text(left - 8, y(size) + 4, str(size), "end"),
        ]
    for rate in (digit * 10**power for power in range(5) for digit in (1, 2, 5)):
        if slowest <= rate <= fastest:
            parts += [
                svg.line(f"M{x(rate)} {top}V{bottom}"),
                svg.text(x(rate), bottom + 18, str(rate)),
            ]
    for entrant, (speed, share) in points.items():
        at_x, at_y, name = x(speed), y(share), entrant.removeprefix("--format ")
        if not entrant.startswith("-"):
            parts += [svg.dot(at_x, at_y, BLUE), svg.text(at_x, at_y - 7, name, colour=BLUE)]
        else:
            parts += [
                svg.dot(at_x, at_y, ORANGE),
                svg.text(at_x + 6, at_y + 4, name, "start", ORANGE),
            ]
    return parts


def plot(file: Path, results: dict[str, Result]) -> str:
    title = f"{html.escape(file.name)} on one thread: lanezip's levels in orange, its peers in blue"
    parts = [svg.text(60, 24, title, "start"), svg.upright_text(20, 200, "Size, % of the original")]
    for direction, left in zip(DIRECTIONS, (60, 490), strict=True):
        parts += panel(file, results, direction, left)
    return svg.document(890, 415, parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--build", type=Path, default=Path("build"), help="as ./dev test leaves it")
    parser.add_argument("--threads", type=int, default=2, help="besides one; default: 2")
    parser.add_argument("--rounds", type=int, default=3, help="default: 3")
    parser.add_argument("--plot", type=Path, metavar="FILE.svg")
    given = parser.parse_args()
    lanezip, stages = (given.build.resolve() / name for name in ("lanezip", "bench_stages"))
    for file in (lanezip, stages, *given.files):
        if not file.is_file() or file.stat().st_size == 0:
            parser.error(f"{file} is missing or empty")
    for program in {peer.split()[0] for peer in PEERS}:
        if not shutil.which(program):
            parser.error(f"this needs {program} (Debian: {program})")
    if min(given.threads, given.rounds) < 1:
        parser.error("--threads and --rounds must be at least 1")

    first, *others = given.files
    results = {1: measure(lanezip, first, 1, given.rounds)}
    if given.threads > 1:
        results[given.threads] = measure(lanezip, first, given.threads, given.rounds)
    if given.plot:
        given.plot.write_text(plot(first, results[1] | measure_libraries(first, given.rounds)))
    print_table(
        f"Speed on {first.name}:",
        SPEED_COLUMNS,
        (rival_row(first, flags, *result) for flags in RIVALS for result in results.items()),
    )
    print_stages(stages, first)
    if others:
        print_other_files({file: measure(lanezip, file, 1, given.rounds) for file in others})


if __name__ == "__main__":
    main()
