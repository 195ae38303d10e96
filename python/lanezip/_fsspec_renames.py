"""`mv` of lists, globs and a folder's contents, on a store whose own `mv` renames just one path.

Files end where fsspec's `copy` would put them, but get there by renames, and so keep their modes.
"""

import errno
import os
import posixpath
import types
from glob import has_magic
from typing import Any

from fsspec import AbstractFileSystem


def move(
    store: Any,
    source: Any,
    target: Any,
    recursive: bool | None = None,
    maxdepth: int | None = None,
    **options: Any,
) -> None:
    if isinstance(source, list):
        if not isinstance(target, list):
            target = [
                posixpath.join(target, posixpath.basename(each.rstrip("/"))) for each in source
            ]
        if len(source) != len(target):
            raise ValueError(
                f"cannot move {len(source)} paths to {len(target)}: {source}, {target}"
            )
        pairs = [
            (old.rstrip("/"), new.rstrip("/")) for old, new in zip(source, target, strict=True)
        ]
    else:
        is_glob = has_magic(source) and not store.lexists(source)
        needs_folder = isinstance(target, list) or (
            target.endswith("/") and not store.isdir(target)
        )
        if not (is_glob or needs_folder or source.endswith("/") or maxdepth is not None):
            store.mv(source, target, **options)
            return
        recursive = not is_glob if recursive is None else recursive
        pairs = _as_copy_would(store, source, target, recursive=recursive, maxdepth=maxdepth)
    _rename_all(
        store, [(old, new) for old, new in pairs if old != new], isinstance(source, str), options
    )


def _as_copy_would(store: Any, source: str, target: Any, **options: Any) -> list[tuple[str, str]]:
    pairs: list[tuple[str, str]] = []
    planner = types.SimpleNamespace(
        expand_path=store.expand_path,
        isdir=store.isdir,
        cp_file=lambda old, new: pairs.append((old.rstrip("/"), new.rstrip("/"))),
    )
    AbstractFileSystem.copy(planner, source, target, **options)
    return pairs


def _rename_all(
    store: Any, pairs: list[tuple[str, str]], merges: bool, options: dict[str, Any]
) -> None:
    """With `merges`, what a folder holds follows it in `pairs`."""
    taken = {old for old, _ in pairs}
    for old, new in pairs:
        if not store.lexists(old):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), old)
        if new in taken:
            raise ValueError(f"{old} cannot move to {new}, which is another path of the same move")
        taken.add(new)

    merged = []
    for old, new in pairs:
        if not store.lexists(old):
            continue  # it has gone with its folder
        if merges and store.isdir(old) and store.isdir(new):
            merged.append(old)
        else:
            store.makedirs(posixpath.dirname(new) or ".", exist_ok=True)
            store.mv(old, new, **options)
    for folder in reversed(merged):
        store.rmdir(folder)
