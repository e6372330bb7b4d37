"""Random columns of every Arrow type, and the cells that Keelfit should give for them."""

import datetime
import decimal
import math
import random
import struct
import uuid
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy
import pyarrow as pa

Maker = Callable[[random.Random, int], pa.Array]

WORDS = [
    "a",
    "Zürich",
    "高",
    "two words",
    "a,b",
    'say "hi"',
    "it's",
    "a\\b",
    "[1]",
    "x=y",
    "line\nbreak",
    "😀",
    "k" * 40,
]
TYPED_WORDS = ["02134", "1e5", "1.10", "NA", "NULL", "true", " padded ", ""]
NAMES = [
    "x",
    "size, m2",
    "a.b",
    'say "hi"',
    "x*y",
    "Größe/高",
    "p<0.05",
    "__proto__",
    "2019",
    "select",
    "it's",
    "file_row_number",
]
UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
EPOCH = datetime.datetime(1970, 1, 1)


def of(kind: pa.DataType, draw: Callable[[random.Random], Any]) -> Maker:
    def make(rng: random.Random, rows: int) -> pa.Array:
        share = rng.choice([0, 0, 0.2, 0.9])
        pool = [draw(rng) for _ in range(rng.choice([3, rows + 1]))]
        return pa.array([None if rng.random() < share else rng.choice(pool) for _ in range(rows)], kind)

    return make


def integer(kind: pa.DataType) -> Maker:
    low = -(2 ** (kind.bit_width - 1)) if pa.types.is_signed_integer(kind) else 0
    high = low + 2**kind.bit_width - 1
    return lambda rng, rows: of(
        kind, rng.choice([lambda r: r.randint(0, 99), lambda r: r.choice([low, high, r.randint(low, high)])])
    )(rng, rows)


def double(rng: random.Random) -> float:
    anything = struct.unpack("d", rng.randbytes(8))[0]
    return rng.choice(
        [round(rng.gauss(0, 99), 2), rng.random(), anything, rng.choice([math.inf, math.nan, 5e-324, 0.5])]
    )


def single(rng: random.Random) -> float:
    return rng.choice([round(rng.gauss(0, 99), 2), rng.random(), struct.unpack("f", rng.randbytes(4))[0]])


def decimals(kind: Callable[[int, int], pa.DataType], most: int) -> Maker:
    def make(rng: random.Random, rows: int) -> pa.Array:
        precision = rng.choice([most, rng.randint(1, most)])
        scale = rng.choice([0, rng.randint(0, precision)])
        limit = 10 ** rng.choice([precision, rng.randint(1, precision)]) - 1
        return of(kind(precision, scale), lambda r: decimal.Decimal(f"{r.randint(-limit, limit)}e-{scale}"))(rng, rows)

    return make


def timestamps(unit: str, zone: str | None) -> Maker:
    def draw(rng: random.Random) -> int:
        near = rng.randint(-(2**31) * UNITS[unit], 2**32 * UNITS[unit])
        return 253402300800 * UNITS[unit] - 1 if unit != "ns" and not zone and rng.random() < 0.1 else near

    return of(pa.timestamp(unit, zone), draw)


def nulls_in(rng: random.Random, rows: int) -> pa.Array:
    share = rng.choice([0, 0.2])
    return pa.array([rng.random() < share for _ in range(rows)], pa.bool_())


# What text formats can carry, with nothing lost.
PLAIN: dict[str, Maker] = {
    "count": of(pa.int64(), lambda r: r.randint(-9999, 9999)),
    "measure": of(pa.float64(), lambda r: round(r.gauss(0, 99), r.choice([1, 4, 9]))),
    "boolean": of(pa.bool_(), lambda r: r.random() < 0.5),
    "word": of(pa.string(), lambda r: r.choice(WORDS)),
    "date": of(pa.date32(), lambda r: r.randint(-20000, 60000)),
    "time": of(pa.timestamp("us"), lambda r: 10**6 * r.randint(0, 2**31) + 1000 * r.randint(1, 999)),
}
# What Delta and Iceberg can.
COMMON: dict[str, Maker] = {
    **PLAIN,
    "int32": integer(pa.int32()),
    "int64": integer(pa.int64()),
    "float32": of(pa.float32(), single),
    "float64": of(pa.float64(), double),
    "decimal128": decimals(pa.decimal128, 38),
    "string": of(pa.string(), lambda r: r.choice(WORDS + TYPED_WORDS)),
    "binary": of(pa.binary(), lambda r: r.choice([r.choice(WORDS).encode(), b"\xff" + r.randbytes(3)])),
    "far date": of(pa.date32(), lambda r: r.choice([2932896, -719162, r.randint(-99999, 99999)])),
    "timestamp us": timestamps("us", None),
    "timestamp utc": timestamps("us", "UTC"),
}
SCALARS: dict[str, Maker] = {
    **COMMON,
    **{str(kind): integer(kind) for kind in [pa.int8(), pa.int16(), pa.uint8(), pa.uint16(), pa.uint32(), pa.uint64()]},
    **{f"timestamp {unit}": timestamps(unit, None) for unit in UNITS},
    **{f"zoned {unit}": timestamps(unit, "America/New_York") for unit in UNITS},
    **{f"duration {unit}": of(pa.duration(unit), lambda r: r.randint(-(10**12), 10**12)) for unit in UNITS},
    "float16": of(pa.float16(), lambda r: numpy.float16(r.choice([r.random() * 1e-4, r.gauss(0, 99), 0.1]))),
    "decimal32": decimals(pa.decimal32, 9),
    "decimal64": decimals(pa.decimal64, 18),
    "decimal256": decimals(pa.decimal256, 76),
    "large string": of(pa.large_string(), lambda r: r.choice(WORDS + TYPED_WORDS)),
    "string view": of(pa.string_view(), lambda r: r.choice(WORDS + TYPED_WORDS)),
    "large binary": of(pa.large_binary(), lambda r: r.choice(WORDS).encode()),
    "binary view": of(pa.binary_view(), lambda r: r.choice(WORDS).encode()),
    "fixed binary": of(pa.binary(3), lambda r: r.choice([b"abc", b"\xfe" + r.randbytes(2)])),
    "date64": of(pa.date64(), lambda r: 86400000 * r.randint(-20000, 60000)),
    "time32 s": of(pa.time32("s"), lambda r: r.randrange(86400)),
    "time32 ms": of(pa.time32("ms"), lambda r: r.randrange(86400 * 10**3)),
    "time64 us": of(pa.time64("us"), lambda r: r.randrange(86400 * 10**6)),
    "time64 ns": of(pa.time64("ns"), lambda r: r.randrange(86400 * 10**9)),
    "uuid": of(pa.uuid(), lambda r: r.randbytes(16)),
    "null": lambda _, rows: pa.nulls(rows),
}
# Parquet has no form for these.
ARROW_ONLY: dict[str, Maker] = {
    "interval": of(pa.month_day_nano_interval(), lambda r: (r.randint(-9, 9), r.randint(-9, 9), r.randint(0, 10**13))),
    "bool8": lambda rng, rows: pa.ExtensionArray.from_storage(pa.bool8(), integer(pa.int8())(rng, rows)),
}


def column(rng: random.Random, rows: int, scalars: dict[str, Maker], wrappers: list[str], depth: int = 0) -> pa.Array:
    wrapper = rng.choice(wrappers) if wrappers and depth < 3 and rng.random() < 0.45 else None

    def inner(count: int) -> pa.Array:
        return column(rng, count, scalars, wrappers, depth + 1)

    if wrapper is None:
        return scalars[rng.choice(sorted(scalars))](rng, rows)
    if wrapper == "struct":
        names = rng.sample(["a", "b c", "it's", "Größe", "x.y"], rng.randint(1, 3))
        return pa.StructArray.from_arrays([inner(rows) for _ in names], names, mask=nulls_in(rng, rows))
    if wrapper == "dictionary":
        entries = inner(4) if "runs" in wrappers else pa.array(rng.sample(WORDS, 4))
        indices = of(rng.choice([pa.int8(), pa.uint16(), pa.int64()]), lambda r: r.randrange(4))(rng, rows)
        return (
            entries.take(indices)
            if pa.types.is_dictionary(entries.type)
            else pa.DictionaryArray.from_arrays(indices, entries)
        )
    if wrapper == "runs":
        ends = sorted({rows, *(rng.randint(1, rows) for _ in range(3))}) if rows else []
        values = scalars[rng.choice(sorted(scalars))](rng, len(ends))
        return pa.RunEndEncodedArray.from_arrays(
            pa.array(ends, rng.choice([pa.int16(), pa.int32(), pa.int64()])), values
        )
    if wrapper == "union":
        members = [scalars[name](rng, rows) for name in ["count", "word"]]
        ids = pa.array([rng.choice([3, 7]) for _ in range(rows)], pa.int8())
        if rng.random() < 0.5:
            return pa.UnionArray.from_sparse(ids, members, type_codes=[3, 7])
        return pa.UnionArray.from_dense(ids, pa.array(range(rows), pa.int32()), members, type_codes=[3, 7])
    if wrapper == "fixed list":
        return pa.FixedSizeListArray.from_arrays(inner(2 * rows), 2)

    mask, even = nulls_in(rng, rows), rng.random() < 0.5
    sizes = [0 if is_null else 2 if even else rng.randint(0, 3) for is_null in mask.to_pylist()]
    offsets = [sum(sizes[:row]) for row in range(rows + 1)]
    items = inner(offsets[-1])
    if wrapper == "map":
        keys = pa.array([WORDS[at] for size in sizes for at in range(size)], pa.string())
        return pa.MapArray.from_arrays(pa.array(offsets, pa.int32()), keys, items, mask=mask)
    if wrapper == "list view":
        kind, width = rng.choice([(pa.ListViewArray, pa.int32()), (pa.LargeListViewArray, pa.int64())])
        return kind.from_arrays(pa.array(offsets[-2::-1], width), pa.array(sizes[::-1], width), items, mask=mask[::-1])
    kind, width = (pa.LargeListArray, pa.int64()) if wrapper == "large list" else (pa.ListArray, pa.int32())
    return kind.from_arrays(pa.array(offsets, width), items, mask=mask)


def clock(nanoseconds: int) -> str:
    seconds, fraction = divmod(nanoseconds, 10**9)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}" + f".{fraction:09}".rstrip("0").rstrip(".")


def cell(scalar: pa.Scalar) -> object:
    """As JSON. A number is {"number": its digits}, a struct {"fields": ...} and a map {"entries": ...}."""
    kind, types = scalar.type, pa.types
    if not scalar.is_valid:
        return None
    if isinstance(kind, pa.UuidType):
        return str(uuid.UUID(bytes=scalar.value.as_py()))
    if isinstance(kind, pa.Bool8Type):
        return scalar.value.as_py() != 0
    if types.is_dictionary(kind) or types.is_run_end_encoded(kind):
        return cell(scalar.value)
    if types.is_union(kind):
        return str(scalar.value.as_py()) if scalar.value.is_valid else None
    if types.is_struct(kind):
        return {"fields": {field.name: cell(scalar[at]) for at, field in enumerate(kind)}}
    if types.is_map(kind):
        return {"entries": {entry[0].as_py(): cell(entry[1]) for entry in scalar.values}}
    if types.is_nested(kind):
        return [cell(item) for item in scalar.values]
    if types.is_timestamp(kind):
        time = EPOCH + datetime.timedelta(microseconds=int(Fraction(scalar.value * 10**6, UNITS[kind.unit])))
        return time.isoformat(" ", "microseconds").rstrip("0").rstrip(".")
    if types.is_duration(kind):
        return {"number": repr(scalar.value / UNITS[kind.unit])}
    if types.is_time(kind):
        return clock(scalar.value * 10**9 // UNITS[kind.unit])
    value = scalar.as_py()
    if types.is_interval(kind):
        return f"{value.months} months {value.days} days {clock(value.nanoseconds)}"
    if types.is_floating(kind):
        narrow = {16: numpy.float16, 32: numpy.float32, 64: numpy.float64}[kind.bit_width](value)
        is_whole_half = kind.bit_width == 16 and float(value).is_integer()
        return None if math.isnan(value) else {"number": repr(float(value if is_whole_half else str(narrow)))}
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return "".join(
                chr(byte) if 32 <= byte < 127 and chr(byte) not in "\\'\"" else f"\\x{byte:02X}" for byte in value
            )
    if isinstance(value, bool | str):
        return value
    return (
        value.isoformat()
        if isinstance(value, datetime.date)
        else {"number": f"{value:f}" if isinstance(value, decimal.Decimal) else str(value)}
    )
