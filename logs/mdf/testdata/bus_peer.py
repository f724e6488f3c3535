"""bus_peer.py FOLDER FILE...: has python-can log frames as MDF in the folder, then prints the signals in that and the others.

asammdf reads the frames, and cantools decodes them with the DBC files beside each log.
"""

import json
import random
import sys
from datetime import datetime, timezone
from pathlib import Path

import can
import cantools
from asammdf import MDF

DBC = """VERSION ""
BO_ 256 Engine: 2 ECU
 SG_ RPM : 0|16@1+ (0.25,0) [0|0] "rpm" Dash
BO_ 2147483904 Battery: 64 ECU
 SG_ First : 7|12@0- (1,0) [0|0] "A" Dash
 SG_ Last : 504|8@1+ (1,-40) [0|0] "C" Dash
"""


def write(folder):
    (folder / "car.dbc").write_text(DBC)
    noise, now = random.Random(1), datetime.now(timezone.utc).timestamp()
    with can.MF4Writer(folder / "python-can.mf4") as writer:
        for i in range(40):
            fd = i % 2 == 1
            writer(can.Message(timestamp=now + 1 + i / 100, arbitration_id=256, is_extended_id=fd, is_fd=fd, channel=1, data=noise.randbytes(64 if fd else 2)))
    return folder / "python-can.mf4"


def key(frame_id, extended, j1939):
    """J1939 messages are known by their PGN."""
    return (frame_id >> 8 & 0x3FFFF, None) if j1939 and extended else (frame_id, extended)


def read(path):
    j1939, channels = "j1939" in path.name, {}
    messages = {key(m.frame_id, m.is_extended_frame, j1939): m for dbc in path.parent.glob("*.dbc") for m in cantools.database.load_file(dbc, strict=False).messages}
    with MDF(path, process_bus_logging=False) as mdf:
        origin = round(mdf.start_time.timestamp() * 1e6) * 1000
        for g, _ in mdf.channels_db["CAN_DataFrame.ID"]:
            parts = [mdf.get("CAN_DataFrame." + name, group=g, raw=True) for name in ("ID", "IDE", "DataLength", "DataBytes")]
            for time, frame_id, extended, length, data in zip(parts[0].timestamps.tolist(), *(part.samples.tolist() for part in parts)):
                message = messages.get(key(frame_id & 0x1FFFFFFF, bool(extended), j1939))
                try:
                    values = message.decode(bytes(data[:length]), decode_choices=False, allow_truncated=True) if message else {}
                except cantools.database.DecodeError:
                    continue
                for name, value in values.items():
                    unit = message.get_signal_by_name(name).unit
                    channel = channels.setdefault(f"{message.name}/{name}", {"unit": unit, "origin": origin, "times": [], "values": []})
                    channel["times"].append(time)
                    channel["values"].append(value)
    return {"path": str(path), "channels": [{"name": name, **channel} for name, channel in channels.items()]}


json.dump([read(path) for path in [write(Path(sys.argv[1])), *map(Path, sys.argv[2:])]], sys.stdout)
