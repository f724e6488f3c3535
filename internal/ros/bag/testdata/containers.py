"""Writes the same 200 messages to every kind of container, below the folder given."""
import shutil
import struct
import sys
from pathlib import Path

from mcap.writer import CompressionType, IndexType, Writer
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

out = Path(sys.argv[1])
TYPE = "std_msgs/msg/String"
# Every twentieth is too large for a page of SQLite.
MESSAGES = [(10**12 + i * 10**7, b"\0\1\0\0" + struct.pack("<I", i) * (3000 if i % 20 == 0 else 5)) for i in range(200)]


def fill(writer, store, messages=MESSAGES):
    with writer:
        topics = [writer.add_connection(name, TYPE, typestore=get_typestore(store)) for name in ("/even", "/odd")]
        for i, (time, data) in enumerate(messages):
            writer.write(topics[i % 2], time, data)


for name in ("plain", "LZ4", "BZ2"):
    writer = rosbag1.Writer(out / f"{name}.bag")
    writer.chunk_threshold = 8000
    if name != "plain":
        writer.set_compression(rosbag1.Writer.CompressionFormat[name])
    fill(writer, Stores.ROS1_NOETIC)

for storage in ("SQLITE3", "MCAP"):
    def ros2(path):
        return rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])

    for mode in ("NONE", "FILE", "MESSAGE"):
        writer = ros2(out / f"{storage}-{mode}")
        if mode != "NONE":
            writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
        fill(writer, Stores.LATEST)
    # Over ten parts, with no metadata.yaml.
    split = out / f"{storage}-split"
    split.mkdir()
    for part in range(13):
        fill(ros2(out / "part"), Stores.LATEST, MESSAGES[16 * part : 16 * part + 16])
        file = next((out / "part").glob("part*"))
        file.rename(split / f"run_{part}{file.suffix}")
        shutil.rmtree(out / "part")

for name, options in {
    "lz4": dict(compression=CompressionType.LZ4),
    "zstd": dict(compression=CompressionType.ZSTD),
    "plain": dict(compression=CompressionType.NONE),
    "unsorted": dict(),
    "unchunked": dict(use_chunking=False),
    "unindexed": dict(index_types=IndexType.NONE, repeat_channels=False, repeat_schemas=False, use_statistics=False),
}.items():
    with open(out / f"{name}.mcap", "wb") as file:
        writer = Writer(file, chunk_size=8000, **options)
        writer.start()
        schema = writer.register_schema(TYPE, "ros2msg", b"string data")
        topics = [writer.register_channel(topic, "cdr", schema) for topic in ("/even", "/odd")]
        for i in range(200):
            i = i * 77 % 200 if name == "unsorted" else i
            writer.add_message(topics[i % 2], MESSAGES[i][0], MESSAGES[i][1], MESSAGES[i][0])
        writer.finish()
