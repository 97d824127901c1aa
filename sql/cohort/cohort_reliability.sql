-- Is a measure precise enough to tell a cohort's people apart? Each counts once, by their first
-- recording that is not excluded. One row per cohort, component and measure.
-- @n_subjects People with a value and an SME.
-- @sd SD of their values.
-- @rms_sme Root mean square of their SMEs.
-- @reliability The share of the variance that is not measurement error, from 0 to 1.
-- @n_trials Mean accepted trials in the scored wave's rarer condition.
-- @n_trials_needed The trials needed for a reliability of 0.8, with all conditions growing in step.
-- @null_reason Why either is NULL.
create or replace view cohort_reliability as
with counts as (
    select recording_id, component, min(n_accepted) as n_trials
    from trial_counts
    join components using (recording_id, component)
    where condition = scored_condition
        or (scored_condition = 'difference' and condition in (first_condition, second_condition))
    group by all
),
people as (
    select
        cohort_id, members.paradigm, members.task, subject_group, component, measure, value, sme,
        n_trials, members.variant
    from cohort_members as members
    join scored_measures using (recording_id, component)
    join recording_times as times using (recording_id)
    left join counts using (recording_id, component)
    where value is not null and sme is not null
    qualify row_number() over (
        partition by cohort_id, component, measure, members.subject_id
        order by started_at, hours_since_injury, times.session_id
    ) = 1
),
variances as (
    select
        cohort_id, paradigm, task, subject_group, component, measure, variant,
        count(*) as n_subjects,
        var_samp(value) as total,
        avg(pow(sme, 2)) as error,
        avg(pow(sme, 2) * n_trials) as error_per_trial,
        avg(n_trials) as n_trials
    from people
    group by all
)
select
    cohort_id, paradigm, task, subject_group, component, measure, n_subjects,
    sqrt(total) as sd,
    sqrt(error) as rms_sme,
    case when n_subjects >= 3 and total > 0 then greatest(1 - error / total, 0) end as reliability,
    n_trials,
    case when reliability > 0 then ceil(0.8 / 0.2 * error_per_trial / (total - error)) end
        as n_trials_needed,
    case
        when n_subjects < 3 then 'under 3 people'
        when n_trials_needed is null then 'these people differ no more than by measurement error'
    end as null_reason,
    variant
from variances;
