"""peer.py FOLDER FILE...: has npTDMS write files in the folder, then prints what it reads in those and the others."""

import json
import math
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from nptdms import ChannelObject, GroupObject, RootObject, TdmsFile, TdmsWriter

random = np.random.default_rng(1)
START = np.datetime64("2024-05-06T07:08:09.250000")
WAVEFORM = {"wf_start_time": START, "wf_start_offset": 0.5, "wf_increment": 0.002, "unit_string": "V"}


def types():
    yield RootObject({"name": "rig"})
    yield GroupObject("it's/a group")
    for code in ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8"):
        yield ChannelObject("it's/a group", code, np.frombuffer(random.bytes(40 * int(code[1])), code), WAVEFORM)
    for code in ("f4", "f8", "c8", "c16", "?"):
        yield ChannelObject("second", code, (random.normal(0, 9, 25).round() * (1 + 2j if "c" in code else 1)).astype(code), WAVEFORM)
    yield ChannelObject("second", "u1", np.arange(7, dtype="u1"), WAVEFORM)
    yield ChannelObject("second", "text", ["idle", "", "Überlast"], WAVEFORM)


def scaled():
    def channel(name, values, kind, **settings):
        properties = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": kind}
        for key, value in {"Input_Source": np.uint32(0xFFFFFFFF), **settings}.items():
            if isinstance(value, list):
                properties[f"NI_Scale[0]_{kind}_{key}_Size"] = len(value)
                properties.update({f"NI_Scale[0]_{kind}_{key}[{i}]": v for i, v in enumerate(value)})
            else:
                properties[f"NI_Scale[0]_{kind}_{key}"] = value
        return ChannelObject("scaled", name, values, {**WAVEFORM, **properties})

    ramp = np.linspace(0, 1, 30)
    yield channel("linear", np.arange(30, dtype="i2"), "Linear", Slope=0.5, Y_Intercept=-3.0)
    yield channel("polynomial", ramp, "Polynomial", Coefficients=[1.0, 2.0, -3.0])
    yield channel("table", ramp, "Table", Pre_Scaled_Values=[0.1, 0.5, 0.9], Scaled_Values=[0.2, 0.3, 0.8])
    for wires in (2, 3, 4):
        leads = {"Resistance_Configuration": wires, "Lead_Wire_Resistance": 1.5}
        yield channel(f"rtd{wires}", 0.05 + ramp / 10, "RTD", Current_Excitation=0.001, R0_Nominal_Resistance=100.0, A=3.9083e-3, B=-5.775e-7, C=-4.183e-12, **leads)
        for kind, excitation in ((10134, 0.001), (10322, 2.5)):
            yield channel(f"thermistor{wires}_{kind}", 1 + ramp, "Thermistor", Excitation_Type=kind, Excitation_Value=excitation,
                          R1_Reference_Resistance=1e4, A=1.3e-3, B=2.3e-4, C=1e-7, Temperature_Offset=273.15, **leads)
    for kind in (10047, 10055, 10072, 10073, 10077, 10082, 10085, 10086):
        yield channel(f"celsius{kind}", ramp * 24000 - 5000, "Thermocouple", Thermocouple_Type=kind, Scaling_Direction=0)
        yield channel(f"microvolts{kind}", ramp * 1900 - 200, "Thermocouple", Thermocouple_Type=kind, Scaling_Direction=1)
    for bridge in (10183, 10184, 10185, 10188, 10189, 10271, 10272):
        yield channel(f"strain{bridge}", ramp / 100, "Strain", Configuration=bridge, Poisson_Ratio=0.3, Gage_Resistance=350.0, Lead_Wire_Resistance=1.2,
                      Initial_Bridge_Voltage=0.001, Gage_Factor=2.1, Bridge_Shunt_Calibration_Gain_Adjustment=1.1, Voltage_Excitation=2.5)


def write(folder):
    for name, segments, version in (("types", [types] * 3, 4712), ("scaled", [scaled], 4713)):
        with TdmsWriter(folder / f"{name}.tdms", version=version) as writer:
            for objects in segments:
                writer.write_segment(list(objects()))
        yield folder / f"{name}.tdms"
    # Its writer makes only plain segments. The scenarios that it ships have the rest, and need no more of pytest than this.
    sys.modules["pytest"] = SimpleNamespace(param=lambda file, _, id: (id, file))
    from nptdms.test.scenarios import get_scenarios

    for name, file in get_scenarios():
        if not name.startswith("channel_without_data"):
            (folder / f"{name}.tdms").write_bytes(file.get_bytes_io_file().read())
            yield folder / f"{name}.tdms"


def plain(value):
    if isinstance(value, np.datetime64):
        return int(value.astype("datetime64[us]").astype("i8")) / 1e6
    return value if isinstance(value, str) else float(value) if math.isfinite(value) else None


def read(path):
    channels = []
    for group in TdmsFile.read(path).groups():
        clock = next((c for c in group.channels() if c.dtype.kind == "M"), None)
        if all(c.dtype.kind == "M" for c in group.channels()):
            clock = None
        for channel in group.channels():
            if channel is clock:
                continue
            found, values = {"unit": channel.properties.get("unit_string", "").strip()}, channel[:]
            if "wf_increment" in channel.properties and len(values):
                channel.properties.setdefault("wf_start_offset", 0)
                start = channel.properties.get("wf_start_time", np.datetime64("1904"))
                found["origin"] = max(0, int(start.astype("datetime64[ns]").astype("i8")))
                found["times"] = channel.time_track().tolist()
            elif clock is not None:
                found["times"] = [plain(t) for t in clock[:]]
            parts = {".re": values.real, ".im": values.imag} if values.dtype.kind == "c" else {"": values}
            channels += [{**found, "name": channel.name + suffix, "values": [plain(v) for v in part]} for suffix, part in parts.items()]
    return {"path": str(path), "channels": channels}


if __name__ == "__main__":
    json.dump([read(path) for path in [*write(Path(sys.argv[1])), *sys.argv[2:]]], sys.stdout)
