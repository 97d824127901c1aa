-- Every response time, before any limit or rejection, pooled over people as in ERP CORE.
-- One row per cohort, set of epochs, condition and 25 ms bin.
-- @bin_start_ms Start of the bin.
-- @n_trials Responses in the bin.
-- @share Their share of the condition's.
create or replace view cohort_all_response_times as
with times as (
    select
        cohort_id, members.paradigm, task, subject_group, epoch_set, condition,
        25 * floor(unnest(all_rts_ms) / 25) as bin_start_ms
    from cohort_recordings as members
    join behavior using (recording_id)
)
select
    cohort_id, paradigm, task, subject_group, epoch_set, condition, bin_start_ms,
    count(*) as n_trials,
    count(*) / sum(count(*)) over (partition by cohort_id, epoch_set, condition) as share
from times
group by cohort_id, paradigm, task, subject_group, epoch_set, condition, bin_start_ms;
