-- A cohort's own Table 3, beside the published one where that is comparable.
-- One row per cohort, component and measure. Undefined values are left out.
-- @n_subjects People behind the value.
-- @mean Mean across people.
-- @sd SD across people.
-- @d_z Size of the mean in SDs, for amplitudes.
-- @rms_sme Root mean square of the recordings' SMEs.
-- @comparability same_protocol only if it is so for every member.
-- @minimum The lowest value.
-- @first_quartile The 25th percentile.
-- @median The 50th.
-- @third_quartile The 75th.
-- @maximum The highest value.
create or replace view cohort_measures as
with people as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id,
        component, measure, members.variant,
        avg(measures.value) as value,
        avg(pow(measures.sme, 2)) as error_variance,
        min(matches.norm_component) as norm_component,
        min(matches.comparability) as comparability
    from cohort_members as members
    join scored_measures as measures using (recording_id, component)
    left join norm_matches as matches using (recording_id, component)
    group by all
)
select
    cohort_id, paradigm, task, subject_group, people.component, people.measure,
    count(value) as n_subjects,
    avg(value) as mean,
    stddev_samp(value) as sd,
    case when people.measure like '%amplitude%' then abs(mean) / nullif(sd, 0) end as d_z,
    sqrt(avg(error_variance)) as rms_sme,
    norms.norm_mean,
    norms.norm_sd,
    norms.norm_n,
    norms.norm_d_z,
    min(comparability) as comparability,
    min(people.variant) as variant,
    min(value) as minimum,
    quantile_cont(value, 0.25) as first_quartile,
    median(value) as median,
    quantile_cont(value, 0.75) as third_quartile,
    max(value) as maximum
from people
left join erp_core_norms as norms
    on norms.component = people.norm_component and norms.measure = people.measure
group by
    cohort_id, paradigm, task, subject_group, people.component, people.measure,
    norms.norm_mean, norms.norm_sd, norms.norm_n, norms.norm_d_z;
