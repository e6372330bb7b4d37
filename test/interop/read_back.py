"""Usage: read_back.py FILE... Prints each file's columns as JSON, as pandas, Polars and DuckDB read them."""

import functools
import json
import sys

import duckdb
import pandas
import polars
import pyarrow.feather


def readings_of(path: str) -> dict[str, dict[str, list[object]]]:
    kind = path.rsplit(".", 1)[1]
    by_pandas = {"csv": pandas.read_csv, "parquet": pandas.read_parquet, "arrow": pandas.read_feather}[kind](path)
    # Polars takes "" for text. It is the only way to write a row of one empty cell that pandas and Spark do not skip.
    read_csv = functools.partial(polars.read_csv, null_values="")
    by_polars = {"csv": read_csv, "parquet": polars.read_parquet, "arrow": polars.read_ipc}[kind](path)
    readers = {"csv": duckdb.read_csv, "parquet": duckdb.read_parquet}
    by_duckdb = readers[kind](path) if kind in readers else duckdb.from_arrow(pyarrow.feather.read_table(path))
    return {
        "pandas": by_pandas.astype(object).where(by_pandas.notna(), None).to_dict("list"),
        "Polars": by_polars.to_dict(as_series=False),
        "DuckDB": by_duckdb.to_arrow_table().to_pydict(),
    }


print(json.dumps([readings_of(path) for path in sys.argv[1:]], default=str))
