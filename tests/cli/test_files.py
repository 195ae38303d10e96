"""No file is lost, left half written or exposed, whatever goes wrong."""

import errno
import os
import resource
import signal
import stat
import struct
import subprocess
from pathlib import Path

import pytest
from tool import (
    BUILD,
    PATIENCE,
    TEXT,
    decompress,
    eventually,
    faulty_disk,
    flip,
    lanezip,
    names,
    noise,
    refusal,
    running,
)

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can set this up")


def mode(path: str | Path) -> int:
    return stat.S_IMODE(os.stat(path).st_mode)


def temporary_file() -> Path:
    eventually(lambda: any(Path().glob(".lanezip-*")))
    return next(Path().glob(".lanezip-*"))


def test_an_existing_output_needs_force(plain: Path) -> None:
    older = Path("plain.lnz")
    older.write_bytes(b"older")
    assert "plain.lnz: already exists" in refusal("--rm", plain)
    assert "plain.lnz: already exists" in refusal(plain, "-o", older)
    assert older.read_bytes() == b"older"
    lanezip("-f", plain)
    assert decompress(older.read_bytes()) == TEXT


def test_an_output_that_appears_meanwhile_is_kept() -> None:
    with running("-o", "out") as process:
        temporary_file()
        Path("out").write_bytes(b"newer")
        assert b"already exists" in process.communicate(TEXT, PATIENCE)[1]
        assert process.returncode == 1
    assert Path("out").read_bytes() == b"newer"
    assert names() == {"out"}


def test_force_replaces_a_link_and_not_its_target(plain: Path) -> None:
    Path("other").write_bytes(b"other")
    Path("plain.lnz").symlink_to("other")
    lanezip("-f", plain)
    assert not Path("plain.lnz").is_symlink()
    assert Path("other").read_bytes() == b"other"


def test_the_later_of_keep_and_rm_wins(plain: Path) -> None:
    lanezip("--rm", "-k", plain, "-o", "first")
    lanezip("-k", "--rm", plain, "-o", "second")
    assert names() == {"first", "second"}
    assert decompress(Path("second").read_bytes()) == TEXT


@pytest.mark.parametrize(
    "words",
    [
        "--rm -c plain",
        "-c plain --rm",
        "--rm -dc packed.lnz",
        "--rm -t packed.lnz",
        "-t -d --rm packed.lnz",
        "-l --rm packed.lnz",
        "--rm plain packed.lnz -o out",
        "-f -o out plain packed.lnz --rm",
        "--rm -d --range 0:10 packed.lnz -o out",
        "--rm link",
    ],
)
def test_sources_that_are_never_removed(plain: Path, packed: Path, words: str) -> None:
    Path("link").symlink_to(plain)
    with open("redirected", "wb") as redirected:
        lanezip(*words.split(), stdout=redirected)
    assert {plain.name, packed.name, "link"} <= names()


def test_quiet_hides_warnings_but_not_errors(plain: Path) -> None:
    assert b"plain: kept" in lanezip("-c", "--rm", plain).stderr
    assert lanezip("-qc", "--rm", plain).stderr == b""
    assert "missing" in refusal("-q", "missing")


@pytest.mark.parametrize("words", ["plain", "--format=bz2 plain", "-d packed.lnz"])
@pytest.mark.parametrize(
    ("call", "message"),
    [("write", "does not match"), ("fsync", "cannot sync"), ("close", "cannot close")],
)
def test_a_faulty_disk_loses_nothing(
    plain: Path, packed: Path, words: str, call: str, message: str
) -> None:
    Path("out").write_bytes(b"older")
    assert message in refusal("--rm", "-fo", "out", *words.split(), env=faulty_disk(call))
    assert names() == {plain.name, packed.name, "out"}
    assert Path("out").read_bytes() == b"older"


def test_the_source_stays_until_the_name_of_the_output_is_synced(plain: Path) -> None:
    assert "cannot sync" in refusal("--rm", plain, env=faulty_disk("fsync-folder"))
    assert plain.read_bytes() == TEXT


def test_without_rm_close_is_checked_and_nothing_is_synced(plain: Path) -> None:
    assert "plain.lnz: cannot close" in refusal(plain, env=faulty_disk("close"))
    assert names() == {"plain"}
    lanezip(plain, env=faulty_disk("fsync"))


@pytest.mark.parametrize("output", ["plain", "./plain", "symbolic", "hard"])
def test_the_input_is_refused_as_the_output(plain: Path, packed: Path, output: str) -> None:
    Path("symbolic").symlink_to(plain)
    Path("hard").hardlink_to(plain)
    os.utime(".", (0, 0))  # even a file that is gone again would change this
    assert "same file" in refusal("-f", "--rm", plain, "-o", output)
    assert "same file" in refusal("-f", packed, plain, "-o", output)
    with plain.open("rb") as source, open(output, "ab") as appended:
        assert "same file" in refusal("-fo", output, stdin=source)
        assert "same file" in refusal("-c", plain, stdout=appended)
    assert os.stat(".").st_mtime == 0
    assert plain.read_bytes() == Path(output).read_bytes() == TEXT


def test_a_derived_output_that_is_the_input_is_refused(plain: Path) -> None:
    plain.rename("plain.lnz")
    plain.symlink_to("plain.lnz")
    assert "same file" in refusal("-f", plain)
    assert plain.read_bytes() == TEXT


@pytest.mark.parametrize("words", ["plain", "-d packed.lnz", "plain plain"])
def test_a_full_disk_keeps_the_source_and_the_older_output(
    plain: Path, packed: Path, words: str
) -> None:
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    Path("out").write_bytes(b"older")
    message = refusal("--rm", "-fo", "out", *words.split(), preexec_fn=limit)
    assert message.count("out: cannot write: File too large") == 1
    assert names() == {plain.name, packed.name, "out"}
    assert Path("out").read_bytes() == b"older"


@pytest.mark.parametrize("words", ["-c plain", "-dc packed.lnz", "-l packed.lnz", "--help"])
@pytest.mark.usefixtures("plain", "packed")
def test_a_full_standard_output_is_an_error(words: str) -> None:
    with open("/dev/full", "wb") as full:
        assert "(stdout): cannot write: No space left" in refusal(*words.split(), stdout=full)


def test_damage_keeps_the_source_and_the_older_output(packed: Path) -> None:
    packed.write_bytes(flip(packed.read_bytes(), packed.stat().st_size // 2))
    Path("packed").write_bytes(b"older")
    lanezip("-df", "--rm", packed, status=2)
    assert names() == {"packed", "packed.lnz"}
    assert Path("packed").read_bytes() == b"older"


def test_a_shared_output_is_whole_or_absent(plain: Path) -> None:
    assert "incomplete" in refusal(plain, "missing", "-o", "out")
    assert names() == {"plain"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_things_as_they_were(number: int) -> None:
    Path("out").write_bytes(b"older")
    flags = ["--block-size=1k", "-T2", "-fo", "out"]
    with running(*flags, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        process.stdin.write(noise(20_000))
        temporary = temporary_file()
        eventually(lambda: temporary.stat().st_size > 1000)
        process.send_signal(number)
        assert process.wait(PATIENCE) == -number
    assert names() == {"out"}
    assert Path("out").read_bytes() == b"older"


def test_a_signal_keeps_a_source_that_was_to_be_removed(plain: Path) -> None:
    size = 1 << 36  # a hole, which outlasts the test
    os.truncate(plain, size)
    plain.chmod(0o600)
    with running("--rm", "-T1", plain, umask=0) as process:
        assert mode(temporary_file()) == 0o600
        process.terminate()
        assert process.wait(PATIENCE) == -signal.SIGTERM
    assert names() == {"plain"}
    assert plain.stat().st_size == size
    plain.unlink()


def test_an_ignored_hangup_stays_ignored() -> None:
    with running("-oout", preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as job:
        temporary_file()
        job.send_signal(signal.SIGHUP)
        job.communicate(TEXT, PATIENCE)
    assert decompress(Path("out").read_bytes()) == TEXT


def test_closed_standard_streams_are_not_reused(plain: Path) -> None:
    Path("link").symlink_to(plain)  # draws a warning while the output is open
    lanezip("--rm", "link", preexec_fn=lambda: os.closerange(1, 3))
    assert decompress(Path("link.lnz").read_bytes()) == TEXT
    assert "cannot write" in refusal("-c", plain, preexec_fn=lambda: os.close(1))


def test_a_fifo_is_written_to_and_left_as_it_is(plain: Path) -> None:
    os.mkfifo("fifo", 0o600)
    plain.chmod(0o644)
    os.utime(plain, (1000, 1000))
    if os.geteuid() == 0:
        os.chown(plain, 1234, 5678)
    before = os.stat("fifo")
    with open(os.open("fifo", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        lanezip("--rm", plain, "-fo", "fifo")
        assert decompress(reader.read()) == TEXT
    after = os.stat("fifo")
    assert after.st_mode == stat.S_IFIFO | 0o600
    assert (after.st_uid, after.st_gid) == (before.st_uid, before.st_gid)
    assert after.st_mtime != 1000
    assert plain.exists()
    assert "not a regular file" in refusal("fifo")


@needs_root
def test_a_device_is_never_replaced_or_removed(plain: Path) -> None:
    try:
        # A node of our own, so that a fault here cannot harm the system's.
        os.mknod("full", stat.S_IFCHR | 0o600, os.stat("/dev/full").st_rdev)
        open("full", "wb").close()
    except PermissionError:
        pytest.skip("device nodes are not allowed here")
    assert "full: cannot write: No space left" in refusal("--rm", plain, "-fo", "full")
    assert os.stat("full").st_mode == stat.S_IFCHR | 0o600
    assert plain.exists()


def test_a_link_to_standard_output_is_not_replaced(plain: Path) -> None:
    Path("stdout").symlink_to("/proc/self/fd/1")
    with open("redirected", "wb") as redirected:
        lanezip(plain, "-fo", "stdout", stdout=redirected)
    assert Path("stdout").is_symlink()
    assert decompress(Path("redirected").read_bytes()) == TEXT


@pytest.mark.parametrize(
    "path", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}", "link"]
)
@pytest.mark.parametrize("opening", ["wb", "ab"])
@pytest.mark.parametrize("flag", ["-k", "-f", "--rm"])
def test_an_open_descriptor_is_written_to(packed: Path, path: str, opening: str, flag: str) -> None:
    with open("out", opening, buffering=0) as out:
        number = out.fileno()
        Path("link").symlink_to(f"/dev/fd/{number}")
        out.write(b"before")
        lanezip("-d", flag, packed, "-o", path.format(number), pass_fds=[number])
        out.write(b"after")
    assert Path("out").read_bytes() == b"before" + TEXT + b"after"
    assert Path("link").is_symlink()
    assert packed.exists()


def test_the_open_file_of_another_process_is_appended_to(packed: Path) -> None:
    with open("out", "ab", buffering=0) as out:
        out.write(b"before")
        lanezip("-d", packed, "-o", f"/proc/{os.getpid()}/fd/{out.fileno()}")
    assert Path("out").read_bytes() == b"before" + TEXT


def test_a_descriptor_that_was_not_given_for_writing_is_refused(plain: Path, packed: Path) -> None:
    with packed.open("rb") as other:
        path = f"/dev/fd/{other.fileno()}"
        assert "not open for writing" in refusal(plain, "-fo", path, pass_fds=[other.fileno()])
    with plain.open("r+b") as source:  # the tool's own copy of this gets the number 3
        assert "/dev/fd/3" in refusal("-fo", "/dev/fd/3", stdin=source)
    assert plain.read_bytes() == decompress(packed.read_bytes()) == TEXT


@pytest.mark.parametrize("permissions", [0o400, 0o640, 0o755, 0o4755], ids=oct)
def test_mode_and_time_survive_both_ways(plain: Path, permissions: int) -> None:
    moment = 1_234_567_890_123_456_789
    plain.chmod(permissions)
    os.utime(plain, ns=(moment, moment))
    for words, result in [(["plain"], "plain.lnz"), (["-d", "plain.lnz"], "plain")]:
        lanezip("--rm", *words, umask=0o077)
        assert (mode(result), os.stat(result).st_mtime_ns) == (permissions & 0o777, moment)


@needs_root
def test_the_owner_survives(plain: Path) -> None:
    os.chown(plain, 1234, 5678)
    lanezip(plain)
    assert (os.stat("plain.lnz").st_uid, os.stat("plain.lnz").st_gid) == (1234, 5678)


@needs_root
def test_another_group_gains_nothing(plain: Path) -> None:
    without_chown = ["setpriv", "--bounding-set=-chown", "--inh-caps=-chown"]
    if subprocess.run([*without_chown, "true"]).returncode != 0:
        pytest.skip("capabilities cannot be dropped here")
    os.chown(plain, 0, 5678)
    plain.chmod(0o664)
    subprocess.run([*without_chown, BUILD / "lanezip", plain], check=True, timeout=PATIENCE)
    assert os.stat("plain.lnz").st_gid != 5678
    assert mode("plain.lnz") == 0o644


def test_access_lists_come_from_the_source_and_not_the_folder(plain: Path) -> None:
    # The owner and user 1234 may read. The group may not, though the mode shows that it may.
    entries = [(0x01, 6, -1), (0x02, 4, 1234), (0x04, 0, -1), (0x10, 4, -1), (0x20, 0, -1)]
    access_list = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *row) for row in entries)
    try:
        os.setxattr(".", "system.posix_acl_default", access_list)
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        pytest.skip("this file system has no access control lists")
    lanezip(plain)
    assert "system.posix_acl_access" not in os.listxattr("plain.lnz")
    os.setxattr(plain, "system.posix_acl_access", access_list)
    lanezip("-f", plain)
    assert os.getxattr("plain.lnz", "system.posix_acl_access") == access_list


@pytest.mark.parametrize("umask", [0o000, 0o027], ids=oct)
def test_output_is_private_until_whole_and_then_follows_the_umask(umask: int) -> None:
    with running("-o", "out", umask=umask) as process:
        assert mode(temporary_file()) == 0o600
        assert not Path("out").exists()
        process.communicate(TEXT, PATIENCE)
    assert mode("out") == 0o666 & ~umask


def test_a_shared_output_stays_private(plain: Path, packed: Path) -> None:
    packed.chmod(0o600)
    lanezip(plain, packed, plain, "-o", "out", umask=0)
    assert mode("out") == 0o600
