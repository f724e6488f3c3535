"""Prints, for three releases of ROS 2, a message of each type with no two numbers alike, and its values."""
import itertools
import json

import numpy
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore


def make(store, kind, detail, values, counter):
    if kind == Nodetype.NAME:
        fields = {}
        for name, field in store.fielddefs[detail][1]:
            fields[name] = 0 if name == "structure_needs_at_least_one_member" else make(store, *field, values, counter)
        return store.types[detail](**fields)
    if kind == Nodetype.BASE:
        n = next(counter) % 100
        value = {"string": f"s{n}", "bool": n % 2 == 0, "float32": n + 0.5, "float64": n + 0.25}.get(detail[0], n)
        values.append(value if detail[0] == "string" else float(value))
        return value
    item, length = detail
    items = [make(store, *item, values, counter) for _ in range(length if kind == Nodetype.ARRAY else min(length or 2, 2))]
    if item[0] == Nodetype.BASE and item[1][0] != "string":
        return numpy.array(items, dtype={"byte": "uint8", "char": "uint8", "octet": "uint8"}.get(item[1][0], item[1][0]))
    return items


cases = []
for release in (Stores.ROS2_FOXY, Stores.ROS2_HUMBLE, Stores.ROS2_JAZZY):
    store = get_typestore(release)
    for name in sorted(store.fielddefs):
        values = []
        message = make(store, Nodetype.NAME, name, values, itertools.count(1))
        data = bytes(store.serialize_cdr(message, name, little_endian=release != Stores.ROS2_HUMBLE))
        cases.append({"type": name, "data": data.hex(), "values": values, "definition": store.generate_msgdef(name, ros_version=2)[0]})
print(json.dumps(cases))
