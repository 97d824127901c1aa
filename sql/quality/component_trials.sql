-- The figures that exclusion rules look at. One row per recording and component.
-- @rejected_share Rejected trials as a share of the binned ones, less lead-in standards.
-- @accuracy_pct Unweighted mean of the conditions' accuracy.
create or replace view component_trials as
select
    components.recording_id,
    components.subject_id,
    components.session_id,
    components.paradigm,
    components.component,
    sum(counts.n_binned)::integer as n_binned,
    sum(counts.n_accepted)::integer as n_accepted,
    sum(counts.n_binned - coalesce(counts.n_lead_in, 0) - counts.n_accepted)
        / nullif(sum(counts.n_binned - coalesce(counts.n_lead_in, 0)), 0) as rejected_share,
    avg(behavior.accuracy_pct) as accuracy_pct
from components
join trial_counts as counts using (recording_id, component)
left join behavior using (recording_id, epoch_set, condition)
where counts.is_subset is not true
group by all;
