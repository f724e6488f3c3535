"""Prints the count and sum of every number in some recordings, as rosbags reads them."""
import dataclasses
import json
import math
import sys
from pathlib import Path

import numpy
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

LONGEST_LIST = 64


def walk(path, value):
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            # The rest are constants.
            if field.default is dataclasses.MISSING:
                yield from walk(f"{path}.{field.name}" if path else field.name, getattr(value, field.name))
    elif isinstance(value, (list, numpy.ndarray)):
        for i, item in enumerate(value if len(value) <= LONGEST_LIST else []):
            yield from walk(f"{path}[{i}]", item)
    elif not isinstance(value, str):
        yield path, float(value)


def numbers(kind, message):
    if kind == "JointState":
        for quantity in ("position", "velocity", "effort"):
            yield from ((f"{name}.{quantity}", float(value)) for name, value in zip(message.name, getattr(message, quantity)))
    elif kind in ("TFMessage", "tfMessage"):
        for t in message.transforms:
            yield from walk(t.child_frame_id.strip("/") + ".transform", t.transform)
    elif kind == "DiagnosticArray":
        yield from ((status.name.strip("/ ") + ".level", float(status.level)) for status in message.status)
    elif kind not in ("PointCloud2", "LaserScan", "Image", "Marker", "MarkerArray", "OccupancyGrid"):
        yield from walk("", message)


found = {}
for name in sys.argv[2:]:
    # Of several values of a field at one time, the last is kept.
    series = {}
    with AnyReader([Path(sys.argv[1], name)], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
        known = [c for c in reader.connections if c.msgtype in reader.typestore.types and not c.msgtype.endswith("/Marker")]
        for connection, time, data in reader.messages(known):
            for path, value in numbers(connection.msgtype.split("/")[-1], reader.deserialize(data, connection.msgtype)):
                series.setdefault(f"{connection.topic.strip('/')}/{path}", {})[time] = value
    finite = {path: [v for v in values.values() if math.isfinite(v)] for path, values in series.items()}
    found[name] = {path: [len(values), math.fsum(values)] for path, values in finite.items()}
print(json.dumps(found))
