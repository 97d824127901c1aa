"""Run the cohort statistics on published data."""

from typing import Any

import numpy as np
import polars as pl

from evokedb._imports import science
from warehouse.connection import Connection
from warehouse.errors import WarehouseError, counted
from warehouse.querying.cohorts import one_cohort


def time_window(connection: Connection, component: str, cohort: dict[str, Any]) -> pl.DataFrame:
    cohort_id = one_cohort(connection, cohort, "cohort_members where component = ?", [component])
    samples = connection.sql(
        """
        select members.subject_id, time_ms, avg(amplitude_uv) as amplitude_uv
        from cohort_members as members
        join components using (recording_id, component)
        join waveform_samples using (recording_id, component)
        where cohort_id = ? and component = ? and is_primary_site and condition = scored_condition
        group by all
        order by members.subject_id, time_ms
        """,
        params=[cohort_id, component],
    ).pl()
    with science():
        from features.cohort import MIN_FOR_CLUSTERS, cluster_mass_test

    if (n := samples["subject_id"].n_unique()) < MIN_FOR_CLUSTERS:
        raise WarehouseError(
            f"The cohort has {n} usable subjects, and the test needs {MIN_FOR_CLUSTERS}."
        )
    waves, times_ms = (
        samples[name].to_numpy().reshape(n, -1) for name in ("amplitude_uv", "time_ms")
    )
    schema = dict.fromkeys(("start_ms", "end_ms", "t_mass", "p_value"), float) | {"n_subjects": int}
    published = connection.sql(
        "select erp_core_start_ms, erp_core_end_ms from cohort_definitions"
        " where cohort_id = ? and component = ?",
        params=[cohort_id, component],
    ).pl()
    clusters = pl.DataFrame(cluster_mass_test(waves, times_ms[0]), schema=schema)
    return clusters.join(published, how="cross", maintain_order="left")


def stepwise(
    connection: Connection, condition: str, site: str, cohort: dict[str, Any]
) -> pl.DataFrame:
    source = "wavelet_subjects where condition = ? and site = ?"
    cohort_id = one_cohort(connection, cohort, source, [condition, site])
    power = connection.sql(
        f"from {source} and cohort_id = ? order by window_start_ms, subject_id, band",
        params=[condition, site, cohort_id],
    ).pl()
    with science():
        from features.cohort import MIN_FOR_REGRESSION, stepwise_regression

    rows = []
    for (start_ms,), window in power.group_by("window_start_ms", maintain_order=True):
        people = window.pivot("band", index=["subject_id"], values="evoked")
        amplitudes = window.unique("subject_id", maintain_order=True)["erp_amplitude_uv"]
        table = people.drop("subject_id").with_columns(amplitudes).drop_nulls()
        fitted: list[dict[str, Any]] = [
            {
                "n_subjects": len(table),
                "null_reason": counted(len(table), "subject")
                + f", and a fit needs {MIN_FOR_REGRESSION}",
            }
        ]
        if len(table) >= MIN_FOR_REGRESSION:
            values = np.asarray(table.to_numpy(), dtype=float)
            fitted = stepwise_regression(values[:, -1], values[:, :-1], table.columns[:-1])
        rows += [{"window_start_ms": start_ms} | row for row in fitted]
    numbers = dict.fromkeys(("coefficient", "standard_error", "p_value", "r_squared"), float)
    return pl.DataFrame(
        rows,
        schema={
            "window_start_ms": float,
            "term": str,
            **numbers,
            "n_subjects": int,
            "null_reason": str,
            "f_value": float,
            "df_model": int,
            "df_error": int,
        },
    )
