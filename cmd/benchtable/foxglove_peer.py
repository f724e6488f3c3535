"""The live peer: Foxglove's SDK server, with one JSON topic. Arguments: hertz, channels."""

import itertools
import json
import math
import sys
import time

import foxglove

hertz, channels = map(int, sys.argv[1:])
# They are made beforehand, so that the process does little but serve.
payloads = [
    json.dumps(
        {f"channel_{c:04}": round(100 * math.sin(c + i / 100), 3) for c in range(channels)},
        separators=(",", ":"),
    ).encode()
    for i in range(100)
]
server = foxglove.start_server(host="127.0.0.1", port=0)
topic = foxglove.Channel("/rig", message_encoding="json")
print(f"http://127.0.0.1:{server.port}/", flush=True)

first = time.monotonic()
for i, payload in enumerate(itertools.cycle(payloads)):
    time.sleep(max(0, first + i / hertz - time.monotonic()))
    topic.log(payload, log_time=time.time_ns())
