"""Writes to the server at argv[1] with the real influxdb-client, and prints what it is told."""
import sys
from datetime import datetime, timezone

from influxdb_client import InfluxDBClient, Point, WritePrecision
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

url = sys.argv[1]
with InfluxDBClient(url=url, token="s3cret", org="any", enable_gzip=True) as client:
    print(client.ping(), client.version(), client.health().status)
    api = client.write_api(write_options=SYNCHRONOUS)
    engine = lambda: Point("engine").tag("side", "left bank").tag("cell", 3)
    at = datetime(2025, 12, 21, 3, tzinfo=timezone.utc)
    api.write("rig", record=engine().field("rpm", 4200).field("oil, °C", 90.5).field("on", True).field("mode", 'a "b"').time(at))
    for precision, time in (("s", 1766286001), ("ms", 1766286001500), ("us", 1766286002000000)):
        api.write("rig", record=engine().field("rpm", time % 7).time(time, precision))
    with client.write_api() as batching:
        batching.write("rig", record=[f"load v={i} {1766286000 + i}" for i in range(3)], write_precision=WritePrecision.S)
    for token, bucket, line in (("s3cret", "rig", "load v=9 1\nload v"), ("s3cret", "other", "a v=1"), ("wrong", "rig", "a v=1")):
        try:
            InfluxDBClient(url=url, token=token, org="any").write_api(write_options=SYNCHRONOUS).write(bucket, record=line)
        except ApiException as refusal:
            print(refusal.status, refusal.message)
