"""Writes a robot that drives in a circle, and prints where its lidar's points belong, by matrices."""
import json
import struct
import sys

import numpy
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

store = get_typestore(Stores.ROS2_HUMBLE)
START, CLOCK, SECONDS = 1_700_000_000, 500, 12
messages, expected = [], {}


def new(name, /, **fields):
    return store.types[name.replace("/", "/msg/")](**fields)


def time(kind, seconds):
    return new("builtin_interfaces/" + kind, sec=round(seconds * 1000) // 1000, nanosec=round(seconds * 1000) % 1000 * 10**6)


def header(frame, seconds):
    """The stamps are of another clock than the log's."""
    return new("std_msgs/Header", stamp=time("Time", CLOCK + seconds), frame_id=frame)


def xyz(kind, x=0.0, y=0.0, z=0.0):
    return new("geometry_msgs/" + kind, x=x, y=y, z=z)


def turn(axis, angle):
    x, y, z = numpy.eye(3)[axis] * numpy.sin(angle / 2)
    return new("geometry_msgs/Quaternion", x=x, y=y, z=z, w=numpy.cos(angle / 2))


def matrix(position, axis, angle):
    m, (a, b) = numpy.eye(4), ((axis + 1) % 3, (axis + 2) % 3)
    m[a, a], m[a, b], m[b, a], m[b, b], m[:3, 3] = numpy.cos(angle), -numpy.sin(angle), numpy.sin(angle), numpy.cos(angle), position
    return m


def transform(topic, parent, child, seconds, place, received):
    inner = new("geometry_msgs/Transform", translation=xyz("Vector3", *place[0]), rotation=turn(*place[1:]))
    stamped = new("geometry_msgs/TransformStamped", header=header(parent, seconds), child_frame_id=child, transform=inner)
    messages.append((received, topic, new("tf2_msgs/TFMessage", transforms=[stamped])))


def driven(seconds):
    return (2 * seconds, -seconds, 0.0), 2, 0.6 * seconds


ODOM, MOUNT = ((100.0, 50.0, 0.0), 2, 1.0), ((0.5, 0.0, 1.5), 1, 0.3)
transform("/tf_static", "map", "odom", 0, ODOM, 0)
transform("/tf_static", "base_link", "/lidar", 0, MOUNT, 0)
for i in range(4 * SECONDS + 1):
    transform("/tf", "odom", "base_link", i / 4, driven(i / 4), i / 4 + 0.01)

POINTS = numpy.array([[1, 2, 3, 1], [-4, 5, 0.5, 1]])
FIELDS = [new("sensor_msgs/PointField", name=name, offset=4 * i, datatype=7, count=1) for i, name in enumerate(["x", "y", "z", "rgb"])]
DATA = numpy.frombuffer(b"".join(struct.pack("<3fI", *p[:3], 0x102030) for p in POINTS), numpy.uint8)
for i in range(1, SECONDS):
    # A cloud is logged well after its stamp, which lies between two transforms.
    stamp, received = i - 0.43, i
    for topic, frame in (("/points", "lidar"), ("/stray", "unknown")):
        cloud = new("sensor_msgs/PointCloud2", header=header(frame, stamp), height=1, width=2, fields=FIELDS, is_bigendian=False, point_step=16, row_step=32, data=DATA, is_dense=True)
        messages.append((received, topic, cloud))
    vehicle = matrix(*ODOM) @ matrix(*driven(stamp))
    expected[i] = {name: (m @ POINTS.T)[:3].T.ravel().tolist() for name, m in (("/points", vehicle @ matrix(*MOUNT)), ("/stray", vehicle))}

POSE = new("geometry_msgs/Pose", position=xyz("Point"), orientation=turn(2, 0))
NO_BYTES = numpy.zeros(0, numpy.uint8)
for received, marker_id, action, lifetime in ((1, 1, 0, 0), (1, 10, 0, 0), (2, 2, 0, 1.5), (5, 1, 2, 0), (9, 0, 3, 0)):
    marker = new(
        "visualization_msgs/Marker", header=header("map", 0), ns="n", id=marker_id, type=2, action=action, pose=POSE, scale=xyz("Vector3", 1.0, 1.0, 1.0),
        color=new("std_msgs/ColorRGBA", r=1.0, g=0.0, b=0.0, a=1.0), lifetime=time("Duration", lifetime), frame_locked=False, points=[], colors=[],
        texture_resource="", texture=new("sensor_msgs/CompressedImage", header=header("", 0), format="", data=NO_BYTES), uv_coordinates=[], text="",
        mesh_resource="", mesh_file=new("visualization_msgs/MeshFile", filename="", data=NO_BYTES), mesh_use_embedded_materials=False)
    messages.append((received, "/markers", marker))

info = new("nav_msgs/MapMetaData", map_load_time=time("Time", 0), resolution=1.0, width=2, height=1, origin=POSE)
messages.append((0, "/map", new("nav_msgs/OccupancyGrid", header=header("map", 0), info=info, data=numpy.array([100, -1], numpy.int8))))
for i in range(0, SECONDS, 3):
    messages.append((i, "/camera", new("sensor_msgs/Image", header=header("camera", i), height=1, width=1, encoding="mono8", is_bigendian=0, step=1, data=numpy.array([i], numpy.uint8))))
messages.append((0, "/video", new("sensor_msgs/CompressedImage", header=header("camera", 0), format="h264", data=numpy.array([0, 0, 0, 1, 103], numpy.uint8))))
for i in range(10 * SECONDS):
    messages.append((i / 10, "/speed", new("std_msgs/Float64", data=float(i))))
    # Padding makes it a large bag, whose first view does not wait for an import.
    if len(sys.argv) > 2:
        messages.append((i / 10, "/padding", new("std_msgs/String", data="x" * 220_000)))

with Writer(sys.argv[1], version=9, storage_plugin=StoragePlugin.MCAP) as writer:
    topics = {}
    for received, topic, message in sorted(messages, key=lambda m: m[0]):
        if topic not in topics:
            topics[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
        writer.write(topics[topic], START * 10**9 + round(received * 1000) * 10**6, store.serialize_cdr(message, message.__msgtype__))
print(json.dumps(expected))
