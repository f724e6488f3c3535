"""Given a folder and a count, writes a bag of that many messages. Given a folder, reads all its numbers into arrays."""
import math
import sys

import numpy
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

store = get_typestore(Stores.ROS2_HUMBLE)
IMU, ODOMETRY = "sensor_msgs/msg/Imu", "nav_msgs/msg/Odometry"


def write(count):
    def new(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    with Writer(sys.argv[1], version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = {kind: writer.add_connection(name, kind, typestore=store) for name, kind in (("/imu", IMU), ("/odom", ODOMETRY))}
        small, large = numpy.eye(3).ravel() / 100, numpy.eye(6).ravel() / 100
        for i in range(count):
            time = 1_766_286_000 * 10**9 + i * 2_500_000
            header = new("std_msgs/Header", new("builtin_interfaces/Time", *divmod(time, 10**9)), "odom")
            v = [math.sin(i / (100 + 7 * k)) for k in range(13)]
            turn, a, b = new("geometry_msgs/Quaternion", *v[:4]), new("geometry_msgs/Vector3", *v[4:7]), new("geometry_msgs/Vector3", *v[7:10])
            if i % 4:
                message = new("sensor_msgs/Imu", header, turn, small, a, small, b, small)
            else:
                pose = new("geometry_msgs/PoseWithCovariance", new("geometry_msgs/Pose", new("geometry_msgs/Point", *v[10:]), turn), large)
                message = new("nav_msgs/Odometry", header, "base_link", pose, new("geometry_msgs/TwistWithCovariance", new("geometry_msgs/Twist", a, b), large))
            writer.write(topics[message.__msgtype__], time, store.serialize_cdr(message, message.__msgtype__))


def read():
    scalars, lists = {IMU: [], ODOMETRY: []}, {IMU: [], ODOMETRY: []}
    with Reader(sys.argv[1]) as reader:
        for connection, time, data in reader.messages():
            kind = connection.msgtype
            m = store.deserialize_cdr(data, kind)
            if kind == IMU:
                q, a, b, p = m.orientation, m.angular_velocity, m.linear_acceleration, ()
                lists[kind].append((m.orientation_covariance, m.angular_velocity_covariance, m.linear_acceleration_covariance))
            else:
                q, a, b, p = m.pose.pose.orientation, m.twist.twist.linear, m.twist.twist.angular, m.pose.pose.position
                p = (p.x, p.y, p.z)
                lists[kind].append((m.pose.covariance, m.twist.covariance))
            scalars[kind].append((time, m.header.stamp.sec, m.header.stamp.nanosec, q.x, q.y, q.z, q.w, a.x, a.y, a.z, b.x, b.y, b.z, *p))
    arrays = [numpy.array(rows) for rows in (*scalars.values(), *lists.values())]
    print(sum(map(len, arrays)) // 2, "messages")


write(int(sys.argv[2])) if len(sys.argv) > 2 else read()
