"""Usage: write_tables.py FOLDER SEED ROUNDS. Writes random tables in each way, and their cells to cases.json."""

import json
import os
import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import deltalake
import pandas
import polars
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from columns import ARROW_ONLY, COMMON, NAMES, PLAIN, SCALARS, Maker, cell, column
from pyiceberg.catalog.sql import SqlCatalog

NESTED = ["struct", "list", "map"]
STORED = [*NESTED, "large list", "fixed list", "dictionary"]
JSON = {name: PLAIN[name] for name in ["count", "measure", "boolean", "word"]}


@dataclass
class Way:
    """`write` returns the table that it wrote, if its library changed the one that it was given."""

    name: str
    scalars: dict[str, Maker]
    wrappers: list[str]
    write: Callable[[pa.Table, Path, random.Random], pa.Table | None]
    takes_twins: bool = False


def without(scalars: dict[str, Maker], *names: str) -> dict[str, Maker]:
    return {name: maker for name, maker in scalars.items() if not name.startswith(names)}


def pyarrow_ways() -> Iterator[Way]:
    def parquet(codec: str) -> Callable[[pa.Table, Path, random.Random], None]:
        def write(table: pa.Table, path: Path, rng: random.Random) -> None:
            options = {
                "row_group_size": rng.choice([7, 1000]),
                "data_page_version": rng.choice(["1.0", "2.0"]),
                "use_dictionary": rng.random() < 0.5,
                "write_page_checksum": rng.random() < 0.5,
                "write_page_index": rng.random() < 0.5,
                "store_decimal_as_integer": rng.random() < 0.5,
                "use_compliant_nested_type": rng.random() < 0.5,
            }
            pyarrow.parquet.write_table(table, path, compression=codec, **options)

        return write

    def ipc(opener: Callable, codec: str | None, **more: object) -> Callable[[pa.Table, Path, random.Random], None]:
        def write(table: pa.Table, path: Path, rng: random.Random) -> None:
            with opener(str(path), table.schema, options=pa.ipc.IpcWriteOptions(compression=codec, **more)) as writer:
                writer.write_table(table, max_chunksize=rng.choice([7, 1000]))

        return write

    def csv(codec: str | None) -> Callable[[pa.Table, Path, random.Random], None]:
        def write(table: pa.Table, path: Path, _: random.Random) -> None:
            with pa.output_stream(str(path), compression=codec) as sink:
                pyarrow.csv.write_csv(table, sink)

        return write

    everything = SCALARS | ARROW_ONLY, [*STORED, "list view", "runs", "union"]
    for codec in ["none", "snappy", "gzip", "brotli", "lz4", "zstd"]:
        yield Way(f"pyarrow-{codec}.parquet", SCALARS, STORED, parquet(codec), True)
    for codec in [None, "lz4", "zstd"]:
        yield Way(f"pyarrow-{codec}.arrow", *everything, ipc(pa.ipc.new_file, codec), True)
        yield Way(f"pyarrow-{codec}.arrows", *everything, ipc(pa.ipc.new_stream, codec), True)
    old = ipc(pa.ipc.new_file, None, use_legacy_format=True, metadata_version=pa.ipc.MetadataVersion.V4)
    yield Way("pyarrow-legacy.arrow", SCALARS, [*STORED, "union"], old)
    for codec in [None, "gzip", "bz2", "zstd"]:
        yield Way(f"pyarrow-{codec}.csv", PLAIN, [], csv(codec), True)


def polars_ways() -> Iterator[Way]:
    def by(method: str, **options: object) -> Callable[[pa.Table, Path, random.Random], pa.Table | None]:
        def write(table: pa.Table, path: Path, _: random.Random) -> pa.Table | None:
            frame = polars.DataFrame(table)
            getattr(frame, method)(path, **options)
            return frame.to_arrow()

        return write

    scalars = without(SCALARS, "decimal256", "decimal32", "decimal64", "uuid", "null")
    wrappers = ["struct", "list", "fixed list", "dictionary"]
    for codec in ["uncompressed", "snappy", "gzip", "brotli", "lz4", "zstd"]:
        yield Way(f"polars-{codec}.parquet", scalars, wrappers, by("write_parquet", compression=codec), True)
    for codec in ["uncompressed", "lz4", "zstd"]:
        yield Way(f"polars-{codec}.arrow", scalars, wrappers, by("write_ipc", compression=codec), True)
        yield Way(f"polars-{codec}.arrows", scalars, wrappers, by("write_ipc_stream", compression=codec), True)
    yield Way("polars.csv", PLAIN, [], by("write_csv"), True)
    strings = JSON | {name: COMMON[name] for name in ["string", "int64"]}
    yield Way("polars.jsonl", strings, ["struct", "list"], by("write_ndjson"), True)
    yield Way("polars.json", strings, ["struct", "list"], by("write_json"), True)
    yield Way("polars.xlsx", PLAIN, [], by("write_excel"))


def pandas_ways() -> Iterator[Way]:
    def by(method: str, **options: object) -> Callable[[pa.Table, Path, random.Random], pa.Table | None]:
        def write(table: pa.Table, path: Path, rng: random.Random) -> pa.Table | None:
            is_typed = method in ("to_parquet", "to_feather")
            is_plain = not is_typed or (rng.random() < 0.5 and all(field.type in PLAIN_TYPES for field in table.schema))
            frame = table.to_pandas(types_mapper=None if is_plain else pandas.ArrowDtype)
            getattr(frame, method)(path, **options)
            return pa.Table.from_pandas(frame, preserve_index=False) if is_typed else None

        return write

    for codec in [None, "snappy", "gzip", "brotli", "lz4", "zstd"]:
        scalars, wrappers = (PLAIN, []) if codec in (None, "gzip") else (COMMON, NESTED)
        yield Way(f"pandas-{codec}.parquet", scalars, wrappers, by("to_parquet", compression=codec))
    for codec in ["uncompressed", "lz4", "zstd"]:
        yield Way(f"pandas-{codec}.feather", COMMON, NESTED, by("to_feather", compression=codec))
    for ending in ["", ".gz", ".bz2", ".zip", ".zst"]:
        yield Way(f"pandas.csv{ending}", PLAIN, [], by("to_csv", index=False), True)
        yield Way(f"pandas.jsonl{ending}", JSON, [], by("to_json", orient="records", lines=True))
    for orient in ["columns", "records", "split", "table"]:
        yield Way(f"pandas-{orient}.json", JSON, [], by("to_json", orient=orient))
    for engine in ["openpyxl", "xlsxwriter"]:
        yield Way(f"pandas-{engine}.xlsx", PLAIN, [], by("to_excel", index=False, engine=engine))


PLAIN_TYPES = [maker(random.Random(0), 1).type for maker in PLAIN.values()]


def partitions_of(table: pa.Table, rng: random.Random) -> list[str]:
    kinds = [pa.int64(), pa.int32(), pa.string(), pa.date32(), pa.bool_()]
    names = [field.name for field in list(table.schema)[1:] if field.type in kinds and field.name.isidentifier()]
    return rng.sample(names, min(len(names), rng.randint(0, 1)))


def rows_of(table: pa.Table, start: int, end: int | None = None) -> pa.Table:
    """A copy, as deltalake cannot take a slice of nested columns."""
    return table.take(list(range(len(table))[start:end]))


def write_delta(table: pa.Table, path: Path, rng: random.Random) -> pa.Table:
    """Through an overwrite, an append and a delete, with or without a checkpoint among them."""
    options = {"partition_by": partitions_of(table, rng) or None}
    codec = deltalake.WriterProperties(
        compression=rng.choice(["UNCOMPRESSED", "SNAPPY", "GZIP", "BROTLI", "LZ4_RAW", "ZSTD"])
    )
    deltalake.write_deltalake(path, table, **options)
    deltalake.write_deltalake(path, rows_of(table, 0, 5), mode="overwrite", writer_properties=codec, **options)
    if rng.random() < 0.5:
        deltalake.DeltaTable(path).create_checkpoint()
    deltalake.write_deltalake(path, rows_of(table, 5), mode="append", writer_properties=codec, **options)
    deltalake.DeltaTable(path).delete("id < 3")
    return rows_of(table, 3)


def write_iceberg(table: pa.Table, path: Path, rng: random.Random) -> pa.Table:
    """Through two appends, a delete and a renamed column."""
    catalog = SqlCatalog("tests", uri="sqlite:///:memory:", warehouse=f"file://{path.parent}")
    catalog.create_namespace("tests")
    properties = {"write.parquet.compression-codec": rng.choice(["uncompressed", "snappy", "gzip", "zstd"])}
    made = catalog.create_table("tests.t", table.schema, location=f"file://{path}", properties=properties)
    for name in partitions_of(table, rng):
        made.update_spec().add_identity(name).commit()
    made.append(rows_of(table, 0, 5))
    made.append(rows_of(table, 5))
    made.delete("id < 3")
    made.update_schema().rename_column((table.column_names[1],), "renamed").commit()
    # It does not write every struct in a list or a map as it was given, so what it reads back is the table.
    return made.scan().to_arrow().sort_by("id")


def main(folder: Path, seed: int, rounds: int) -> None:
    tables = [Way(f"{at}.{name}", COMMON, NESTED, write) for at in range(3) for name, write in TABLES.items()]
    cases = []
    for round_ in range(rounds):
        for way in [*pyarrow_ways(), *polars_ways(), *pandas_ways(), *tables]:
            path = folder / f"{round_}-{way.name}"
            rng = random.Random(f"{seed} {path.name}")
            rows = rng.randint(8, 40)
            names = rng.sample(NAMES + (["t", "T"] if way.takes_twins else []), rng.randint(3, 10))
            arrays = [column(rng, rows, way.scalars, way.wrappers) for _ in names]
            table = pa.Table.from_arrays([pa.array(range(rows)), *arrays], ["id", *names])
            try:
                written = way.write(table, path, rng)
            except BaseException as error:  # The libraries refuse some types, and Polars by a panic.
                cases.append({"path": path.name, "refused": str(error)[:200]})
                continue
            table = table if written is None else written
            columns = [
                {"name": name, "type": str(values.type), "cells": [cell(one) for one in values]}
                for name, values in zip(table.column_names, table.columns, strict=True)
            ]
            cases.append({"path": path.name, "columns": columns})
    (folder / "cases.json").write_text(json.dumps(cases))


TABLES = {"delta": write_delta, "iceberg": write_iceberg}

if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
    # The libraries' threads can abort the interpreter as it shuts down.
    os._exit(0)
