-- @title Further bins
-- @caption Grand averages of subsets of the trials, without a low-pass.
-- @empty The paradigm has no further bins.
-- A lateralized component's bins are drawn at each site of its pair. The waves are chosen before
-- they are unrolled, which a join with grand_average_sites would do for every site.
with sites as (select *, unnest(string_split(primary_site, '/')) as site from cohort_components),
waves as materialized (
    select
        cohort_id, members.subject_id, component, position, condition, site, sites.start_ms, end_ms,
        round(waveforms.start_ms * rate_hz / 1000) as first_sample, rate_hz, amplitude_uv
    from waveforms
    semi join subsets using (recording_id, component, condition)
    join cohort_members as members using (recording_id, component, paradigm)
    join sites using (cohort_id, component, site)
    where paradigm = $paradigm
),
samples as (
    select
        * exclude (first_sample, rate_hz, amplitude_uv), unnest(amplitude_uv) as value,
        (first_sample + unnest(range(len(amplitude_uv)))) * 1000 / rate_hz as at_ms
    from waves
),
people as (select * exclude (value), avg(value) as own_uv from samples group by all),
means as (select * exclude (subject_id, own_uv), avg(own_uv) as mean_uv from people group by all)
select
    cohort_id, component || ' at ' || site as panel, condition, start_ms, end_ms,
    min(at_ms) as time_ms, (max(at_ms) - min(at_ms)) / (count(*) - 1) as step,
    series(list(mean_uv order by at_ms), 2) as "value[]"
from means
group by cohort_id, component, site, condition, start_ms, end_ms, position
order by position, panel, cohort_id, condition
