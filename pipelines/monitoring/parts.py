"""One file of monitoring, as it is measured and as it is stored."""

import json
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime

from features.background.tables import WINDOW_TABLES
from features.describe import finding_row
from features.errors import RecordingError
from features.paradigms.model import Overrides
from features.signals import Finding, Row, Tables
from pipelines.discovery.sources import Source
from pipelines.process import process, provenance
from warehouse.errors import WarehouseError

# A file's rows of these tables are not kept: they are pooled from its sums.
_POOLED = (*WINDOW_TABLES, "background_eeg", "background_sites", "mean_spectra", "fault_maps")


@dataclass(frozen=True, eq=False)
class Part:
    """`details` are what the file would give as a recording by itself, or else its `error`.

    `sums` and `excerpts` are its rows of `background_sums` and `excerpts`.
    """

    file_id: str
    signal_id: str
    name: str
    details: Row
    sums: list[Row] = field(default_factory=list)
    excerpts: list[Row] = field(default_factory=list)

    @property
    def summary(self) -> Row:
        return dict(self.details["summary"])

    @property
    def tables(self) -> Tables:
        """Its channels, findings, plugin features and whatever else cannot be pooled."""
        return dict(self.details.get("tables", {}))

    @property
    def error(self) -> str | None:
        return self.details.get("error")

    @property
    def started(self) -> datetime | None:
        return datetime.fromisoformat(text) if (text := self.details.get("started")) else None

    @property
    def findings(self) -> tuple[Finding, ...]:
        rows = self.tables.get("doubts", [])
        return tuple(Finding(r["rule"], r["finding"], r["severity"], r["about"]) for r in rows)

    def noting(self, finding: Finding) -> "Part":
        tables = self.tables | {"doubts": [*self.tables["doubts"], finding_row(finding)]}
        return replace(self, details=self.details | {"tables": tables})


def measure(source: Source, index: int, ids: tuple[str, str], overrides: Overrides) -> Part:
    """Measure one run of a source. `ids` are those of the file and of its signal."""
    alone = replace(source, runs=(source.runs[index],), findings=())
    summary = {k: v for k, v in provenance(alone).items() if k != "paradigm_json"}
    name = summary["source_files"][0]
    try:
        extracted = process(alone, overrides)
    except (RecordingError, WarehouseError) as error:
        reason = str(error).encode(errors="replace").decode()
        return Part(*ids, name, {"summary": summary, "error": reason})
    (run,) = extracted.recording.runs
    tables = {name: rows for name, rows in extracted.tables.items() if name not in _POOLED}
    sums, excerpts = tables.pop("background_sums"), tables.pop("excerpts", [])
    summary |= {k: v for k, v in extracted.summary.items() if not isinstance(v, datetime)}
    own = {
        "summary": summary,
        "started": run.started and run.started.isoformat(),
        "first_s": run.spans[0][0],
        "is_paused": len(run.delays) > 1,
        "tables": tables,
    }
    # Through JSON, so that a new part and a stored one hold the very same values.
    own = json.loads(json.dumps(own, default=lambda value: value.tolist()))
    return Part(*ids, name, own, sums, excerpts)


def stored_parts(tables: Tables) -> list[Part]:
    sums, excerpts = defaultdict(list), defaultdict(list)
    for row in tables["background_sums"]:
        sums[row["file_id"]].append(row)
    for row in tables["excerpts"]:
        excerpts[row["run"]].append(row)
    return [
        Part(
            row["file_id"],
            row["signal_id"],
            row["file"],
            json.loads(row["details_json"]),
            sums[row["file_id"]],
            excerpts[row["run"]],
        )
        for row in tables["monitoring_files"]
    ]
