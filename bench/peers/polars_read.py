"""Polars on the files whose loading the benchmark times.

polars_read.py read FILES COLUMN...     prints the seconds that it takes to read those columns
polars_read.py quote FILES FOLDER       writes them again as CSV, with text in quotes as R writes it
"""

import sys
import time
from pathlib import Path

import polars


def scan(files: Path, typing_rows: int | None = 100) -> polars.LazyFrame:
    if files.suffix == ".parquet":
        return polars.scan_parquet(files)
    return polars.scan_csv(files, null_values="NA", encoding="utf8-lossy", infer_schema_length=typing_rows)


def read(files: Path, *columns: str) -> None:
    start = time.perf_counter()
    scan(files).select(f"^(?i){name}$" for name in columns).collect()
    print(time.perf_counter() - start)


def quote(files: Path, folder: str) -> None:
    for path in files.parent.glob(files.name):
        scan(path, None).sink_csv(Path(folder, f"{path.stem}.csv"), quote_style="non_numeric", null_value="NA")


if __name__ == "__main__":
    {"read": read, "quote": quote}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
