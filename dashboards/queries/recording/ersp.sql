-- @title Spectral perturbation
-- @caption The conditions share one colour scale; the difference has its own.
with chosen as (
    select recording_id, first(site order by site <> 'Fz', site) as site
    from ersp_maps
    where recording_id in ($ids)
    group by recording_id
)
select
    recording_id, condition || ' at ' || site as panel, condition = 'difference' as scale,
    start_ms as time_ms, step_ms as step, frequency_hz, ratio, 0.8 * largest(power_db) as peak,
    series(power_db, 1) as "value[]"
from ersp_rows
semi join chosen using (recording_id, site)
where recording_id in ($ids)
order by scale, panel, frequency_hz
