"""Runs the tool under caps on address space and CPU time, so that a runaway fails its test."""

import os
import resource
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tool import PROGRAM, lanezip

MEMORY = 256 << 20
# The sanitizers reserve terabytes of addresses, so there the tool's own budget stands in.
SANITIZED = any(name in PROGRAM.read_bytes() for name in (b"__asan_init", b"__tsan_init"))
CPU_SECONDS = 30 if SANITIZED else 5


def apply_caps() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))


def capped(*arguments: str | Path, **options: object) -> subprocess.CompletedProcess[bytes]:
    budget = [f"--memory={MEMORY}"] if SANITIZED else []
    return lanezip(*budget, *arguments, preexec_fn=apply_caps, **options)


@contextmanager
def endless(start: bytes, unit: bytes) -> Iterator[int]:
    """A pipe with `start` and then `unit` for ever. Whoever reads it to the end never finishes."""
    reader, writer = os.pipe()

    def feed() -> None:
        with suppress(BrokenPipeError), open(writer, "wb") as pipe:
            pipe.write(start)
            while True:
                pipe.write(unit * (1 + (1 << 16) // len(unit)))

    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        yield reader
    finally:
        os.close(reader)
        feeder.join()


def endless_refusal(start: bytes, *arguments: str, status: int, unit: bytes = b"\0") -> str:
    with endless(start, unit) as pipe:
        return capped(*arguments, stdin=pipe, status=status).stderr.decode()
