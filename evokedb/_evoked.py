"""Stored averages as MNE objects."""

import mne
import polars as pl

from warehouse.connection import Connection
from warehouse.errors import WarehouseError
from warehouse.querying import query


def to_evoked(
    connection: Connection, recording_id: str, condition: str, component: str | None
) -> mne.Evoked:
    samples = query.waveforms(connection, recording_id, component)
    # A cluster's mean is no electrode, and would count twice in MNE's own averages.
    own = samples.filter(~pl.col("site").str.contains("+", literal=True), condition=condition)
    if own.is_empty():
        known = ", ".join(samples["condition"].unique(maintain_order=True)) or "no condition"
        raise WarehouseError(f'{recording_id} has no average for "{condition}", only for {known}.')
    by_site = own.group_by("site", maintain_order=True).agg(
        pl.col("amplitude_uv").sort_by("time_ms")
    )
    rate_hz, n_trials = connection.execute(
        "select rate_hz, max(n_trials) from recordings join erp_measures using (recording_id)"
        " where recording_id = ? and component = ? and condition = ? group by rate_hz",
        [recording_id, own["component"][0], condition],
    ).fetchall()[0]
    info = mne.create_info(by_site["site"].to_list(), rate_hz, "eeg")
    info.set_montage("spherical_1005", on_missing="ignore")
    volts = (by_site["amplitude_uv"] * 1e-6).to_list()
    start_s = own["time_ms"].sort()[0] / 1000
    return mne.EvokedArray(
        volts, info, tmin=start_s, comment=condition, nave=n_trials, verbose="error"
    )
