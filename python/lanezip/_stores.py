"""What fsspec has no flags for: whether a store bears threads, has buckets, or can defer a file."""

import contextlib
import os
import threading
from collections.abc import Iterator
from typing import Any

from fsspec import AbstractFileSystem

# These share one connection, one open archive or one record of a cache among their callers.
_SERIAL = {"ftp", "sftp", "smb", "tar", "zip", "libarchive", "blockcache", "filecache"}
# These keep a file that was opened with autocommit=False out of sight. Most others ignore the word.
_DEFERRING = {"file", "s3", "gcs"}


def layers(fs: Any) -> Iterator[AbstractFileSystem]:
    """A file system and those that it wraps, as in `simplecache::s3://`."""
    while isinstance(fs, AbstractFileSystem):
        yield fs
        fs = getattr(fs, "fs", None) or getattr(fs, "sync_fs", None) or getattr(fs, "_store", None)


def _protocols(fs: AbstractFileSystem) -> set[str]:
    return {fs.protocol} if isinstance(fs.protocol, str) else set(fs.protocol)


def is_serial(fs: AbstractFileSystem) -> bool:
    """Whether two threads at once are known to do harm."""
    return any(_SERIAL & _protocols(layer) for layer in layers(fs))


def is_thread_safe(fs: AbstractFileSystem) -> bool:
    """Whether they are known to do none. Only then do we start threads of our own."""
    *_, bottom = layers(fs)
    return not is_serial(fs) and bool(bottom.async_impl or _protocols(bottom) & {"file", "memory"})


def can_defer(fs: AbstractFileSystem) -> bool:
    return bool(_DEFERRING & _protocols(fs))


def renames(fs: AbstractFileSystem) -> bool:
    """Whether `mv` is a rename of one path, as on a disk, in place of fsspec's copy and removal."""
    *_, bottom = layers(fs)
    return not bottom.async_impl and type(bottom).mv is not AbstractFileSystem.mv


def has_buckets(fs: AbstractFileSystem) -> bool:
    # S3, Google Cloud Storage and Azure all split off the bucket so.
    return any(hasattr(layer, "split_path") for layer in layers(fs))


def turn(fs: AbstractFileSystem) -> contextlib.AbstractContextManager[object]:
    """To hold while using a store. If it is serial, our other threads then wait."""
    if not is_serial(fs):
        return contextlib.nullcontext()
    *_, bottom = layers(fs)
    # By process, since a forked child may inherit a lock that is held.
    locks: dict[int, threading.RLock] = vars(bottom).setdefault("_lanezip_locks", {})
    return locks.setdefault(os.getpid(), threading.RLock())


class _InTurn:
    def __init__(self, inner: Any, fs: AbstractFileSystem) -> None:
        self._inner, self._fs = inner, fs

    def __getattr__(self, name: str) -> Any:
        if not callable(member := getattr(self._inner, name)):
            return member

        def call(*arguments: Any, **options: Any) -> Any:
            with turn(self._fs):
                return member(*arguments, **options)

        return call


def in_turn(inner: Any, fs: AbstractFileSystem) -> Any:
    """The store `fs` or a file of it, with each call made in its turn."""
    return _InTurn(inner, fs) if is_serial(fs) else inner


def blocking(fs: AbstractFileSystem) -> AbstractFileSystem:
    """`fs`, or if its methods must be awaited, a twin that any thread can simply call."""
    if not getattr(fs, "asynchronous", False):
        return fs
    return getattr(fs, "sync_fs", None) or type(fs)(
        *fs.storage_args, **without_event_loop(fs.storage_options)
    )


def without_event_loop(options: dict[str, Any]) -> dict[str, Any]:
    dropped = {"asynchronous", "loop"} if options.get("asynchronous") else {"asynchronous"}
    return {name: value for name, value in options.items() if name not in dropped}
