"""Writes Parquet files to a folder, and prints what pyarrow reads from them and from a real one."""
import decimal, json, math, random, shutil, sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

folder, real = sys.argv[1:]
found = {}
random.seed(1)
ROWS, START = 2500, 1718632800 * 10**9


def channel(times, values):
    kept = [(t, v if isinstance(v, str) else float(v)) for t, v in zip(times, values) if v is not None]
    kept = [(t, v) for t, v in kept if isinstance(v, str) or math.isfinite(v)]
    return {"times": [t for t, _ in kept], "values": [v for _, v in kept]}


def nanos(column):
    if pa.types.is_floating(column.type):
        return [int(decimal.Decimal(repr(v)) * 10**9 + decimal.Decimal("0.5")) for v in column.to_pylist()]
    if pa.types.is_integer(column.type):
        return [v * 10**6 for v in column.to_pylist()]
    kind = pa.duration("ns") if pa.types.is_duration(column.type) else pa.timestamp("ns", column.type.tz)
    return column.cast(kind).cast(pa.int64()).to_pylist()


def expect(name, clock, columns=None, warnings=(), listed=True):
    table = pq.read_table(f"{folder}/{name}")
    times = nanos(table[clock])
    for i in range(1, len(times)):
        if times[i] <= times[i - 1]:
            times[i] = times[i - 1] + 1000
    columns = columns(table) if columns else {n: table[n].to_pylist() for n in table.column_names if n != clock}
    found[name] = {"channels": {n: channel(times, v) for n, v in columns.items()}, "warnings": warnings, "listed": listed}


def write(name, table, clock="time", columns=None, warnings=(), listed=True, **options):
    pq.write_table(table, f"{folder}/{name}", row_group_size=2100, data_page_size=2000, write_batch_size=300, **options)
    expect(name, clock, columns, warnings, listed)


def column(make, kind, rows=ROWS):
    return pa.array([None if random.random() < 0.1 else make() for _ in range(rows)], kind)


def whole(kind):
    limits = np.iinfo(kind.to_pandas_dtype())
    return column(lambda: random.randint(int(limits.min), int(limits.max)), kind)


def money(digits):
    return column(lambda: decimal.Decimal(random.randint(1 - 10**digits, 10**digits - 1)).scaleb(-3), pa.decimal128(digits, 3))


clock = pa.array([START + i * 10_000_000 for i in range(ROWS)], pa.timestamp("ns", "UTC"))
kinds = [pa.int8(), pa.int16(), pa.int32(), pa.int64(), pa.uint8(), pa.uint16(), pa.uint32(), pa.uint64()]
every = pa.table({
    "time": clock,
    **{f"v {kind}": whole(kind) for kind in kinds},
    "double": column(lambda: random.choice([random.gauss(0, 1e3), 1e-300, math.nan, math.inf]), pa.float64()),
    "single": column(random.random, pa.float32()),
    "half": pa.array(np.array([random.gauss(0, 1) ** 5 for _ in range(ROWS)], np.float16)),
    "flag": column(lambda: random.random() < 0.5, pa.bool_()),
    "state": column(lambda: random.choice(["idle", "idling", "läuft"]), pa.string()),
    "short": money(8),
    "long": money(25),
})
for codec in "none", "snappy", "gzip", "brotli", "zstd", "lz4":
    version = "2.0" if codec in ("none", "zstd") else "1.0"
    write(f"{codec}.parquet", every, compression=codec, data_page_version=version, dictionary_pagesize_limit=3000, write_page_checksum=True)
numbers = [f"v {kind}" for kind in kinds] + ["time"]
write("delta.parquet", every, use_dictionary=False, store_decimal_as_integer=True,
      column_encoding={**dict.fromkeys(numbers, "DELTA_BINARY_PACKED"), "state": "DELTA_BYTE_ARRAY", "long": "DELTA_BYTE_ARRAY", "flag": "RLE"})
write("split.parquet", every, use_dictionary=False,
      column_encoding={**dict.fromkeys(numbers + ["double", "single", "half"], "BYTE_STREAM_SPLIT"), "state": "DELTA_LENGTH_BYTE_ARRAY"})

speed = column(random.random, pa.float64())
write("spark.parquet", pa.table({"time": clock, "speed": speed}), listed=False, use_deprecated_int96_timestamps=True, store_schema=False)
write("naive.parquet", pa.table({"speed": speed, "logged": clock.cast(pa.timestamp("ms"))}), "logged")
write("millis.parquet", pa.table({"timestamp": pa.array([START // 10**6 + 10 * i for i in range(ROWS)]), "speed": speed}), "timestamp")
for name, index in ("dates", pd.date_range("2024-06-17", periods=ROWS, freq="20ms", tz="Europe/Rome")), ("spans", pd.to_timedelta(range(ROWS), "ms")):
    pd.DataFrame({"gear": pd.Categorical(random.choices(["low", "high"], k=ROWS)), "load": 1.5}, index).to_parquet(f"{folder}/{name}.parquet")
    expect(f"{name}.parquet", "__index_level_0__")

nested = pa.table({
    "time": clock,
    "imu": column(lambda: {"ax": random.random(), "ay": None if random.random() < 0.3 else 2.0}, pa.struct({"ax": pa.float64(), "ay": pa.float64()})),
    "cells": column(lambda: [random.choice([None, random.random()]) for _ in range(random.randint(0, 3))], pa.list_(pa.float64())),
    "wheels": column(lambda: [{"slip": random.random()}] * 2, pa.list_(pa.struct({"slip": pa.float64()}))),
    "grid": column(lambda: [[1]], pa.list_(pa.list_(pa.int32()))),
    "photo": column(lambda: b"\xff\xd8", pa.binary()),
}).append_column(pa.field("load", pa.float64(), metadata={"unit": "kN"}), speed)


def flatten(table):
    def part(name, pick):
        return [pick(v) if v else None for v in table[name].to_pylist()]

    return {
        **{f"imu.{axis}": part("imu", lambda v: v[axis]) for axis in ("ax", "ay")},
        **{f"cells[{i}]": part("cells", lambda v: (v + [None] * 3)[i]) for i in range(3)},
        **{f"wheels[{i}].slip": part("wheels", lambda v: v[i]["slip"]) for i in range(2)},
        "load [kN]": table["load"].to_pylist(),
    }


for version in "1.0", "2.0":
    write(f"nested{version}.parquet", nested, columns=flatten, warnings=['"grid" was left out', '"photo" were left out'], data_page_version=version)

shutil.copy(real, f"{folder}/real.parquet")
expect("real.parquet", "Time [s]")
print(json.dumps(found))
