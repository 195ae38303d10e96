"""The writers that a caller has stacked on a file, and that may still hold some of its bytes.

A file is not told of them, so they are found through the garbage collector. It does not see a type
of an extension module that has no support for it.
"""

import gc
import io
import tarfile
import zipfile
from collections import defaultdict
from typing import Any

# A flush empties these. To close one would also close the file under any other that shares it.
_BUFFERS = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)
# Real bases, since a class that is only registered with io.IOBase may serve a writer out of sight.
_CLOSABLE = {io.IOBase.__base__, zipfile.ZipFile, tarfile.TarFile}


def finish_holders(file: object, name: str) -> None:
    """Makes each give up its bytes, the outermost first. Raises if one is of an unknown kind."""
    for holder in _outermost_first(file):
        if getattr(holder, "closed", False):
            continue
        if isinstance(holder, _BUFFERS):
            holder.flush()
        elif _is_closable(type(holder)):
            holder.close()
        else:
            kind = type(holder).__name__
            raise OSError(f"{name} cannot be committed, since it is still open in a {kind}")


def _is_closable(kind: type) -> bool:
    return not _CLOSABLE.isdisjoint(kind.__mro__)


def _is_writer(kind: type) -> bool:
    members = {name for base in kind.__mro__ for name in vars(base)}
    return _is_closable(kind) or {"write", "close"} <= members


def _outermost_first(file: object) -> list[Any]:
    objects = gc.get_objects()
    kinds = set(filter(_is_writer, set(map(type, objects))))
    holders = defaultdict(list)
    for writer in (each for each in objects if type(each) in kinds):
        for part in gc.get_referents(writer):
            for held in list(part.values()) if type(part) is dict else [part]:
                holders[id(held)].append(writer)

    def above(start: object) -> set[int]:
        found: set[int] = set()
        pending = [start]
        while pending:
            fresh = [each for each in holders[id(pending.pop())] if id(each) not in found]
            found.update(map(id, fresh))
            pending += fresh
        return found

    order, seen = [], {id(file)}

    def visit(held: object) -> None:
        for holder in holders[id(held)]:
            if id(holder) not in seen:
                seen.add(id(holder))
                visit(holder)
                # What `held` holds in turn is a part of it, such as GzipFile's own buffer.
                if id(held) not in above(holder):
                    order.append(holder)

    visit(file)
    return order
