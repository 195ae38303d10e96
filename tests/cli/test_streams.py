"""Pipes, terminals, damaged streams and threads."""

import os
import pty
import re
import select
import shlex
import signal
import subprocess
import termios
import time
import tty
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import pytest
from capped import endless
from tool import (
    PATIENCE,
    PROGRAM,
    TEXT,
    block_offsets,
    compress,
    decompress,
    eventually,
    flip,
    lanezip,
    noise,
    refusal,
    running,
)


def read_some(descriptor: int) -> bytes:
    assert select.select([descriptor], [], [], PATIENCE)[0], "nothing came"
    data = os.read(descriptor, 1 << 16)
    assert data, "the stream ended"
    return data


def read_exactly(stream: BinaryIO, size: int) -> bytes:
    data = b""
    while len(data) < size:
        data += read_some(stream.fileno())
    return data


class Terminal:
    def __init__(self) -> None:
        self.screen, self.device = pty.openpty()
        tty.setraw(self.device)

    def read_until(self, pattern: bytes) -> bytes:
        shown = b""
        deadline = time.monotonic() + PATIENCE
        while not re.search(pattern, shown):
            assert time.monotonic() < deadline, shown[-200:]
            shown += read_some(self.screen)
        return shown

    def rest(self) -> bytes:
        os.write(self.device, b"<end>")
        return self.read_until(b"<end>").removesuffix(b"<end>")


@pytest.fixture
def terminal() -> Iterator[Terminal]:
    opened = Terminal()
    yield opened
    os.close(opened.screen)
    os.close(opened.device)


@pytest.fixture
def large() -> Path:
    """More than a pipe holds, so that the tool waits for its reader."""
    path = Path("large")
    path.write_bytes(noise(4 << 20))
    return path


STORE = ("-c", "--method=store", "--block-size=64k", "-T2")


@pytest.mark.parametrize("blocking", [True, False])
def test_short_reads(compressed_text: bytes, blocking: bool) -> None:
    passes = [("--block-size=4k", TEXT, compressed_text), ("-d", compressed_text, TEXT)]
    for flag, data, expected in passes:
        with running(flag, preexec_fn=lambda: os.set_blocking(0, blocking)) as process:
            for start in range(0, len(data), 331):
                process.stdin.write(data[start : start + 331])
                time.sleep(0.001)
            assert process.communicate(timeout=PATIENCE) == (expected, b"")


def test_a_non_blocking_output_loses_nothing(large: Path) -> None:
    with running(*STORE, large, preexec_fn=lambda: os.set_blocking(1, False)) as process:
        start = read_some(process.stdout.fileno())
        time.sleep(0.2)  # lets the pipe fill
        rest, _ = process.communicate(timeout=PATIENCE)
    assert decompress(start + rest) == large.read_bytes()


def test_tar_both_ways() -> None:
    Path("tree").mkdir()
    Path("tree/text").write_bytes(TEXT)
    Path("restored").mkdir()
    tar = ["tar", "-I", shlex.quote(str(PROGRAM)), "-f", "tree.tar.lnz"]
    subprocess.run([*tar, "-c", "tree"], check=True, timeout=PATIENCE)
    lanezip("-t", "tree.tar.lnz")
    subprocess.run([*tar, "-x", "-C", "restored"], check=True, timeout=PATIENCE)
    assert Path("restored/tree/text").read_bytes() == TEXT


@pytest.mark.parametrize(("restore", "status"), [(True, -signal.SIGPIPE), (False, 1)])
def test_a_closed_pipe_ends_endless_work(restore: bool, status: int) -> None:
    # Python ignores SIGPIPE, and so does a child whose signals are not restored.
    with running(*STORE, "/dev/zero", restore_signals=restore) as process:
        read_some(process.stdout.fileno())
        process.stdout.close()
        assert process.wait(PATIENCE) == status


@pytest.mark.parametrize("form", ["lnz", "bz2"])
def test_a_closed_pipe_ends_endless_decoding(form: str) -> None:
    with (
        endless(b"", compress(TEXT, f"--format={form}")) as source,
        running("-d", "-T2", stdin=source, restore_signals=False) as process,
    ):
        read_some(process.stdout.fileno())
        process.stdout.close()
        assert process.wait(PATIENCE) == 1


@pytest.mark.parametrize("threads", ["-T1", "-T3"])
def test_finished_blocks_are_delivered_while_the_input_stalls(packed: Path, threads: str) -> None:
    with running("-d", threads) as process:
        process.stdin.write(packed.read_bytes()[: block_offsets(packed)[2] + 100])
        assert read_exactly(process.stdout, 8192) == TEXT[:8192]


@pytest.mark.parametrize("threads", ["-T1", "-T3"])
def test_damage_is_reported_while_the_input_stalls(packed: Path, threads: str) -> None:
    offsets = block_offsets(packed)
    with running("-d", threads) as process:
        process.stdin.write(flip(packed.read_bytes(), offsets[2] - 50)[: offsets[2] + 100])
        assert process.wait(PATIENCE) == 2
        assert f"(stdin): block 1 at offset {offsets[1]}:" in process.stderr.read().decode()
        assert process.stdout.read() == TEXT[:4096]


@pytest.mark.parametrize("threads", ["-T1", "-T3"])
def test_every_cut_and_flipped_byte_is_status_2(threads: str) -> None:
    whole = compress(b"abracadabra" * 200, "--block-size=1k")
    files = {f"cut{size}": whole[:size] for size in range(len(whole))}
    files |= {f"flip{position}": flip(whole, position) for position in range(len(whole))}
    for name, data in files.items():
        Path(name).write_bytes(data)

    messages = refusal("-t", threads, *files, status=2).splitlines()
    causes = dict(message.split(": ", 2)[1:] for message in messages)
    for name in files.keys() - causes.keys():
        assert name.startswith("flip")
        assert lanezip("-dc", name).stdout == b"abracadabra" * 200
    assert all(re.match(r"block \d+ at offset \d+: ", cause) for cause in causes.values())
    # That run showed only the highest status, so each kind of cause gets a run of its own.
    for name in {re.sub(r"\d+", "", cause): name for name, cause in causes.items()}.values():
        lanezip("-dc", threads, name, status=2)


def test_cuts_between_blocks_are_status_2(packed: Path) -> None:
    for offset in block_offsets(packed):
        assert "(stdin): block" in refusal("-d", input=packed.read_bytes()[:offset], status=2)


def threads_at_work(*flags: str, **options: object) -> int:
    with running("--block-size=1k", *flags, **options) as process:
        process.stdin.write(noise(50 << 10))
        read_exactly(process.stdout, 40 << 10)
        return len(os.listdir(f"/proc/{process.pid}/task"))


def test_the_default_thread_count_follows_the_affinity() -> None:
    def pin() -> None:
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])

    assert threads_at_work(preexec_fn=pin) == threads_at_work("-T1")


def test_compressed_data_stays_off_a_terminal(terminal: Terminal, plain: Path) -> None:
    assert "not written to a terminal" in refusal("-c", plain, stdout=terminal.device)
    assert "not written to a terminal" in refusal("-c", plain, plain, stdout=terminal.device)
    assert "not written to a terminal" in refusal(stdin=terminal.device, stdout=terminal.device)
    assert "not read from a terminal" in refusal("-d", stdin=terminal.device)
    assert terminal.rest() == b""

    lanezip("-f", input=b"short", stdout=terminal.device)
    lanezip("-d", input=terminal.rest(), stdout=terminal.device)
    assert terminal.rest() == b"short"


def test_the_bar_shows_rate_and_time_left_and_fits(terminal: Terminal, large: Path) -> None:
    termios.tcsetwinsize(terminal.device, (24, 64))
    large = large.rename("x" * 100 + "large")
    with running(*STORE, large, stderr=terminal.device) as process:
        read_some(process.stdout.fileno())
        time.sleep(0.3)  # a quick run has no bar
        process.communicate(timeout=PATIENCE)
    *lines, last = terminal.rest().split(b"\r")
    bar = rb"x+large  \[[= ]{20}\] \d+%  [\d.]+ [kMG]?B/s  \d+:\d\d left\x1b\[K"
    assert any(re.fullmatch(bar, line) for line in lines), lines
    assert max(len(line.removesuffix(b"\x1b[K")) for line in lines) < 64
    assert last == b"\x1b[K"


def test_a_pipe_shows_bytes_and_rate(terminal: Terminal) -> None:
    with running(stderr=terminal.device) as process:

        def feed_until_drawn() -> bool:
            process.stdin.write(b"more")
            return bool(select.select([terminal.screen], [], [], 0)[0])

        eventually(feed_until_drawn)
        shown = terminal.read_until(rb"\r")
    assert re.match(rb"\(stdin\)  [\d.]+ k?B  [\d.]+ k?B/s\x1b\[K\r", shown)


def test_no_bar_when_quiet_or_off_a_terminal(terminal: Terminal, large: Path) -> None:
    with running(*STORE, "-q", large, stderr=terminal.device) as quiet:
        with running(*STORE, large) as piped:
            read_some(quiet.stdout.fileno())
            read_some(piped.stdout.fileno())
            time.sleep(0.3)
            assert piped.communicate(timeout=PATIENCE)[1] == b""
        quiet.communicate(timeout=PATIENCE)
    assert terminal.rest() == b""
