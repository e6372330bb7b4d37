"""Between users' frames, of pandas, Polars or Arrow, and what Keelfit takes and gives."""

import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import pandas
import pyarrow

from ._errors import KeelfitError

Frame = TypeVar("Frame")

# A request may hold 32 MiB.
_BATCH_BYTES = 16 << 20
# A file's batches are what workers share out.
_FILE_BATCH_ROWS = 1 << 16
_TEXT_COLUMNS = ("feature", "class")
# What follows a column's name in those of its fields and items, and the number that tells t from T.
_PART = re.compile(r"\.|_\d+$| \(\d+\)")
# How a CSV output keeps text from being run as a spreadsheet's formula.
_GUARDED = re.compile(r"^'(?=[=+\-@\t\r])")


def frame_of_csv(data: bytes) -> pandas.DataFrame:
    """Names stay text, whatever they look like: NA, 007 or =A1."""
    frame = pandas.read_csv(
        io.BytesIO(data),
        dtype=dict.fromkeys(_TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
    )
    for name in frame.columns.intersection(list(_TEXT_COLUMNS)):
        frame[name] = frame[name].str.replace(_GUARDED, "", regex=True)
    return frame


def table_of(frame: object, wanted: Sequence[str] = ()) -> pyarrow.Table:
    """Without any index. Given `wanted`, it has only the columns that those may be read from."""
    if isinstance(frame, pandas.DataFrame):
        names = [str(name) for name in frame.columns]
        places = _places_of(names, wanted)
        arrays = [_array_of(names[place], frame.iloc[:, place]) for place in places]
        return pyarrow.Table.from_arrays(arrays, [names[place] for place in places])
    if not hasattr(frame, "__arrow_c_stream__") and not _is_polars(frame) or not hasattr(frame, "schema"):
        problem = f"Keelfit cannot read a {type(frame).__name__} as a frame"
        raise KeelfitError("usage", f"{problem}. Give a DataFrame of pandas or Polars, or an Arrow table.")
    given: Any = frame
    table: pyarrow.Table = given.lazy().collect().to_arrow() if _is_polars(frame) else pyarrow.table(given)
    return table.select(_places_of(table.column_names, wanted))


def frame_like(frame: Frame, table: pyarrow.Table) -> Frame:
    if isinstance(frame, pandas.DataFrame):
        # A row that cannot be scored must not turn whole-number labels into floats.
        nullable = {pyarrow.int64(): pandas.Int64Dtype(), pyarrow.bool_(): pandas.BooleanDtype()}
        return cast(Frame, table.to_pandas(types_mapper=nullable.get).set_axis(frame.index))
    if _is_polars(frame):
        return cast(Frame, cast(Any, type(frame))(table))
    return cast(Frame, table)


def write_file(table: pyarrow.Table, path: Path) -> Path:
    """Its batches depend on the rows alone, and so the model does."""
    with pyarrow.ipc.new_file(str(path), table.schema) as writer:
        writer.write_table(table.unify_dictionaries().combine_chunks(), _FILE_BATCH_ROWS)
    return path


def arrow_batches(table: pyarrow.Table, most_rows: int) -> Iterator[bytes]:
    """The rows as Arrow streams, at least one."""
    rows = max(1, min(most_rows, _BATCH_BYTES * len(table) // max(1, table.nbytes)))
    for first in range(0, max(1, len(table)), rows):
        sink = io.BytesIO()
        with pyarrow.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table.slice(first, rows))
        yield sink.getvalue()


def key_of(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip()).lower()


def listed(flag: str, names: Sequence[object]) -> list[str]:
    """For a flag that takes A,B."""
    texts = [str(name) for name in ([names] if isinstance(names, str) else names)]
    return [f"{flag}=" + ('"' + text.replace('"', '""') + '"' if "," in text else text) for text in texts]


def _is_polars(frame: object) -> bool:
    return type(frame).__module__.startswith("polars.")


def _places_of(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    keys = {key[: part.start()] for key in map(key_of, wanted) for part in _PART.finditer(key)} | set(
        map(key_of, wanted)
    )
    # With none, Keelfit's message lists those that there are.
    return [place for place, name in enumerate(names) if key_of(name) in keys] or list(range(len(names)))


def _array_of(name: str, column: "pandas.Series[Any]") -> "pyarrow.Array[Any]":
    if isinstance(column.dtype, pandas.SparseDtype):
        column = pandas.Series(column.to_numpy())
    # Arrow would store these, as from pandas.cut, in parts or as counts.
    if isinstance(column.dtype, pandas.IntervalDtype | pandas.PeriodDtype):
        column = column.astype("category")
    if isinstance(column.dtype, pandas.CategoricalDtype):
        if isinstance(column.cat.categories, pandas.IntervalIndex | pandas.PeriodIndex):
            column = column.cat.rename_categories(str)
    try:
        return pyarrow.Array.from_pandas(column)
    except (pyarrow.ArrowException, OverflowError) as error:
        raise KeelfitError("data", f"Column {name!r} has no one type ({error}). Convert it with astype.") from None
