"""Operations on fsspec paths that take each for a name.

fsspec's `mv`, `rm` and lists of files read `*`, `?` and `[` as a pattern, and on an object store
its `makedirs` creates the bucket.
"""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from glob import has_magic
from typing import Any

from fsspec import AbstractFileSystem
from fsspec.core import get_fs_token_paths
from fsspec.implementations.local import LocalFileSystem

from lanezip._stores import has_buckets

Path = str | os.PathLike[str]


def expand(
    urlpath: Path | Sequence[Path], storage_options: dict[str, Any] | None
) -> tuple[AbstractFileSystem, list[str]]:
    """The files that a reader was given. A path is a glob only if no file has that very name."""
    urls = [urlpath] if isinstance(urlpath, str | os.PathLike) else list(urlpath)
    fs, _, given = get_fs_token_paths(urls, storage_options=storage_options, expand=False)
    paths = []
    for path in map(fs._strip_protocol, given):
        if has_magic(path) and not fs.isfile(path):
            matches = sorted(fs.glob(path, detail=True).items())
            paths += [name for name, info in matches if info["type"] == "file" or fs.isfile(name)]
        else:
            paths.append(path)
    if not paths:
        raise FileNotFoundError(f"no file matches {urlpath}")
    return fs, paths


def make_folder(fs: AbstractFileSystem, folder: str) -> None:
    if not has_buckets(fs):  # There, a folder is only the start of its objects' names.
        fs.makedirs(folder)


def remove_folder(fs: AbstractFileSystem, folder: str) -> None:
    """Removes a folder of files, which others may be removing too."""
    if isinstance(fs, LocalFileSystem):
        shutil.rmtree(folder, ignore_errors=True)
        return
    fs.invalidate_cache(folder)
    with suppress(FileNotFoundError):
        if not has_magic(folder):
            fs.rm(folder, recursive=True)  # One request can delete many objects.
            return
        for path in fs.find(folder):
            with suppress(FileNotFoundError):
                fs.rm_file(path)
        if not has_buckets(fs):
            fs.rmdir(folder)


def publish(fs: AbstractFileSystem, scratch: str, target: str) -> None:
    """Makes `target` the file `scratch` in one step. `scratch` may remain."""
    if not isinstance(fs, LocalFileSystem) and (has_buckets(fs) or has_magic(target)):
        with suppress(NotImplementedError):  # What cannot copy has a true rename, as SFTP does.
            fs.cp_file(scratch, target)
            return
    fs.mv(scratch, target)
