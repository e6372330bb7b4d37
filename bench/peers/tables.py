"""The workloads' tables for the single-machine peers, read and prepared by Polars as the manifests say."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy
import polars
from scipy import sparse
from sklearn.datasets import load_svmlight_files


@dataclass
class Table:
    numeric: numpy.ndarray | sparse.csr_matrix
    # For each categorical column, its rows' levels, numbered by rising frequency. Level 0 is the reference.
    categorical: list[numpy.ndarray]
    labels: numpy.ndarray
    offsets: numpy.ndarray | None = None


def numbered(column: polars.Series) -> numpy.ndarray:
    counts = column.value_counts().sort(
        ["count", polars.col(column.name).cast(polars.String)], descending=[False, True]
    )
    return column.replace_strict(counts[column.name], range(len(counts)), return_dtype=polars.Int32).to_numpy()


def table_of(rows: polars.LazyFrame, categorical: list[str]) -> Table:
    frame = rows.drop_nulls().collect()
    numeric = frame.drop("label", *categorical).cast(polars.Float64).to_numpy()
    return Table(numeric, [numbered(frame[name]) for name in categorical], frame["label"].cast(polars.Int8).to_numpy())


def powers(name: str, degree: int) -> list[polars.Expr]:
    standard = (polars.col(name) - polars.col(name).mean()) / polars.col(name).std()
    return [standard.pow(power).alias(f"{name}{power}") for power in range(1, degree + 1)]


def airline(folder: Path) -> Table:
    times = ["CRSDepTime", "CRSArrTime"]
    categorical = ["Month", "DayofMonth", "DayOfWeek", "UniqueCarrier", "Origin", "Dest"]
    types = dict.fromkeys([*times, "CRSElapsedTime", "ArrDelay", "Distance"], polars.Float64)
    rows = polars.scan_csv(folder / "*.csv", null_values="NA", encoding="utf8-lossy", schema_overrides=types).select(
        *times,
        "CRSElapsedTime",
        *[(polars.col(name) * 2 * math.pi / 2400).sin().alias(f"{name}Sine") for name in times],
        *[(polars.col(name) * 2 * math.pi / 2400).cos().alias(f"{name}Cosine") for name in times],
        *powers("Distance", 3),
        *powers("Year", 6),
        *categorical,
        "Cancelled",
        label=(polars.col("ArrDelay") > 0).fill_null(False),
    )
    return table_of(rows.filter(polars.col("Cancelled") == 0).drop("Cancelled"), categorical)


def linkage(folder: Path) -> Table:
    names = ["cmp_fname_c1", "cmp_lname_c1", "cmp_sex", "cmp_bd", "cmp_bm", "cmp_by", "cmp_plz"]
    types = dict.fromkeys(names, polars.Float64)
    rows = polars.scan_csv(folder / "block_*.csv", null_values="?", schema_overrides=types)
    return table_of(rows.select(polars.col(names).fill_null(0), label="is_match"), [])


def flights(folder: Path) -> Table:
    date = polars.col("date").dt
    rows = polars.scan_parquet(folder / "flights-3m.parquet").select(
        *powers("distance", 2),
        "origin",
        "destination",
        month=date.month(),
        weekday=date.weekday(),
        hour=date.hour(),
        label=polars.col("delay") > 15,
    )
    return table_of(rows, ["month", "weekday", "hour", "origin", "destination"])


def continuous(folder: Path) -> Table:
    return table_of(polars.scan_parquet(folder / "*.parquet"), [])


def continuous_text(folder: Path) -> Table:
    return table_of(polars.scan_csv(folder / "*.csv"), [])


def classes(folder: Path) -> Table:
    return table_of(polars.scan_parquet(folder / "*.parquet"), ["region", "soil"])


def claims(folder: Path) -> Table:
    rows = polars.read_parquet(folder / "*.parquet").rename({"claims": "label"})
    table = table_of(rows.drop("years").lazy(), ["area", "brand", "fuel", "region"])
    table.offsets = rows["years"].log().to_numpy()
    return table


def sparse_text(folder: Path) -> Table:
    parts = load_svmlight_files(sorted(map(str, folder.glob("*.libsvm"))), zero_based=False)
    return Table(sparse.vstack(parts[0::2], format="csr"), [], numpy.concatenate(parts[1::2]))


TABLES: dict[str, Callable[[Path], Table]] = {
    "airline": airline,
    "linkage": linkage,
    "flights": flights,
    "continuous": continuous,
    "continuous-quoted": continuous_text,
    "classes": classes,
    "claims": claims,
    "sparse": sparse_text,
}


def one_hot(levels: numpy.ndarray) -> sparse.csr_matrix:
    return sparse.csr_matrix((numpy.ones(len(levels)), levels, numpy.arange(len(levels) + 1)))
