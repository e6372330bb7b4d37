"""Between pandas frames and what the service takes and gives."""

import io
import re
from collections.abc import Iterator
from typing import Any

import pandas
import pyarrow

from ._errors import KeelfitError

# A request may hold 32 MiB, and must be scored within a minute.
_BATCH_BYTES = 16 << 20
_BATCH_ROWS = 200_000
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


def arrow_batches(frame: pandas.DataFrame, wanted: set[str]) -> Iterator[bytes]:
    """The frame's rows as Arrow streams, at least one, with only the columns that the wanted keys may be read from."""
    keys = wanted | {key[: part.start()] for key in wanted for part in _PART.finditer(key)}
    places = [place for place, name in enumerate(frame.columns) if key_of(str(name)) in keys]
    # With none, the service's message lists those that there are.
    columns = [(str(frame.columns[place]), frame.iloc[:, place]) for place in places or range(frame.shape[1])]
    table = pyarrow.Table.from_arrays([_array_of(*column) for column in columns], [name for name, _ in columns])
    rows = max(1, min(_BATCH_ROWS, _BATCH_BYTES * len(table) // max(1, table.nbytes)))
    for first in range(0, max(1, len(table)), rows):
        sink = io.BytesIO()
        with pyarrow.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table.slice(first, rows))
        yield sink.getvalue()


def key_of(name: str) -> str:
    return name.strip().lower()


def _array_of(name: str, column: "pandas.Series[Any]") -> "pyarrow.Array[Any]":
    try:
        return pyarrow.Array.from_pandas(column)
    except (pyarrow.ArrowInvalid, pyarrow.ArrowTypeError) as error:
        raise KeelfitError("data", f"Column {name!r} has no one type ({error}). Convert it with astype.") from None


def frame_of_arrow(streams: list[bytes]) -> pandas.DataFrame:
    table = pyarrow.concat_tables([pyarrow.ipc.open_stream(stream).read_all() for stream in streams])
    # A row that cannot be scored must not turn whole-number labels into floats.
    nullable = {pyarrow.int64(): pandas.Int64Dtype(), pyarrow.bool_(): pandas.BooleanDtype()}
    return table.to_pandas(types_mapper=nullable.get)
