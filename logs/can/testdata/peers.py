"""Prints, as JSON, what python-can and cantools read from CAN logs.

peers.py read LOG DBC...   for pairs of files that exist
peers.py write DIR DBC...  for logs of random frames, which it writes for each DBC and a made-up one
"""
import json
import logging
import os
import random
import sys
import time

import can
import cantools
from cantools.database import Message, Signal
from cantools.database.conversion import BaseConversion

os.environ["TZ"] = "UTC"
time.tzset()
logging.disable()
rng = random.Random(1)
START = 1750000000.25


def read(log, dbc, db):
    options = {"relative_timestamp": False} if ".asc" in log else {}
    with can.LogReader(log, **options) as reader:
        frames = [f for f in reader if not f.is_error_frame and not f.is_remote_frame]
    messages = {(m.frame_id, m.is_extended_frame): m for m in db.messages}
    decoded = [(f, messages[f.arbitration_id, f.is_extended_id]) for f in frames if (f.arbitration_id, f.is_extended_id) in messages]
    buses = {}
    for frame, message in decoded:
        buses.setdefault(message.name, set()).add(frame.channel)
    channels = {}
    for frame, message in decoded:
        name = message.name
        if len(buses[name]) > 1:
            # python-can counts Vector's buses from 0.
            name = f"CAN{frame.channel + 1}/{name}"
        for key, value in message.decode(frame.data, decode_choices=False, allow_truncated=True).items():
            signal = message.get_signal_by_name(key)
            channel = channels.setdefault(f"{name}/{key}", {"unit": (signal.unit or "").strip(), "times": [], "values": [], "labels": []})
            label = (signal.choices or {}).get(value) if (signal.scale, signal.offset) == (1, 0) else None
            channel["times"].append(frame.timestamp)
            channel["values"].append(repr(float(value)))
            channel["labels"].append(str(label or "").strip())
    return {"log": log, "dbc": dbc, "frames": len(frames), "decoded": len(decoded), "channels": channels}


def made_up_signals(prefix, first, end, order, **more):
    """Fills a stretch of bits, which in Motorola order are counted from each byte's top."""
    while first < end:
        is_float = end - first >= 32 and rng.random() < 0.2
        bits = rng.choice([32, 64][: (end - first) // 32]) if is_float else rng.randint(1, min(rng.choice([12, 64]), end - first))
        conversion = BaseConversion.factory(rng.choice([1, 0.1, -0.25, 3e-7]), rng.choice([0, -40, 0.5]), is_float=is_float)
        yield Signal(f"{prefix}{first}", first ^ 7 if order == "big_endian" else first, bits, order, rng.random() < 0.5,
                     conversion=conversion, unit=rng.choice(["", "km/h", "°C"]), **more)
        first += bits


def made_up(path):
    messages = []
    for i, length in enumerate([2, 3, 8, 8, 8, 8, 8, 8, 12, 20, 48, 64, 64, 64]):
        order, end = ["little_endian", "big_endian"][i % 2], 8 * length
        signals = [Signal("Gear_with_a_name_that_is_longer_than_32_bytes", 0, 3, conversion=BaseConversion.factory(choices={0: "P", 1: "R", 2: "N", 3: "D"}))]
        if i % 3 == 2:
            signals.append(Signal("Page", 3, 2, is_multiplexer=True))
            signals.append(Signal("Leaf", 5, 1, is_multiplexer=True, multiplexer_signal="Page", multiplexer_ids=[1]))
            for prefix, by, ids in [("A", "Page", [0, 2, 3]), ("B", "Leaf", [0]), ("C", "Leaf", [1])]:
                signals += made_up_signals(prefix, 8, end, order, multiplexer_signal=by, multiplexer_ids=ids)
        else:
            signals += made_up_signals("S", 8, end, order)
        messages.append(Message(0x100 + i // 2, f"Message{i}", length, signals, is_extended_frame=i % 2 == 1))
    cantools.database.dump_file(cantools.database.Database(messages), path)
    return path


def random_frames(db, each):
    frames = []
    for message in db.messages:
        kept = 0
        for _ in range(40 * each):
            # Multiplexors mostly take small values.
            data = bytes(rng.getrandbits(rng.choice([1, 4, 8, 8]) if message.is_multiplexed() else 8) for _ in range(message.length))
            try:
                message.decode(data)
            except cantools.database.DecodeError:
                continue
            frames.append(can.Message(arbitration_id=message.frame_id, is_extended_id=message.is_extended_frame, data=data, is_fd=len(data) > 8))
            if (kept := kept + 1) == each:
                break
    frames += [can.Message(arbitration_id=0x7F5, is_extended_id=False, data=b""), can.Message(is_error_frame=True),
               can.Message(arbitration_id=0x101, is_extended_id=False, is_remote_frame=True, dlc=8)]
    rng.shuffle(frames)
    for i, frame in enumerate(frames):
        frame.timestamp, frame.channel = START + i * 0.001237, 0
    return frames


def write(path, frames):
    with can.Logger(path) as writer:
        # Small containers make objects straddle them.
        writer.max_container_size = 1000
        for frame in frames:
            if not (frame.is_fd and ".trc" in path):
                writer(frame)
    return path


def load(dbc):
    db = cantools.database.load_file(dbc, strict=False)
    # cantools loses the signals of a multiplexor that has a long name.
    for message in db.messages:
        long_names = {s.name[:32]: s.name for s in message.signals if s.is_multiplexer}
        for signal in message.signals:
            signal.multiplexer_signal = long_names.get(signal.multiplexer_signal, signal.multiplexer_signal)
        message.refresh(strict=False)
    return db


results = []
if sys.argv[1] == "read":
    results = [read(log, dbc, load(dbc)) for log, dbc in zip(sys.argv[2::2], sys.argv[3::2])]
else:
    folder = sys.argv[2]
    dbc = made_up(f"{folder}/made-up.dbc")
    db = load(dbc)
    frames = random_frames(db, 15)
    results = [read(write(f"{folder}/made-up.{ending}", frames), dbc, db) for ending in ["log", "log.gz", "asc", "blf", "trc"]]
    for dbc in sys.argv[3:]:
        db = load(dbc)
        frames = random_frames(db, max(3, 300 // len(db.messages)))
        results.append(read(write(f"{folder}/{os.path.basename(dbc)}.blf", frames), dbc, db))
print(json.dumps(results))
