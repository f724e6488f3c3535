"""mdf_peer.py FILE: prints how many samples asammdf loads, and the seconds that takes once Python has started."""

import sys
import time

from asammdf import MDF

began = time.perf_counter()
with MDF(sys.argv[1]) as mdf:
    wanted = [(None, g, c) for g, group in enumerate(mdf.groups) for c in range(len(group.channels)) if c != mdf.masters_db[g]]
    # Of its ways to load many channels, this is the fastest.
    signals = mdf.select(wanted, copy_master=False)
    print(sum(len(signal) for signal in signals), time.perf_counter() - began)
