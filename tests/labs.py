"""One simulated oddball with an effect of 10 µV at Pz, written as different labs would."""

import struct
from dataclasses import dataclass, replace

import edfio
import mne
import numpy as np
import polars as pl
from scipy.io import savemat

import evokedb
from pipelines.simulation.tasks import write_edf
from tests.helpers import STARTED

RATE_HZ = 128
SITES = ("Fz", "Cz", "Pz", "Oz", "M1", "M2")
# The high-pass takes a little of a slow wave.
EFFECT_UV = 9.75


@dataclass(frozen=True)
class Lab:
    """`codes` are 2 for 12 rare trials and 1 for 36 standards."""

    names: list
    data: np.ndarray
    samples: np.ndarray
    codes: np.ndarray
    rate_hz: float = RATE_HZ

    @property
    def onsets_s(self):
        return self.samples / self.rate_hz

    def row(self, name):
        return self.data[self.names.index(name)]

    def against(self, name, *, keep=True):
        rows = [index for index, each in enumerate(self.names) if keep or each != name]
        return replace(
            self, names=[self.names[i] for i in rows], data=(self.data - self.row(name))[rows]
        )

    def trigger(self, codes=None, width=4):
        line = np.zeros(self.data.shape[1], dtype=int)
        for sample, code in zip(self.samples, self.codes if codes is None else codes, strict=True):
            line[sample : sample + width] = code
        return line

    def raw(self, texts=None, **extra):
        """`extra` adds channels as name=(type, values)."""
        types = ["eeg"] * len(self.names) + [kind for kind, _ in extra.values()]
        data = np.vstack([1e-6 * self.data, *(values for _, values in extra.values())])
        info = mne.create_info([*self.names, *extra], self.rate_hz, types)
        raw = mne.io.RawArray(data, info, verbose="error")
        if texts is not False:
            texts = list(map(str, self.codes)) if texts is None else texts
            raw.set_annotations(mne.Annotations(self.onsets_s, 0, texts))
        return raw

    def save(self, path, raw=None):
        raw = self.raw() if raw is None else raw
        path.parent.mkdir(parents=True, exist_ok=True)
        (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="error")
        return path

    def edf(self, path, markers=None, limit_uv=3000, **fields):
        markers = (
            zip(self.onsets_s, [None] * 48, self.codes, strict=True) if markers is None else markers
        )
        fields = {"physical_dimension": "uV", "physical_range": (-limit_uv, limit_uv)} | fields
        signals = [
            edfio.EdfSignal(row.clip(-limit_uv, limit_uv), self.rate_hz, label=name, **fields)
            for name, row in zip(self.names, self.data, strict=True)
        ]
        notes = [edfio.EdfAnnotation(onset, length, str(text)) for onset, length, text in markers]
        return write_edf(path, signals, STARTED, notes)

    def biosemi(self, path, status=None):
        signals = [
            edfio.BdfSignal(row, self.rate_hz, label=name, physical_dimension="uV")
            for name, row in zip(self.names, self.data, strict=True)
        ]
        whole = (-(2**23), 2**23 - 1)
        status = self.trigger() if status is None else status
        line = edfio.BdfSignal(
            status.astype(float), self.rate_hz, label="Status", physical_range=whole
        )
        edfio.Bdf([*signals, line]).write(path)
        return path

    def brainvision(self, path, markers=None, reference="", unit="µV", common="", more=""):
        """`markers` are (type, text, sample)."""
        if markers is None:
            markers = [
                ("Stimulus", f"S{c:3}", s) for c, s in zip(self.codes, self.samples, strict=True)
            ]
        data, marks = (
            path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in (".eeg", ".vmrk")
        )
        self.data.T.astype("<f4").tofile(data)
        channels = "".join(
            f"Ch{n}={name},{reference},1,{unit}\n" for n, name in enumerate(self.names, 1)
        )
        start = f"File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile={data.name}\n"
        path.write_text(
            f"Brain Vision Data Exchange Header {start}MarkerFile={marks.name}\nDataFormat=BINARY\n"
            f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(self.names)}\n{common}"
            f"SamplingInterval={1e6 / self.rate_hz}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
            f"[Channel Infos]\n{channels}{more}"
        )
        lines = "".join(f"Mk{n}={k},{t},{s + 1},1,0\n" for n, (k, t, s) in enumerate(markers, 1))
        marks.write_text(f"Brain Vision Data Exchange Marker {start}[Marker Infos]\n{lines}")
        return path

    def xdf(self, path, offset_s, stamps_s=None, marker_hz=0):
        """The markers come from another computer, whose clock is `offset_s` behind."""

        def chunk(tag, body):
            return b"\4" + struct.pack("<IH", len(body) + 2, tag) + body

        def stream(number, info, stamps_s, samples, offset_s):
            own = struct.pack("<I", number)
            stamped = (
                b"\x08" + struct.pack("<d", t) + s for t, s in zip(stamps_s, samples, strict=True)
            )
            return b"".join(
                [
                    chunk(2, own + f"<info>{info}</info>".encode()),
                    chunk(3, own + b"\4" + struct.pack("<I", len(stamps_s)) + b"".join(stamped)),
                    *(chunk(4, own + struct.pack("<dd", t, offset_s)) for t in stamps_s[[0, -1]]),
                    chunk(6, own + b"<info></info>"),
                ]
            )

        def info(name, kind, n, rate_hz, form):
            return (
                f"<name>{name}</name><type>{kind}</type><channel_count>{n}</channel_count>"
                f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{form}</channel_format>"
            )

        labels = "".join(
            f"<channel><label>{n}</label><unit>microvolts</unit></channel>" for n in self.names
        )
        eeg = info("amp", "EEG", len(self.names), self.rate_hz, "float32")
        path.write_bytes(
            b"XDF:"
            + chunk(1, b"<info><version>1.0</version></info>")
            + stream(
                1,
                f"{eeg}<desc><channels>{labels}</channels></desc>",
                500
                + (np.arange(self.data.shape[1]) / self.rate_hz if stamps_s is None else stamps_s),
                [each.tobytes() for each in self.data.T.astype("<f4")],
                0,
            )
            + stream(
                2,
                info("task", "Markers", 1, marker_hz, "string"),
                500 - offset_s + self.onsets_s,
                [b"\1\1" + str(code).encode() for code in self.codes],
                offset_s,
            )
        )
        return path


def lab(names=SITES, seed=0, rate_hz=RATE_HZ, site="Pz"):
    rng = np.random.default_rng(seed)
    samples = (rate_hz * (3 + rng.uniform(1.2, 1.4, 48).cumsum())).astype(int)
    codes = 1 + (rng.permutation(48) < 12)
    data = rng.normal(0, 1.5, (len(names), 70 * rate_hz))
    shape = np.interp(np.arange(rate_hz) / rate_hz, [0.2, 0.28, 0.62, 0.7], [0, 10, 10, 0])
    for sample in samples[codes == 2]:
        data[list(names).index(site), sample : sample + rate_hz] += shape
    return Lab(list(names), data, samples, codes, rate_hz)


def paradigm_file(folder, text=""):
    conditions = "" if "conditions" in text else "conditions = {rare = [2], standard = [1]}\n"
    (path := folder / "planted.toml").write_text(f'extends = "oddball"\n{conditions}{text}')
    return path


@dataclass(frozen=True)
class Result:
    tables: dict

    @property
    def recording(self):
        return self.tables["recordings"].row(0, named=True)

    @property
    def effect_uv(self):
        return self.tables["detections"]["effect_uv"].item()

    @property
    def n_trials(self):
        return tuple(self.tables["trial_counts"]["n_accepted"])

    @property
    def bad_channels(self):
        return self.tables["cleaning_decisions"].filter(step="channel")["target"].to_list()

    def said(self, severity):
        return " | ".join(self.tables["doubts"].filter(pl.col("severity") == severity)["finding"])

    def is_right(self, effect_uv=EFFECT_UV):
        """All trials, the planted effect, and no warning."""
        assert (self.n_trials, self.said("warn"), self.bad_channels) == ((12, 36), "", [])
        return abs(self.effect_uv - effect_uv) < 0.4


def analysed(path, text="", **options):
    folder = path if path.is_dir() and not path.suffix else path.parent
    return Result(evokedb.analyze(path, paradigm=paradigm_file(folder, text), **options).tables)


def eeglab(path, own, extra=None, events=None, **fields):
    """Write a .set by hand. `extra` adds name: (type, values). Latencies count from 1."""
    extra = extra or {}
    events = list(zip(own.codes, own.samples + 1, strict=True)) if events is None else events
    names, types = [*own.names, *extra], ["EEG"] * len(own.names) + [k for k, _ in extra.values()]
    rows = [(str(code), float(latency)) for code, latency in events]
    content = {
        "nbchan": float(len(names)),
        "pnts": float(own.data.shape[1]),
        "trials": 1.0,
        "srate": float(own.rate_hz),
        "xmin": 0.0,
        "data": np.vstack([own.data, *(values for _, values in extra.values())]),
        "chanlocs": np.rec.fromarrays([names, types], names=["labels", "type"]),
        "event": np.array(rows, [("type", "O"), ("latency", "O")]) if rows else np.empty(0),
    }
    savemat(path, {"EEG": content | fields}, appendmat=False)
    return path
