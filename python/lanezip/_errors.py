"""The errors. Each also derives from what the bz2 module raises in its place."""


class LanezipError(Exception):
    """A fault in compressed data, or a lack of what it takes to do the work."""

    block: int | None = None
    """The number of the faulty block, from 0."""
    offset: int | None = None
    """Where that block or record starts in the compressed data."""
    item: int | None = None
    """In a batch, the number of the item that failed, from 0."""


class DamagedError(LanezipError, OSError):
    """A check failed."""


class TruncatedError(LanezipError, EOFError, ValueError):
    """The input ends too soon."""


class UnknownFormatError(LanezipError, OSError):
    """The input is neither .lnz nor .bz2."""


class UnsupportedError(LanezipError, OSError):
    """The input needs a later release, or its format lacks what was asked of it."""


class OutputLimitError(LanezipError, ValueError):
    """The output is larger than the limit."""


class MemoryLimitError(LanezipError, MemoryError):
    """One block does not fit the memory budget."""


class BackendError(LanezipError, RuntimeError):
    """The back end is unusable on this machine, or failed."""


class LayoutWarning(RuntimeWarning):
    """A tensor's axes are permuted in memory, so only the same strides restore its values."""


# By the numbers of lanezip::ErrorCode.
_CLASSES: dict[int, type[Exception]] = {
    1: ValueError,
    2: BackendError,
    3: MemoryLimitError,
    4: OSError,
    5: OutputLimitError,
    6: UnknownFormatError,
    7: UnsupportedError,
    8: DamagedError,
    9: TruncatedError,
}


def from_engine(report: tuple[int, str, tuple[int, int] | None, int | None]) -> Exception:
    """The exception for a lanezip::Error's code, text and place, and its item in a batch."""
    code, text, place, item = report
    error = _CLASSES.get(code, LanezipError)(text)
    if isinstance(error, LanezipError) and place is not None:
        error.block, error.offset = place
    if item is not None:
        vars(error)["item"] = item  # also on a plain ValueError
    return error


def inherited() -> RuntimeError:
    return RuntimeError("this object belongs to the process that made it, before the fork")
