"""Files that are still being written, were cut short, or were padded."""

import fcntl
import signal
import subprocess
import termios
from pathlib import Path

import pytest
from tool import (
    PATIENCE,
    PROGRAM,
    TEXT,
    block_offsets,
    compress,
    decompress,
    eventually,
    lanezip,
    refusal,
    running,
)


def readable(path: str) -> bytes:
    return subprocess.run([PROGRAM, "-dc", path], capture_output=True, timeout=PATIENCE).stdout


@pytest.mark.parametrize("words", ["-c", "-o log", "--parity=5", "--format=bz2"])
def test_flushed_input_is_readable_while_the_pipe_is_open(words: str) -> None:
    with (
        open("other" if "-o" in words else "log", "wb") as out,
        running("--flush-after=0.01", *words.split(), stdout=out) as process,
    ):
        process.stdin.write(b"one\n")
        eventually(lambda: readable("log") == b"one\n")
        process.stdin.write(b"two\n")
        eventually(lambda: readable("log") == b"one\ntwo\n")
        assert lanezip("-d", "--range=2:4", "log").stdout == b"e\ntw"
        process.stdin.close()
        assert process.wait(PATIENCE) == 0
    assert lanezip("-dc", "log").stdout == b"one\ntwo\n"


def test_a_trickle_is_flushed_and_outlives_a_signal() -> None:
    with running("--flush-after=0.2", "-o", "log") as process:
        eventually(lambda: process.stdin.write(b"line\n") and Path("log").exists())
        process.terminate()
        process.wait(PATIENCE)
    assert readable("log").startswith(b"line\n")


def feed(process: subprocess.Popen[bytes], data: bytes) -> None:
    """Return once the tool has read the data."""
    process.stdin.write(data)
    eventually(lambda: fcntl.ioctl(process.stdin, termios.FIONREAD, bytes(4)) == bytes(4))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
@pytest.mark.parametrize("words", ["-c", "--parity=5", "--format=bz2", "-c - -"])
def test_a_run_that_a_signal_ends_can_be_continued(words: str, number: int) -> None:
    for line in (b"one\n", b"two\n"):
        with (
            open("log", "ab") as out,
            running(
                "--flush-after=1000",
                *words.split(),
                stdout=out,
                preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
            ) as process,
        ):
            feed(process, line)
            process.stdin.write(b"waiting\n")
            process.send_signal(number)
            process.send_signal(number)
            assert process.wait(PATIENCE) == -number
    assert lanezip("-dc", "log").stdout == b"one\nwaiting\ntwo\nwaiting\n"


@pytest.mark.parametrize("inputs", ["-", "- plain"])
@pytest.mark.usefixtures("plain")
def test_a_signal_before_the_first_flush_names_the_output(inputs: str) -> None:
    with running("--flush-after=1000", "-o", "log", *inputs.split()) as process:
        feed(process, b"line\n")
        process.terminate()
        assert process.wait(PATIENCE) == -signal.SIGTERM
    assert lanezip("-dc", "log").stdout == b"line\n"


def test_a_signal_before_any_input_keeps_the_older_output() -> None:
    Path("old").write_bytes(b"older")
    with running("--flush-after=1000", "-fo", "old") as process:
        eventually(lambda: any(Path().glob(".lanezip-*")))
        process.terminate()
        assert process.wait(PATIENCE) == -signal.SIGTERM
    assert [path.read_bytes() for path in Path().iterdir()] == [b"older"]


def test_a_flush_that_writes_nothing_keeps_the_older_output() -> None:
    Path("old").write_bytes(b"older")
    cut_image = b"P5\n64 64\n255\n" + bytes(100)
    refusal("--flush-after=1e-9", "--method=wavelet", "-f", "-o", "old", input=cut_image)
    assert Path("old").read_bytes() == b"older"


def test_only_a_flush_moves_the_end_of_a_block(plain: Path, compressed_text: bytes) -> None:
    assert compress(TEXT, "--block-size=4k", "--flush-after=1e30") == compressed_text
    assert lanezip("-c", "--block-size=4k", "--flush-after=1e-9", plain).stdout == compressed_text
    assert decompress(compressed_text, "--flush-after=1") == TEXT
    assert "'soon'" in refusal("--flush-after=soon")


@pytest.mark.parametrize("extra", [0, 1, 50])
def test_a_cut_file_gives_its_whole_blocks(packed: Path, extra: int) -> None:
    cut = packed.read_bytes()[: block_offsets(packed)[3] + extra]
    packed.write_bytes(cut)
    whole = 3 * 4096
    for source in (packed, "-"):
        part = lanezip("-d", f"--range=4000:{whole - 4000}", source, input=cut)
        assert part.stdout == TEXT[4000:whole]
        for past in (f"4000:{whole}", "4000:"):
            part = lanezip("-d", "--range", past, source, input=cut, status=2)
            assert part.stdout == TEXT[4000:whole]
        refusal("-d", f"--range={whole + 10}:1", source, input=cut, status=2)

    listed = lanezip("-l", packed, status=2)
    assert listed.stdout.splitlines()[1].split()[1:4] == [b"3", b"%d" % len(cut), b"%d" % whole]
    assert b"whole blocks" in listed.stderr


@pytest.mark.parametrize("flag", ["-k", "--parity=5"])
@pytest.mark.parametrize("zeros", [1, 10240])
def test_zeros_after_a_frame_are_padding(flag: str, zeros: int) -> None:
    padded = (compress(TEXT, flag) + bytes(zeros)) * 2
    Path("a.lnz").write_bytes(padded)
    assert decompress(padded) == decompress(padded, "--recover") == TEXT * 2
    assert lanezip("-t", "a.lnz").stderr == b""
    assert lanezip("-lq", "a.lnz").stdout.split()[3] == b"%d" % (2 * len(TEXT))
    assert lanezip("-d", f"--range={len(TEXT) - 5}:10", "a.lnz").stdout == TEXT[-5:] + TEXT[:5]
    assert lanezip("-d", "--rm", "a.lnz").stderr == b""
    assert Path("a").read_bytes() == TEXT * 2
    refusal("-t", input=padded + b"junk", status=2)


@pytest.mark.parametrize("inputs", ["- missing", "missing -"])
def test_the_end_of_a_pipe_keeps_the_older_output_if_another_input_fails(inputs: str) -> None:
    Path("old").write_bytes(b"older")
    message = refusal("--flush-after=1000", "-f", "-o", "old", *inputs.split(), input=b"new")
    assert "old: not written" in message
    assert Path("old").read_bytes() == b"older"


def test_an_output_that_a_flush_has_named_is_reported_as_incomplete() -> None:
    with running("--flush-after=0.01", "-o", "log", "-", "missing") as process:
        feed(process, b"line\n")
        eventually(Path("log").exists)
        message = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 1
    assert b"log: is incomplete" in message
    assert lanezip("-dc", "log").stdout == b"line\n"
