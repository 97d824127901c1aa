-- @title Each recording, on one scale
-- @caption The low-passed averages of up to 60 of the recordings behind the grand average.
-- @caption Positive is up.
with waves as (
    select
        cohort_id, recording_id, component, position, waves.site, condition,
        members.subject_id || ' · ' || waves.session_id as label,
        greatest(round(rate_hz / 64), 1)::int as n,
        start_ms + 500 * (n - 1) / rate_hz as time_ms, 1000 * n / rate_hz as step,
        binned(lowpassed_uv, n) as samples, step * len(samples) as length_ms,
        dense_rank() over (partition by cohort_id, component order by recording_id) - 1 as cell
    from waveforms as waves
    join leading_components using (recording_id, component, paradigm)
    join cohort_members as members using (recording_id, component, paradigm)
    anti join subsets using (recording_id, component, condition)
    where paradigm = $paradigm and is_primary_site
    qualify cell < 60
)
select
    cohort_id, component || ' at ' || site as panel, label, condition, time_ms, step, cell,
    max(largest(samples)) over (partition by component) as reach,
    length_ms, -time_ms / length_ms as zero, series(samples, 2) as "value[]",
    grid_note(reach, time_ms - step / 2, length_ms) as note
from waves
order by position, cohort_id, cell, condition
