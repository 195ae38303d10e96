"""`.lnz` files of CSV as a Dask dataframe.

No partition can tell by itself whether it starts inside a quoted field: the field's lines may look
just like rows. So each file has a chain of cheap tasks that hands the unfinished record at the end
of one partition, nearly always empty, to the next. Decoding and parsing run in parallel around it.

    lines 0 ---> unfinished 0 ---> rows 0
                      |      \\
    lines 1 ---> unfinished 1 ---> rows 1

Each partition is parsed behind a sample from the top of its file, whose rows are then dropped.
That gives it the header, the column count and the date format that one parse of it all would have.
"""

from __future__ import annotations

import codecs
import io
import sys
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dask.task_spec import Task
from dask.tokenize import tokenize

from lanezip.dask import _partitions, _records
from lanezip.dask._archive import errors_in
from lanezip.dask._partitions import Partition, Size
from lanezip.dask._paths import Path
from lanezip.dask._schema import Schema

# pandas is imported where it is used, so that `read_text` and `compress` work without it.
if TYPE_CHECKING:
    import pandas as pd

SAMPLE_SIZE = 256_000
SAMPLE_ROWS = 10  # At least.
UNSPLIT_ROWS = 10_000  # Give the types of a file that is one partition, and so has no sample.

# A quote that is never closed would otherwise gather the rest of the file on one worker.
RECORD_LIMIT = 256 << 20


def read_csv(
    urlpath: Path | Sequence[Path],
    blocksize: Size | None = _partitions.DEFAULT_BLOCKSIZE,
    lineterminator: str | None = None,
    compression: Any = "infer",
    sample: Size | None = SAMPLE_SIZE,
    sample_rows: int | None = SAMPLE_ROWS,
    enforce: bool = False,
    assume_missing: bool = False,
    storage_options: dict[str, Any] | None = None,
    include_path_column: bool | str = False,
    **options: Any,
) -> Any:
    """Returns a dataframe of the rows of a `.lnz` file, a glob or a list of files.

    `blocksize` is as in `read_text`, the other named arguments are those of
    `dask.dataframe.read_csv`, and `options` go to `pandas.read_csv`.
    """
    import dask.dataframe as dd
    from dask.dataframe.utils import pyarrow_strings_enabled

    if not options.get("nrows"):
        options.pop("nrows", None)
    # Like Dask, leave "\r\n" to pandas' default, which reads it. pandas takes one character only.
    if lineterminator is not None and len(lineterminator) == 1:
        options["lineterminator"] = lineterminator
    if compression not in ("infer", "lanezip", None):
        options["compression"] = compression
    for option in ("nrows", "chunksize", "iterator", "index_col"):
        if options.get(option) is not None and options[option] is not False:
            raise ValueError(f"{option} does not apply to a dataframe in partitions")
    if isinstance(options.get("skiprows"), Iterable):
        options["skiprows"] = list(options["skiprows"])  # An iterator would serve only one parse.
    obstacle = _records.obstacle(options)
    if obstacle and blocksize is not None:
        _partitions.warn_of_whole_files(obstacle)
        blocksize = None
    if not obstacle and not _records.uses_python_parser(options):
        # Otherwise pandas infers types piece by piece, and most pieces would not see the sample.
        options = {"low_memory": False, **options}
    sample_rows = max(sample_rows or 0, SAMPLE_ROWS)
    sample_size = _sample_size(sample, sample_rows, blocksize)

    files = _partitions.plan(urlpath, blocksize, storage_options)
    files = [file for file in files if file[0].archive.size] or files  # An empty one has no header.
    grammars = () if obstacle else tuple(_records.Grammar.of(options, end) for end in "\n\r")
    parser = Parser(options, grammars, sample_size)
    schema = Schema.infer(
        parser.first_rows(files, sample_rows),
        options,
        assume_missing=assume_missing,
        arrow_strings=pyarrow_strings_enabled(),
        ordered=enforce,
        path_column="path" if include_path_column is True else include_path_column or None,
        paths=[file[0].archive.snapshot.path for file in files],
    )

    graph: dict[Any, Task] = {}
    keys = []
    token = tokenize([file[0].archive for file in files], blocksize, sample_size, options, schema)

    def add(step: str, function: Any, *arguments: Any) -> Any:
        task = Task((f"lanezip-csv-{step}-{token}", len(graph)), function, *arguments)
        graph[task.key] = task
        return task.ref()

    for file in files:
        if len(file) == 1:
            keys.append(add("rows", _parse_file, parser, schema, file[0]).key)
            continue
        top = add("sample", parser.read_sample, file[0])
        chained = bool(grammars[0].hiders)
        before = b""
        for partition in file:
            lines = add("lines", _read_lines, partition, top)
            after = b""
            if chained and partition is not file[-1]:
                after = add("unfinished", _unfinished, partition, top, before, lines)
            rows = add(
                "rows", _parse_partition, parser, schema, partition, top, before, lines, after
            )
            keys.append(rows.key)
            before = after
    return dd.from_graph(graph, schema.meta(), (None,) * (len(keys) + 1), keys, "read-lanezip-csv")


def _sample_size(sample: Size | None, rows: int, blocksize: Size | None) -> int:
    """Every partition parses the sample too, so it outgrows one only if more rows are asked for."""
    size = SAMPLE_SIZE if not sample or sample is True else _partitions.parse_size(sample)
    if blocksize is None or (sample and rows > SAMPLE_ROWS):
        return size
    partition = _partitions.parse_size(blocksize)
    return min(size, partition) if sample else partition  # False is Dask's word for a partition.


@dataclass(frozen=True)
class Sample:
    """Whole records from the top of a file."""

    text: bytes
    rows: int
    numbered: bool  # False if rows are wider than the header: pandas indexes by their first fields.
    grammar: _records.Grammar  # The one for this file's line ending.

    def __sizeof__(self) -> int:  # Dask places and spills a result by this.
        return sys.getsizeof(self.text)


@dataclass(frozen=True)
class Lines:
    text: bytes
    record_ends: list[int]  # These hold if a record begins with the text.

    def __sizeof__(self) -> int:
        return sys.getsizeof(self.text) + sys.getsizeof(self.record_ends)


@dataclass(frozen=True)
class Parser:
    options: dict[str, Any]
    grammars: tuple[_records.Grammar, ...]  # For "\n" and "\r", or none if files cannot be split.
    sample_size: int

    def parse(self, text: bytes, **changes: Any) -> pd.DataFrame:
        import pandas as pd

        return pd.read_csv(io.BytesIO(text), **(self.options | changes))

    def first_rows(self, files: list[list[Partition]], count: int) -> pd.DataFrame:
        """Of the first file that has any, since a header alone shows no types."""
        for partitions in files:
            if len(rows := self._top_rows(partitions, max(count, UNSPLIT_ROWS))):
                break
        return rows

    def _top_rows(self, partitions: list[Partition], count: int) -> pd.DataFrame:
        import pandas as pd

        if len(partitions) > 1 and not _records.uses_python_parser(self.options):
            return self.parse(self.read_sample(partitions[0]).text)
        can_stop = self.options.get("engine") != "pyarrow" and not self.options.get("skipfooter")
        with partitions[0].open() as file:
            return pd.read_csv(file, **self.options | {"nrows": count if can_stop else None})

    def read_sample(self, first: Partition) -> Sample:
        """Reads until the header and every row to be skipped are behind it."""
        import pandas as pd

        archive = first.archive
        skipped = self.options.get("skiprows")
        needed = SAMPLE_ROWS + (max(skipped, default=0) if isinstance(skipped, Collection) else 0)
        with first.open() as file:
            text = file.read(self.sample_size)
            while len(text) < min(archive.size, RECORD_LIMIT):
                grammar, records = self._whole_records(text)
                try:
                    if (rows := len(self.parse(records))) >= needed:
                        return Sample(records, rows, self._is_numbered(records), grammar)
                except (pd.errors.EmptyDataError, pd.errors.ParserError):
                    pass  # Perhaps the header is still to come. A true fault is raised below.
                text += file.read(len(text))
        with errors_in(archive.snapshot.path):
            rows = len(self.parse(text))
        if len(text) < archive.size:
            raise ValueError(
                f"{archive.snapshot.path}: too few rows in the first {len(text)} bytes; "
                "check lineterminator, or pass blocksize=None"
            )
        return Sample(text, rows, self._is_numbered(text), self._whole_records(text)[0])

    def _whole_records(self, text: bytes) -> tuple[_records.Grammar, bytes]:
        """By the first line ending that reaches into the second half of the text, or else "\\n"."""
        start = len(codecs.BOM_UTF8) if text.startswith(codecs.BOM_UTF8) else 0
        for grammar in (*self.grammars, self.grammars[0]):
            if (end := grammar.record_ends(text, start)[-1]) > len(text) // 2:
                break
        return grammar, text[:end]

    def _is_numbered(self, text: bytes) -> bool:
        import pandas as pd

        # As strings, first fields that happen to count up cannot pass for row numbers.
        as_strings = self.parse(text, dtype=str, converters=None, parse_dates=False)
        return isinstance(as_strings.index, pd.RangeIndex)


def _read_lines(partition: Partition, sample: Sample) -> Lines:
    """The partition's lines, without any that the sample holds."""
    offset, text = partition.read_lines(sample.grammar.terminator)
    text = text[max(0, len(sample.text) - offset) :]
    return Lines(text, sample.grammar.record_ends(text))


def _unfinished(partition: Partition, sample: Sample, before: bytes, lines: Lines) -> bytes:
    """The record that is still open after `lines`, given the one that was open before."""
    rest = sample.grammar.open_record(before, lines.text, lines.record_ends)
    if len(rest) > RECORD_LIMIT:
        raise ValueError(
            f"{partition.archive.snapshot.path}: a record near byte {partition.end} is longer "
            f"than {RECORD_LIMIT} bytes; is a quote never closed?"
        )
    return rest


def _parse_file(parser: Parser, schema: Schema, partition: Partition) -> pd.DataFrame:
    with partition.open() as file:
        text = file.read(partition.end)

    def parse(**changes: Any) -> pd.DataFrame:
        with errors_in(partition.place):
            return parser.parse(text, **changes)

    return schema.read(parse, parser.options.get("dtype"), partition.archive.snapshot.path)


def _parse_partition(
    parser: Parser,
    schema: Schema,
    partition: Partition,
    sample: Sample,
    before: bytes,
    lines: Lines,
    after: bytes,
) -> pd.DataFrame:
    text = b"".join((sample.text, before, lines.text))

    def parse(**changes: Any) -> pd.DataFrame:
        with errors_in(partition.place):
            frame = parser.parse(text[: len(text) - len(after)], **changes)
        if partition.start == 0:
            return frame
        frame = frame.iloc[sample.rows :]
        return frame.reset_index(drop=True) if sample.numbered else frame

    return schema.read(parse, parser.options.get("dtype"), partition.archive.snapshot.path)
