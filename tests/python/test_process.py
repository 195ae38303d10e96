"""Signals, exit, fork, threads and memory, each in an interpreter of its own."""

import random
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from samples import LNZ, TEXT, flip

import lanezip

PATIENCE = 60  # seconds after which a wait counts as a hang

PRELUDE = """
import io, os, signal, sys, threading, time
import lanezip
TEXT = open("plain", "rb", buffering=0).readall()
LNZ = {"level": 1, "block_size": 8192, "threads": 2}
"""


def run(script: str) -> str:
    Path("plain").write_bytes(TEXT)
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


@pytest.mark.parametrize(
    "call",
    [
        "lanezip.compress(endless, **slow)",
        "lanezip.LanezipCompressor(**slow).compress(endless)",
        "lanezip.decompress(frame * 300_000, threads=2)",
        "lanezip.open(io.BytesIO(frame * 300_000), threads=2).read()",
        "lanezip.open(open(os.pipe()[0], 'rb')).read()",
    ],
)
def test_ctrl_c_ends_a_long_call(call: str) -> None:
    # Each call would outlast PATIENCE. The thread that interrupts it needs the GIL to be free.
    script = f"""
        import mmap
        slow = dict(method="dmc", block_size=65536, threads=2)
        endless = mmap.mmap(-1, 1 << 31, flags=mmap.MAP_PRIVATE, prot=mmap.PROT_READ)
        frame = lanezip.compress(bytes(65536), **slow)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        main = threading.get_ident()
        try:
            threading.Timer(0.2, signal.pthread_kill, [main, signal.SIGINT]).start()
            {call}
        except KeyboardInterrupt:
            print(lanezip.decompress(lanezip.compress(b"alive")))
    """
    assert run(script) == "b'alive'\n"


@pytest.mark.parametrize(
    "call",
    [
        "lanezip.compress(data, **slow)",
        "lanezip.compress_batch([data], **slow)",
        "lanezip.LanezipCompressor(**slow).compress(data)",
        "file.write(data)",
        "lanezip.decompress(frame, threads=1)",
        "lanezip.decompress_into(frame, data, threads=1)",
        "lanezip.decompress_batch([frame], threads=1)",
        "lanezip.LanezipDecompressor(threads=1).decompress(frame)",
        "lanezip.open(io.BytesIO(frame), threads=1).read()",
        "(reader := lanezip.open(io.BytesIO(frame), threads=1)).seek(1 << 20); reader.read()",
        "lanezip.recover(io.BytesIO(frame), threads=1)",
    ],
)
def test_ctrl_c_does_not_wait_for_a_block(call: str, slow_frame: Path) -> None:
    # The block is still being worked on after the call: some other thread is running.
    script = f"""
        slow = dict(method="dmc", block_size=5 << 20, threads=1)
        data, frame = bytearray(TEXT * 20), open({str(slow_frame)!r}, "rb").read()
        file = lanezip.open("file", "wb", **slow)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        try:
            {call}
        except KeyboardInterrupt:
            data.clear()  # nothing refers to the caller's memory any more
        def is_running(thread):
            return open(f"/proc/self/task/{{thread}}/stat").read().rpartition(") ")[2][0] == "R"
        others = set(os.listdir("/proc/self/task")) - {{str(os.getpid())}}
        print(len(data), any(map(is_running, others)), flush=True)
        os._exit(0)
    """
    assert run(script) == "0 True\n"


@pytest.fixture(scope="module")
def slow_frame(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("slow") / "frame"
    path.write_bytes(
        lanezip.compress(random.randbytes(5 << 19).hex().encode(), method="dmc", block_size=5 << 20)
    )
    return path


def test_work_aside_gives_the_same_bytes_and_errors() -> None:
    data, options = TEXT * 13, {"level": 6, "block_size": 4_300_000}
    with ThreadPoolExecutor(1) as pool:  # only the main thread has signals to wait for
        packed = pool.submit(lanezip.compress, data, **options).result()
    assert lanezip.compress(data, **options) == packed
    assert lanezip.compress_batch([data], **options) == [packed]
    compressor = lanezip.LanezipCompressor(**options)
    assert compressor.compress(data) + compressor.flush() == packed
    with lanezip.open("file", "wb", threads=1, **options) as file:
        file.write(data[:4_300_000])
        file.flush()
        assert Path("file").stat().st_size > len(packed) // 2
        file.write(data[4_300_000:])
    assert Path("file").read_bytes() == packed
    assert lanezip.decompress(packed) == data
    with pytest.raises(lanezip.OutputLimitError):
        lanezip.decompress_into(packed, bytearray(len(data) - 1))
    with pytest.raises(lanezip.OutputLimitError):
        lanezip.decompress(packed, limit=len(data) - 1)
    with pytest.raises(lanezip.DamagedError):
        lanezip.decompress(flip(packed, len(packed) // 2))


@pytest.mark.parametrize("options", ["level=5, block_size=65536", "level=9, block_size=1 << 20"])
def test_ctrl_c_leaves_a_whole_file(options: str) -> None:
    script = f"""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with lanezip.open("file", "wb", {options}, threads=2) as file:
            try:
                threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
                while True:
                    file.write(TEXT * 10)
            except KeyboardInterrupt:
                print(file.tell())
    """
    size = int(run(script))
    assert lanezip.open("file").read() == (TEXT * (size // len(TEXT) + 1))[:size]


def test_unclosed_files_are_whole_after_exit() -> None:
    run("""
        def keeps_the_globals_in_a_cycle(): pass
        binary = lanezip.open("binary", "wb", **LNZ)
        binary.write(TEXT)
        text = lanezip.open(open("text", "wb"), "wt", format="bz2")
        text.write("a line")
        reader = lanezip.open(io.BytesIO(lanezip.compress(TEXT, **LNZ)), threads=2)
        reader.readline()
        compressor = lanezip.LanezipCompressor(**LNZ)
        compressor.compress(TEXT)
    """)
    assert Path("binary").read_bytes() == lanezip.compress(TEXT, **LNZ)
    assert lanezip.open("text").read() == b"a line"


def test_a_later_exit_handler_can_still_write() -> None:
    script = """if True:
        import atexit
        atexit.register(lambda: log.write("late"))
        import lanezip
        log = lanezip.open("log", "wt")
        log.write("early, ")
    """
    subprocess.run([sys.executable, "-c", script], check=True, timeout=PATIENCE)
    assert lanezip.open("log").read() == b"early, late"


def test_daemon_threads_at_exit() -> None:
    script = """
        packed = lanezip.compress(TEXT, **LNZ)
        plain = lanezip._settings.options()
        pipe = open(os.pipe()[1], "wb", buffering=0)
        blocked = lanezip.open(pipe, "wb", method="store", block_size=4096)
        jobs = [
            lambda: lanezip.compress(TEXT * 9, block_size=4096, threads=2),
            lambda: lanezip.decompress(packed, threads=2),
            lambda: lanezip.open(io.BytesIO(packed), threads=2).read(),
            lambda: lanezip.LanezipDecompressor(threads=2).decompress(packed, 10),
            lambda: lanezip.open(io.BytesIO(), "wb", **LNZ).write(TEXT),
            lambda: lanezip._core.join(io.BytesIO(packed).read, lambda _: time.sleep(0.001), plain),
            lambda: lanezip.recover(io.BytesIO(packed), threads=2),
            lambda: blocked.write(TEXT),
        ]

        def repeat(job):
            while True:
                job()

        class SlowExit:  # gives the threads time to ask for the GIL during shutdown
            def __del__(self, sleep=time.sleep, write=os.write):
                sleep(0.3)
                write(1, b"done")

        sys.modules["slow"] = SlowExit()
        for job in jobs:
            threading.Thread(target=repeat, args=[job], daemon=True).start()
        time.sleep(0.3)
    """
    assert run(script) == "done"


def test_fork_while_objects_are_at_work() -> None:
    script = """
        import warnings
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking with threads
        packed = lanezip.compress(TEXT, **LNZ)
        writer = lanezip.open("file", "wb", **LNZ)
        writer.write(TEXT)
        reader = lanezip.open(io.BytesIO(packed), threads=2)
        start = reader.read(10)
        compressor = lanezip.LanezipCompressor(**LNZ)
        head = compressor.compress(TEXT)
        decompressor = lanezip.LanezipDecompressor(threads=2)
        decompressor.decompress(packed, 10)

        entered = threading.Event()
        class Stuck:
            def read(self, size):
                entered.set()
                threading.Event().wait()
        locked = lanezip.open(Stuck())
        threading.Thread(target=locked.read, daemon=True).start()
        entered.wait()

        if (child := os.fork()) == 0:
            for call in (
                lambda: writer.write(b"x"), reader.read, reader.readline, locked.readline,
                compressor.flush, lambda: decompressor.decompress(b""),
            ):
                try:
                    call()
                except RuntimeError as error:
                    print("fork" in str(error))
            writer.close()
            locked.close()
            del compressor, decompressor, reader
            assert lanezip.compress(TEXT, **LNZ) == packed
            assert lanezip.open(io.BytesIO(packed), threads=2).read() == TEXT
            sys.exit()

        assert os.waitpid(child, 0)[1] == 0
        writer.close()
        assert start + reader.read() == TEXT
        assert head + compressor.flush() == packed
        assert decompressor.decompress(b"") == TEXT[10:]
    """
    assert run(script) == "True\n" * 6
    assert Path("file").read_bytes() == lanezip.compress(TEXT, **LNZ)


@pytest.mark.parametrize(
    "options", [{"level": 1, "block_size": 1 << 20}, {"format": "bz2", "level": 1}]
)
def test_max_length_bounds_memory(options: dict) -> None:
    size = 128 << 20
    Path("zeros").write_bytes(lanezip.compress(bytes(size), **options))
    script = """
        def peak():
            with open("/proc/self/status") as status:
                return next(int(line.split()[1]) for line in status if "VmHWM" in line) << 10
        with open("zeros", "rb") as file:
            packed = file.read()
        before = peak()
        decompressor = lanezip.LanezipDecompressor(threads=2)
        assert decompressor.decompress(packed, 100) == bytes(100)
        assert decompressor.decompress(b"", 100) == bytes(100)
        print(peak() - before)
    """
    assert int(run(script)) < size / 4
