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
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dask.task_spec import Task
from dask.tokenize import tokenize

from lanezip.dask import _partitions, _records
from lanezip.dask._partitions import Archive, Partition, Path

# pandas is imported where it is used, so that `read_text` and `compress` work without it.
if TYPE_CHECKING:
    import pandas as pd

SAMPLE_ROWS = 10  # At least.
UNSPLIT_ROWS = 10_000  # Give the types of a file that is one partition, and so has no sample.

# A quote that is never closed would otherwise gather the rest of the file on one worker.
RECORD_LIMIT = 256 << 20


def read_csv(
    urlpath: Path | Sequence[Path],
    blocksize: int | str | None = _partitions.DEFAULT_BLOCKSIZE,
    *,
    sample: int | str = 256_000,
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

    for option in ("nrows", "chunksize", "iterator", "index_col"):
        if options.get(option) is not None and options[option] is not False:
            raise ValueError(f"{option} does not apply to a dataframe in partitions")
    if isinstance(options.get("skiprows"), Iterable):
        options["skiprows"] = list(options["skiprows"])  # An iterator would serve only one parse.
    obstacle = _records.obstacle(options)
    if obstacle and blocksize is not None:
        _partitions.warn_of_whole_files(obstacle)
        blocksize = None
    if not obstacle:
        # Otherwise pandas infers types piece by piece, and most pieces would not see the sample.
        options = {"low_memory": False, **options}
    sample_size = _partitions.parse_size(sample)
    if blocksize is not None:
        sample_size = min(sample_size, _partitions.parse_size(blocksize))

    files = _partitions.plan(urlpath, blocksize, storage_options)
    parser = Parser(options, None if obstacle else _records.Grammar.of(options), sample_size)
    schema = Schema.infer(
        parser.first_rows(files),
        options.get("dtype"),
        assume_missing,
        pyarrow_strings_enabled(),
        "path" if include_path_column is True else include_path_column or None,
        [file[0].archive.snapshot.path for file in files],
    )

    graph: dict[Any, Task] = {}
    keys = []
    token = tokenize([file[0] for file in files], blocksize, sample_size, options, schema)

    def add(step: str, function: Any, *arguments: Any) -> Any:
        task = Task((f"lanezip-csv-{step}-{token}", len(graph)), function, *arguments)
        graph[task.key] = task
        return task.ref()

    for file in files:
        if len(file) == 1:
            keys.append(add("rows", _parse_file, parser, schema, file[0]).key)
            continue
        top = add("sample", parser.read_sample, file[0].archive)
        chained = parser.grammar is not None and bool(parser.grammar.hiders)
        before = b""
        for partition in file:
            lines = add("lines", parser.read_lines, partition, top)
            after = b""
            if chained and partition is not file[-1]:
                after = add("unfinished", parser.unfinished, partition, before, lines)
            rows = add(
                "rows", _parse_partition, parser, schema, partition, top, before, lines, after
            )
            keys.append(rows.key)
            before = after
    return dd.from_graph(graph, schema.meta(), (None,) * (len(keys) + 1), keys, "read-lanezip-csv")


@dataclass(frozen=True)
class Sample:
    """Whole records from the top of a file."""

    text: bytes
    rows: int
    numbered: bool  # False if rows are wider than the header: pandas indexes by their first fields.


@dataclass(frozen=True)
class Lines:
    text: bytes
    record_ends: list[int]  # These hold if a record begins with the text.


@dataclass(frozen=True)
class Parser:
    options: dict[str, Any]
    grammar: _records.Grammar | None  # None if files cannot be split.
    sample_size: int

    def parse(self, text: bytes, **changes: Any) -> pd.DataFrame:
        import pandas as pd

        return pd.read_csv(io.BytesIO(text), **(self.options | changes))

    def first_rows(self, files: list[list[Partition]]) -> pd.DataFrame:
        """Of the first file that has any, since a header alone shows no types."""
        for partitions in files:
            if len(rows := self._top_rows(partitions)):
                break
        return rows

    def _top_rows(self, partitions: list[Partition]) -> pd.DataFrame:
        import pandas as pd

        archive = partitions[0].archive
        if len(partitions) > 1:
            return self.parse(self.read_sample(archive).text)
        can_stop = self.options.get("engine") != "pyarrow" and not self.options.get("skipfooter")
        with archive.open() as file:
            return pd.read_csv(file, **self.options | {"nrows": UNSPLIT_ROWS if can_stop else None})

    def read_sample(self, archive: Archive) -> Sample:
        """Reads until the header and every row to be skipped are behind it."""
        import pandas as pd

        assert self.grammar
        skipped = self.options.get("skiprows")
        needed = SAMPLE_ROWS + (max(skipped, default=0) if isinstance(skipped, Collection) else 0)
        with archive.open() as file:
            text = file.read(self.sample_size)
            while len(text) < min(archive.size, RECORD_LIMIT):
                start = len(codecs.BOM_UTF8) if text.startswith(codecs.BOM_UTF8) else 0
                records = text[: self.grammar.record_ends(text, start)[-1]]
                try:
                    if (rows := len(self.parse(records))) >= needed:
                        return Sample(records, rows, self._is_numbered(records))
                except (pd.errors.EmptyDataError, pd.errors.ParserError):
                    pass  # Perhaps the header is still to come. A true fault is raised below.
                text += file.read(len(text))
        with _partitions.errors_in(archive.snapshot.path):
            rows = len(self.parse(text))
        if len(text) < archive.size:
            raise ValueError(
                f"{archive.snapshot.path}: too few rows in the first {len(text)} bytes; "
                "check lineterminator, or pass blocksize=None"
            )
        return Sample(text, rows, self._is_numbered(text))

    def _is_numbered(self, text: bytes) -> bool:
        import pandas as pd

        # As strings, first fields that happen to count up cannot pass for row numbers.
        as_strings = self.parse(text, dtype=str, converters=None, parse_dates=False)
        return isinstance(as_strings.index, pd.RangeIndex)

    def read_lines(self, partition: Partition, sample: Sample) -> Lines:
        """The partition's lines, without any that the sample holds."""
        assert self.grammar
        offset, text = partition.read_lines(self.grammar.terminator)
        text = text[max(0, len(sample.text) - offset) :]
        return Lines(text, self.grammar.record_ends(text))

    def unfinished(self, partition: Partition, before: bytes, lines: Lines) -> bytes:
        """The record that is still open after `lines`, given the one that was open before."""
        assert self.grammar
        rest = self.grammar.open_record(before, lines.text, lines.record_ends)
        if len(rest) > RECORD_LIMIT:
            raise ValueError(
                f"{partition.archive.snapshot.path}: a record near byte {partition.end} is longer "
                f"than {RECORD_LIMIT} bytes; is a quote never closed?"
            )
        return rest


@dataclass(frozen=True)
class Schema:
    """The columns and types that every partition must have."""

    parsed: pd.DataFrame  # Has no rows.
    conversions: dict[Any, Any]
    open_categories: list[Any]  # The columns whose categories differ between partitions.
    path_column: str | None
    paths: list[str]

    @classmethod
    def infer(
        cls,
        sample: pd.DataFrame,
        chosen: Any,
        assume_missing: bool,
        arrow_strings: bool,
        path_column: str | None,
        paths: list[str],
    ) -> Schema:
        import pandas as pd
        from pandas.api.types import is_integer_dtype, is_string_dtype

        if path_column is not None and path_column in sample.columns:
            raise ValueError(f"{path_column!r} is a column; give include_path_column another name")
        parsed = sample.iloc[:0].copy()
        conversions, open_categories = {}, []
        for place, (name, found) in enumerate(sample.dtypes.items()):
            asked = chosen.get(name, chosen.get(place)) if isinstance(chosen, dict) else chosen
            if assume_missing and asked is None and is_integer_dtype(found):
                parsed[name] = parsed[name].astype(float)
            elif found == "category":
                if getattr(asked, "categories", None) is None:
                    open_categories.append(name)
            elif arrow_strings and found.kind == "O" and is_string_dtype(sample[name].dropna()):
                conversions[name] = pd.StringDtype("pyarrow")
        return cls(parsed, conversions, open_categories, path_column, list(dict.fromkeys(paths)))

    def meta(self) -> pd.DataFrame:
        from dask.dataframe.utils import clear_known_categories

        empty = self.conform(self.parsed, self.paths[0])
        return clear_known_categories(empty, cols=self.open_categories, index=False)

    def conform(self, frame: pd.DataFrame, path: str) -> pd.DataFrame:
        import pandas as pd

        if list(frame.columns) != list(self.parsed.columns):
            raise ValueError(
                f"{path} has the columns {list(frame.columns)}, not {list(self.parsed.columns)}"
            )
        casts = {}
        for (name, found), expected in zip(frame.dtypes.items(), self.parsed.dtypes, strict=True):
            before, now = _type_of_values(expected), _type_of_values(found)
            if now == before:
                continue
            if not (found.kind + expected.kind in ("if", "uf") or frame.empty):
                raise ValueError(
                    f"{path}: column {name!r} is {before} in the sample but {now} further on; "
                    "give its type with dtype=, or for integers with gaps pass assume_missing=True"
                )
            casts[name] = expected
        frame = frame.astype(casts | self.conversions)
        if self.path_column is not None:
            frame[self.path_column] = pd.Series(path, frame.index, pd.CategoricalDtype(self.paths))
        return frame


def _type_of_values(dtype: Any) -> Any:
    return dtype.categories.dtype if dtype == "category" else dtype


def _parse_file(parser: Parser, schema: Schema, partition: Partition) -> pd.DataFrame:
    with partition.archive.open() as file:
        frame = parser.parse(file.read())
    return schema.conform(frame, partition.archive.snapshot.path)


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
    with _partitions.errors_in(partition.place):
        frame = parser.parse(text[: len(text) - len(after)])
    if partition.start > 0:
        frame = frame.iloc[sample.rows :]
        if sample.numbered:
            frame = frame.reset_index(drop=True)
    return schema.conform(frame, partition.archive.snapshot.path)
