"""Write a simulated `Lab` in the formats of clinical and commercial systems."""

import struct
from datetime import UTC, datetime, timedelta

import mffpy
import numpy as np
from antio.libeep import pyeep
from mffpy.writer import BinWriter

from pipelines.simulation.monitoring import SITES, rest_session
from tests.helpers import STARTED


def write_persyst(own, path, more=""):
    (100 * own.data.T).round().astype("<i2").tofile(path.with_suffix(".dat"))
    channels = "".join(f"{name}-Ref={n}\n" for n, name in enumerate(own.names, 1))
    notes = "".join(
        f"{t},0,0,65536,{code}\n" for t, code in zip(own.onsets_s, own.codes, strict=True)
    )
    path.write_text(
        f"[FileInfo]\nFile={path.stem}.dat\nFileType=Interleaved\nSamplingRate={own.rate_hz}\n"
        f"HeaderLength=0\nCalibration=0.01\nWaveformCount={len(own.names)}\nDataType=0\n"
        "[Patient]\nFirst=\nMI=\nLast=\nSex=\nHand=\nID=\nBirthDate=//\nTestDate=2026.01.05\n"
        f"TestTime=09:00:00\n[ChannelMap]\n{channels}[Comments]\n{notes}{more}"
    )
    return path


def write_nicolet(own, path):
    (100 * own.data.T).round().astype("<i2").tofile(path)
    path.with_suffix(".head").write_text(
        f"start_ts=2026-01-05 09:00:00.000\nnum_samples={own.data.shape[1]}\n"
        f"sample_freq={own.rate_hz}\n"
        f"conversion_factor=0.01\nnum_channels={len(own.names)}\nelec_names=[{','.join(own.names)}]\n"
        "pat_id=1\nadm_id=1\nrec_id=1\nduration_in_sec=70\nsample_bytes=2\n"
    )
    rows = "".join(f"{t}\t{code}\n" for t, code in zip(own.onsets_s, own.codes, strict=True))
    path.with_name(f"{path.stem}_events.tsv").write_text(f"onset\tvalue\n{rows}")
    return path


def write_egi_raw(own, path, as_counts=False):
    """Counts have 16 bits over a range of 5,000 µV."""
    lines = [own.trigger(width=1) == code for code in (1, 2)]
    version, bits, range_uv, kind = (2, 16, 5000, ">i2") if as_counts else (4, 0, 0, ">f4")
    data = np.round(own.data * 2**bits / range_uv) if as_counts else own.data
    sizes = (own.rate_hz, len(own.names), 1, bits, range_uv, own.data.shape[1], 2)
    header = struct.pack(">l6hl5hlh", version, 2026, 1, 5, 9, 0, 0, 0, *sizes)
    path.write_bytes(header + b"stndtarg" + np.vstack([data, *lines]).T.astype(kind).tobytes())
    return path


def write_mff(own, path):
    started, writer = datetime(2026, 1, 5, 9, 0, 0, 1000, tzinfo=UTC), mffpy.Writer(str(path))
    writer.addxml("fileInfo", recordTime=started)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 128 1.0")
    samples = BinWriter(own.rate_hz)
    samples.add_block(own.data.astype("f4"))
    writer.addbin(samples)
    events = [
        {
            "beginTime": started + timedelta(seconds=t),
            "duration": 1000,
            "code": ("stnd", "targ")[c - 1],
        }
        for t, c in zip(own.onsets_s, own.codes, strict=True)
    ]
    writer.addxml("eventTrack", name="task", trackType="STIM", events=events)
    writer.write()
    return path


def write_nihon(own, path, blocks=((0, STARTED),), suffixes=(".21E", ".LOG")):
    """`blocks` give each one's first sample and start. The log holds events to the microsecond."""
    version, n_channels = b"EEG-1100A V01.00", len(own.names)
    content = bytearray(0x17FE)
    content[:16] = content[0x81:0x91] = version
    struct.pack_into("<BI", content, 0x91, 1, 0x400)
    content[0x411] = len(blocks)
    counts = np.vstack([np.round(own.data / 0.09765625) + 32768, 0 * own.data[0]])
    parts = np.split(counts, [first for first, _ in blocks[1:]], axis=1)
    for index, ((_, started), part) in enumerate(zip(blocks, parts, strict=True)):
        struct.pack_into("<I", content, 0x412 + 20 * index, len(content))
        clock, tenths = bytes.fromhex(f"{started:%y%m%d%H%M%S}"), 10 * part.shape[1] // own.rate_hz
        content += struct.pack("<B19x6sHI6xB", 1, clock, own.rate_hz, tenths, n_channels)
        content += b"".join(struct.pack("<B9x", number) for number in range(n_channels))
        content += part.T.astype("<u2").tobytes()
    path.write_bytes(content)

    names = "".join(f"{number:04}={name}\n" for number, name in enumerate(own.names))
    path.with_suffix(suffixes[0]).write_text(f"[ELECTRODE]\n{names}")
    log = bytearray(version.ljust(0x400, b"\0"))
    log[0x91] = 1
    seconds = [
        f"{code}".ljust(20, "\0") + f"00{int(t) // 60:02}{int(t) % 60:02}"
        for code, t in zip(own.codes, own.onsets_s, strict=True)
    ]
    fractions = ["\0" * 20 + f"0000{round(t % 1 * 1e6):06}" for t in own.onsets_s]
    for slot, entries in ((0, seconds), (22, fractions)):
        struct.pack_into("<I", log, 0x92 + 20 * slot, len(log))
        log += struct.pack("<B16sxBx", 1, version, len(entries))
        log += "".join(entry.ljust(45, "0") for entry in entries).encode()
    path.with_suffix(suffixes[1]).write_bytes(log)
    return path


def write_curry(own, path, points_mm, others=(), unit="uV"):
    """Curry 7. `points_mm` have x to the right and y forward; `others` are (label, values)."""

    def listed(name, lines):
        body = "".join(f"{line}\n" for line in lines)
        return f"\n{name} START\n{name} END\n{name} START_LIST\n{body}{name} END_LIST\n"

    data = np.vstack([own.data, *(values for _, values in others)])
    (data.T / {"uV": 1, "mV": 1000}[unit]).astype("<f4").tofile(path.with_suffix(".dat"))
    start = zip(("Year", "Month", "Day", "Hour", "Min", "Sec"), STARTED.timetuple(), strict=False)
    groups = [("", len(own.names)), *[("_OTHERS", len(others))] * bool(others)]
    path.write_text(
        f"DataByteOrder = INTEL\nAmplifierInfo = \nNumSamples = {data.shape[1]}\nNumTrials = 1\n"
        f"NumChannels = {len(data)}\nSampleTimeUsec = {1e6 / own.rate_hz}\n"
        f"SampleFreqHz = {own.rate_hz}\nStartMillisec = 0\n"
        + "".join(f"Start{key} = {value}\n" for key, value in start)
        + "".join(
            f"DEVICE_PARAMETERS{name} START\nDataUnit = {unit}\nNumChanThisGroup = {n}\n"
            f"DEVICE_PARAMETERS{name} END\n"
            for name, n in groups
        )
        + listed("IMPEDANCE_VALUES", ["5000 " * len(data)])
    )
    path.with_suffix(".rs3").write_text(
        listed("LABELS", own.names)
        + listed("SENSORS", [f"{-x}\t{-y}\t{z}" for x, y, z in points_mm])
        + listed("LABELS_OTHERS", [label for label, _ in others]) * bool(others)
    )
    return path


def write_ant(own, path, references=None, units=None):
    channels = pyeep.create_channel_info()
    for name in own.names:
        reference, unit = (references or {}).get(name, "CPz"), (units or {}).get(name, "uV")
        pyeep.add_channel(channels, name, reference, unit)
    handle = pyeep.write_cnt(str(path), own.rate_hz, channels, 0)
    pyeep.add_samples(handle, own.data.T.ravel().tolist(), len(own.names))
    pyeep.close(handle)
    return path


def write_neuroscan(own, path, bits, uv_per_count, stated_samples):
    n_channels = len(own.names)
    samples = np.round(own.data.T / uv_per_count).astype(f"<i{bits // 8}").tobytes()
    header, first = bytearray(900), 900 + 75 * n_channels
    struct.pack_into("<H4xH", header, 370, n_channels, own.rate_hz)
    struct.pack_into("<i18xi", header, 864, stated_samples, first + len(samples))
    for number, name in enumerate(own.names):
        place = np.cos(number), np.sin(number)
        header += struct.pack("<10s9xff32xf8xf", name.encode(), *place, 204.8, uv_per_count)
    events = b"".join(
        struct.pack("<H2xi", code, first + (sample + 1) * n_channels * bits // 8)
        for code, sample in zip(own.codes, own.samples, strict=True)
    )
    path.write_bytes(header + samples + struct.pack("<Bii", 1, len(events), 0) + events)
    return path


def write_wfdb(path, names, data, rate_hz, start_s, version="2.1"):
    """Write one record as I-CARE does, with a gain and a baseline for each channel, and no unit."""
    gains = 30000 / np.ptp(data, axis=1)
    baselines = 100 * np.arange(len(names))
    digital = (data * gains[:, None] + baselines[:, None]).round().astype("<i2")
    lines = [f"{path.stem} {len(names)} {rate_hz} {data.shape[1]}"]
    for name, gain, baseline, row in zip(names, gains, baselines, digital, strict=True):
        scale = f"{gain}({baseline})/nu 16 0" if version == "2.1" else f"{gain} 16 {baseline}"
        lines.append(f"{path.stem}.mat 16+24 {scale} {row[0]} {row.sum(dtype='i2')} 0 {name}")
    lines.append("#Utility frequency: 50")
    for which, s in (("Start", start_s), ("End", start_s + data.shape[1] // rate_hz - 1)):
        lines.append(f"#{which} time: {s // 3600}:{s // 60 % 60:02}:{s % 60:02}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([*lines, ""]))
    matlab_header = struct.pack("<5i4s", 30, *digital.shape, 0, 4, b"val")
    path.with_suffix(".mat").write_bytes(matlab_header + digital.T.tobytes())
    return path


def write_icare(root, patient, hours=(4, 5), *, seconds=20, suppressed=0, uv_per_unit=1, **facts):
    """Write a simulated I-CARE patient. Each segment is the last `seconds` of its hour."""
    folder, rng = root / "training" / patient, np.random.default_rng(list(patient.encode()))
    folder.mkdir(parents=True, exist_ok=True)
    old_names = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
    for number, hour in enumerate(hours, 1):
        eeg = rest_session(rng, seconds, rate_hz=200, suppressed=(suppressed, suppressed)).data
        beats = 500.0 * (np.arange(seconds * 200) % 200 < 4)[None]
        for group, names, data in (
            ("EEG", [old_names.get(site, site) for site in SITES], eeg),
            ("ECG", ["ECG"], beats),
            ("OTHER", ["SpO2"], beats),
        ):
            path = folder / f"{patient}_{number:03}_{hour:03}_{group}.hea"
            write_wfdb(path, names, data / uv_per_unit, 200, 3600 * (hour + 1) - seconds)
    usual = {"Hospital": "A", "Age": 53, "Sex": "Male", "ROSC": "nan", "OHCA": True}
    usual |= {"Shockable Rhythm": True, "TTM": 33, "Outcome": "Good", "CPC": 1}
    lines = [f"{name}: {value}\n" for name, value in ({"Patient": patient} | usual | facts).items()]
    (folder / f"{patient}.txt").write_text("".join(lines))
    return folder
