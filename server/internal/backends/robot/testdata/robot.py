"""A robot on the real Foxglove SDK server. It prints its port, and then each change of its subscriptions."""
import struct
import sys
import time

import foxglove
from foxglove import channels, messages as m
from foxglove.websocket import ServerListener


class Listener(ServerListener):
    def on_subscribe(self, client, channel):
        sys.stdout.write(f"+{channel.topic}\n")

    def on_unsubscribe(self, client, channel):
        sys.stdout.write(f"-{channel.topic}\n")


transforms, lidar, boxes = channels.FrameTransformChannel("/tf"), channels.PointCloudChannel("/lidar"), channels.SceneUpdateChannel("/boxes")
battery = foxglove.Channel("/battery", message_encoding="json")
server = foxglove.start_server(name="rover 7", host="127.0.0.1", port=int(sys.argv[1]), server_listener=Listener())
print(server.port)
fields = [m.PackedElementField(name=name, offset=4 * i, type=m.PackedElementFieldNumericType.Float32) for i, name in enumerate("xyz")]
tick = 0
while True:
    # Like a simulation, its clock starts again with it.
    now = 100 * 10**9 + tick * 50 * 10**6
    stamp = m.Timestamp(now // 10**9, now % 10**9)
    turned = m.Quaternion(x=0, y=0, z=0.5**0.5, w=0.5**0.5)
    transforms.log(m.FrameTransform(timestamp=stamp, parent_frame_id="map", child_frame_id="base_link", translation=m.Vector3(x=10, y=0, z=0), rotation=turned), log_time=now)
    lidar.log(m.PointCloud(timestamp=stamp, frame_id="base_link", point_stride=12, fields=fields, data=struct.pack("<3f", 1, 2, 3)), log_time=now)
    cube = m.CubePrimitive(size=m.Vector3(x=1, y=1, z=1))
    boxes.log(m.SceneUpdate(entities=[m.SceneEntity(id="box", frame_id="map", cubes=[cube])]), log_time=now)
    battery.log({"volts": float(sys.argv[2]), "tick": tick}, log_time=now)
    tick += 1
    time.sleep(0.02)
