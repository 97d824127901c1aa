-- Response times of accepted trials. One row per cohort, condition and 25 ms bin.
-- @bin_start_ms Start of the bin.
-- @n_trials Trials in the bin.
-- @share Mean, across people, of the share of their trials that falls in the bin.
create or replace view cohort_response_times as
with binned as (
    select
        cohort_id, members.paradigm, task, subject_group, members.subject_id,
        epoch_set, condition, 25 * floor(rt_ms / 25) as bin_start_ms, count(*) as n_trials
    from cohort_recordings as members
    join epochs using (recording_id, paradigm)
    where epochs.is_accepted and epochs.rt_ms is not null
    group by all
),
shares as (
    select
        *,
        n_trials / sum(n_trials) over (partition by cohort_id, epoch_set, condition, subject_id)
            / count(distinct subject_id) over (partition by cohort_id, epoch_set, condition)
            as share
    from binned
)
select
    cohort_id, paradigm, task, subject_group, epoch_set, condition, bin_start_ms,
    sum(shares.n_trials)::integer as n_trials,
    sum(shares.share) as share
from shares
group by all;
