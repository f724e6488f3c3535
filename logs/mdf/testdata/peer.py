"""peer.py FOLDER FILE...: has asammdf write files in the folder, then prints what it reads in those and the others."""

import json
import math
import sys
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
from asammdf import MDF, Signal

COUNT = 300
random = np.random.default_rng(1)
times = np.cumsum(random.uniform(0.001, 0.01, COUNT))


def numbers():
    for order, suffix in (("<", "le"), (">", "be")):
        for code in ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8"):
            yield Signal(np.frombuffer(random.bytes(COUNT * int(code[1])), order + code), times, name=f"{code}_{suffix}", unit="V")
        for code in ("f4", "f8"):
            yield Signal(random.normal(0, 100, COUNT).astype(order + code), times, name=f"{code}_{suffix}", unit="°C")


def converted(version):
    table = {"raw_0": 3, "phys_0": -1.5, "raw_1": 8, "phys_1": 4, "raw_2": 17, "phys_2": 100}
    ranges = {"lower_0": 0, "upper_0": 4, "lower_1": 5, "upper_1": 9}
    conversions = {
        "linear": {"a": 0.25, "b": -40},
        "rational": {"P1": 1, "P2": 2, "P3": 3, "P4": 0, "P5": 1, "P6": 7},
        "formula": {"formula": "2 * sin(X) + X / 4"},
        "nearest": dict(table),
        "interpolated": {**table, "interpolation": True},
        "labels": {k: v for i in range(20) for k, v in ((f"val_{i}", i), (f"text_{i}", f"gear {i}"))},
        "range_labels": {**ranges, "text_0": "low", "text_1": "mid", "default_addr": "high"},
    }
    if version >= "4":
        conversions["ranges"] = {**ranges, "phys_0": 10, "phys_1": 20, "default": -1}
        conversions["mixed"] = {"val_0": 7, "text_0": "fault", "default_addr": {"a": 2, "b": 1}}
    for name, conversion in conversions.items():
        # asammdf 8.8 gives the default for integers within ranges.
        yield Signal((np.arange(COUNT) % 20).astype("f4" if name == "ranges" else "u1"), times + 0.5, name=name, conversion=conversion)


def others(version):
    words = ["idle", "Überlast", "", "a rather longer text"]
    for encoding in ("latin-1", "utf-8", "utf-16-le") if version >= "4" else ("latin-1",):
        yield Signal(np.array([words[i % 4].encode(encoding) for i in range(COUNT)], "S48"), times, name=encoding, encoding=encoding)
    yield Signal(np.array([b"%04d" % i * 150 for i in range(COUNT)]), times, name="long texts", encoding="latin-1")
    yield Signal(np.arange(COUNT, dtype="f8"), times, name="f8_le")
    yield Signal(np.arange(COUNT, dtype="u2"), times, name="a name that is longer than the thirty-two bytes of version 3")
    if version >= "4":
        for i in range(10):
            yield Signal(np.arange(COUNT, dtype="i2"), times, name=f"gaps{i}", invalidation_bits=random.random(COUNT) < 0.3)
        yield Signal(random.normal(0, 9, COUNT).astype("f2"), times, name="half")
        yield Signal(random.integers(0, 256, (COUNT, 3), "u1"), times, name="bytes")
        yield Signal(np.rec.fromarrays([random.normal(0, 9, (COUNT, 2, 3))], [("map", "f8", (2, 3))]), times, name="map")
        yield Signal(np.rec.fromarrays([times * 2, np.arange(COUNT, dtype="i2")], names="pose.x,pose.id"), times, name="pose")


def write(folder):
    cases = [("2.14", 0), ("3.00", 0), ("3.30", 0), ("4.00", 0), ("4.10", 1), ("4.11", 2), ("4.20", 2)]
    for version, compression in cases + [("4.30", method) for method in (4, 5)]:
        with MDF(version=version) as mdf:
            mdf.configure(write_fragment_size=4096)
            mdf.header.start_time = datetime(2024, 5, 6, 7, 8, 9, tzinfo=timezone.utc)
            for signals in (numbers(), converted(version), others(version)):
                mdf.append(list(signals), common_timebase=True)
            yield mdf.save(folder / f"v{version}_{compression}.mdf", compression=compression)


def plain(value, encoding):
    if isinstance(value, bytes):
        return (value + b"\0" * (len(value) % 2)).decode(encoding, "replace").split("\0")[0]
    return value if isinstance(value, str) or math.isfinite(value) else None


def physical(signal, encoding):
    raw, conversion = signal.samples, signal.conversion
    if not conversion:
        return [plain(v, encoding) for v in raw.tolist()]
    if raw.dtype.kind != "f":
        values = conversion.convert(raw, as_object=True).tolist()
    else:
        # With more at once, asammdf 8.8 rounds the bounds of a table's ranges.
        values = [v for part in np.array_split(raw.astype("f8"), 1 + len(raw) // 90) for v in conversion.convert(part, as_object=True).tolist()]
    # For a value that a table of texts lacks, asammdf gives nothing, and xvizd its digits.
    return [f"{x:g}" if v == b"" and raw.dtype.kind != "S" else plain(v, "utf-8") for x, v in zip(raw.tolist(), values)]


def read(path):
    channels, elements = [], []
    with MDF(path, process_bus_logging=False) as mdf:
        start = mdf.start_time.replace(tzinfo=mdf.start_time.tzinfo or timezone.utc)
        origin = (start - datetime(1970, 1, 1, tzinfo=timezone.utc)) // timedelta(microseconds=1) * 1000
        for g, group in enumerate(mdf.groups):
            for c, channel in enumerate(group.channels):
                # A structure's members are channels too. So are an array's elements, but asammdf 8.8 misplaces those unless it is square.
                parts = group.channel_dependencies[c]
                if c == mdf.masters_db.get(g) or parts and isinstance(parts[0], tuple) or channel.name in elements:
                    continue
                signal = mdf.get(group=g, index=c, raw=True)
                found = {"unit": signal.unit, "origin": origin, "times": signal.timestamps.tolist()}
                if parts or signal.samples.ndim == 2:
                    array = signal.samples[channel.name] if parts else signal.samples
                    array = signal.conversion.convert(array) if signal.conversion else array
                    for place in np.ndindex(array.shape[1:]):
                        elements.append(channel.name + "".join(f"[{i}]" for i in place))
                        channels.append({**found, "name": elements[-1], "values": array[(slice(None), *place)].tolist()})
                else:
                    encoding = {7: "utf-8", 8: "utf-16-le", 9: "utf-16-be"}.get(channel.data_type if mdf.version >= "4" else 0, "latin-1")
                    channels.append({**found, "name": channel.name, "values": physical(signal, encoding)})
    return {"path": str(path), "channels": channels}


if __name__ == "__main__":
    json.dump([read(path) for path in [*write(Path(sys.argv[1])), *sys.argv[2:]]], sys.stdout)
