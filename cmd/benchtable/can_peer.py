"""can_peer.py LOG DBC decodes a CAN log with python-can and cantools, and prints the count of values."""
import sys

import can
import cantools

messages = {m.frame_id: m for m in cantools.database.load_file(sys.argv[2]).messages}
values = 0
with can.LogReader(sys.argv[1]) as frames:
    for frame in frames:
        values += len(messages[frame.arbitration_id].decode(frame.data))
print(values)
