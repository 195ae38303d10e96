"""How a file that is written through `lanezip://` reaches the store, or is kept from it.

    PlainWriter, which compresses ---> Upload ---> the store's file

An upload is direct, or in a transaction deferred. Then it is the store that holds the bytes back,
if it can, and otherwise a temporary file does.
"""

import contextlib
import errno
import os
import re
import shutil
import tempfile
import warnings
from typing import Any, NoReturn

from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem
from fsspec.transaction import Transaction

from lanezip import _stores
from lanezip._buffers import flat
from lanezip._fsspec_files import PlainFile
from lanezip._fsspec_holders import finish_holders
from lanezip._raw import File

# Suffixes that make pandas, DuckDB or fsspec compress, and how their output then starts.
_MAGIC = {
    ".bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    ".gz": rb"\x1f\x8b\x08",
    ".lnz": rb"\x89LNZ",
    ".lz4": rb"\x04\x22\x4d\x18",
    ".lzma": rb"\xfd7zXZ\0|\x5d\0\0",
    ".xz": rb"\xfd7zXZ\0",
    ".zip": rb"PK\x03\x04",
    ".zst": rb"\x28\xb5\x2f\xfd",
}
_LONGEST_MAGIC = 10
_SPOOL_IN_MEMORY = 1 << 20  # so that many small files need no descriptors


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


class Upload:
    """Writes straight to the store."""

    def __init__(self, fs: AbstractFileSystem, path: str, mode: str, **options: Any) -> None:
        self.name = path
        self._fs, self._store = fs, _stores.in_turn(fs, fs)
        self._mode, self._options = mode, options
        self._file: File = None
        self._is_withdrawn = False
        self._begin()

    def _begin(self) -> None:
        # If the first bytes may yet be refused, an old file stays as it is until they have come.
        may_be_refused = self._mode != "xb" and self.name.endswith(".bz2")
        if not (may_be_refused and self._store.isfile(self.name)):
            self._file = self._open()

    def _open(self) -> File:
        return _stores.in_turn(self._store.open(self.name, self._mode, **self._options), self._fs)

    def write(self, data: bytes) -> None:
        if self._is_withdrawn:
            return
        if self._file is None:
            self._file = self._open()
        self._file.write(data)

    def flush(self) -> None:
        if self._file is not None:
            self._file.flush()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def withdraw(self) -> None:
        """Before the first write: leaves the store as it was, and drops all that follows."""
        self._is_withdrawn = True
        if (file := self._file) is not None:
            self._file = None
            file.close()
            with contextlib.suppress(NotImplementedError):  # an archive cannot remove
                self._store.rm_file(self.name)


class DeferredUpload(Upload):
    """Shows nothing on the store before commit()."""

    def _begin(self) -> None:
        self._require_new()
        # Even a store that can defer appends in place, or to what it had before the transaction.
        self._is_spooled = self._mode != "wb" or not _stores.can_defer(self._fs)
        if self._is_spooled:
            self._file = tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY)  # noqa: SIM115
        else:  # open() would also enter the file in a transaction of the store's
            self._file = self._store._open(self.name, "wb", autocommit=False, **self._options)

    def _require_new(self) -> None:
        if self._mode == "xb" and self._store.exists(self.name):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), self.name)

    def close(self) -> None:
        if not self._is_spooled:
            self._file.close()

    def withdraw(self) -> None:
        """The transaction will discard it."""

    def check(self) -> None:
        """Raises what commit() would, as far as that can be known beforehand."""
        self._require_new()
        if self._store.isdir(self.name) and not self._store.isfile(self.name):
            if not _stores.has_buckets(self._fs):
                raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), self.name)
        elif isinstance(self._fs, LocalFileSystem) and not self._fs.auto_mkdir:
            os.stat(os.path.dirname(self.name) + "/")

    def commit(self) -> None:
        if self._is_spooled:
            if _stores.can_defer(self._fs):  # which it would again, in a transaction of its own
                self._options["autocommit"] = True
            with self._file as spool, contextlib.closing(self._open()) as file:
                spool.seek(0)
                shutil.copyfileobj(spool, file)
        else:
            self._file.commit()
        self._store.invalidate_cache(self.name)

    def discard(self) -> None:
        if self._is_spooled:
            self._file.close()
        else:
            self._file.discard()


class PlainWriter(PlainFile):
    """Notices bytes that are compressed already, in the format that the file's name says.

    Most likely the caller went by the name too, and gets a warning. Only .bz2 inside .bz2 is
    refused, unless `as_given`: bzip2 would report success on it, and give compressed bytes.
    """

    def __init__(self, upload: Upload, mode: str, as_given: bool, **settings: Any) -> None:
        super().__init__(upload, mode, **settings)
        self._suffix = _suffix(upload.name)
        self._head = b"" if self._suffix in _MAGIC else None  # None once the start is checked
        self._refuses = (
            not as_given and upload.name.endswith(".bz2") and settings["format"] == "bz2"
        )
        self._refusal = ""
        self._is_whole = False
        self._wrappers: list[File] = []  # that may hold bytes back, innermost first

    def write(self, data: Any, /) -> int:
        if self._head is not None:
            self._check_start(self._head + flat(data)[:_LONGEST_MAGIC])
        if self._refusal:  # each time, since the caller's cleanup writes too and hides the first
            raise ValueError(self._refusal)
        return super().write(data)

    def _check_start(self, head: bytes) -> None:
        if not re.match(_MAGIC[self._suffix], head):
            self._head = head if len(head) < _LONGEST_MAGIC else None
            return
        self._head = None
        cause = f"{self._file.name}: the data is already in {self._suffix} format"
        if self._refuses:
            cure = "pass compression=None, or leave out lanezip://"
            self._refusal = f"{cause}, and would be compressed twice; {cure}"
            self._file.withdraw()
        else:
            warnings.warn(f"{cause}, and is compressed again", RuntimeWarning, stacklevel=3)

    def close(self) -> None:
        if not self.closed and hasattr(self, "_refusal"):
            super().close()
            self._is_whole = not self._refusal

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"{self._file.name} is open for writing, and so cannot be pickled")

    # ---- The ends of a transaction ----

    def _prepare(self) -> None:
        for file in [*reversed(self._wrappers), self]:
            if not self.closed:
                finish_holders(file, self._file.name)
            file.close()
        if not self._is_whole:
            raise OSError(f"{self._file.name} cannot be committed, since a write to it failed")
        self._deferred().check()

    def commit(self) -> None:
        self._prepare()
        self._deferred().commit()

    def discard(self) -> None:
        upload = self._deferred()
        for file in [*reversed(self._wrappers), self]:
            with contextlib.suppress(Exception):  # of bytes that nobody wants
                file.close()
        upload.discard()

    def _deferred(self) -> DeferredUpload:
        if not isinstance(self._file, DeferredUpload):
            raise RuntimeError(f"{self._file.name} was not opened in a transaction")
        return self._file


class AllOrNothing(Transaction):  # type: ignore[misc]  # fsspec has no types.
    """Completes every file before it commits the first, so that a failure commits none."""

    def complete(self, commit: bool = True) -> None:
        is_ready = False
        try:
            if commit:
                for file in self.files:
                    file._prepare()
                is_ready = True
        finally:
            super().complete(commit=is_ready)
