-- @title Response time and accuracy
-- @caption Mean ± SD across all people, and, if QC excluded any, across those whose ERPs are
-- @caption included. Response times are of accepted trials.
-- @empty No responses are marked in these recordings.
with samples as (
    select
        cohort_id, epoch_set, condition,
        unnest(['included', 'all']) as whose,
        unnest([n_included, n_subjects]) as n,
        unnest([included_mean_rt_ms, mean_rt_ms]) as rt_ms,
        unnest([included_sd_rt_ms, sd_rt_ms]) as rt_sd,
        unnest([included_accuracy_pct, accuracy_pct]) as accuracy,
        unnest([included_sd_accuracy_pct, sd_accuracy_pct]) as accuracy_sd,
        n_included < n_subjects as has_excluded
    from cohort_behavior
    where paradigm = $paradigm
)
select
    cohort_id,
    in_words(coalesce(nullif(epoch_set, 'main') || ': ', '') || condition) as "Trials",
    whose as "Of",
    n as "People",
    format('{:.0f}', rt_ms) || coalesce(format(' ± {:.0f}', rt_sd), '') as "Response time (ms)",
    format('{:.1f}', accuracy) || coalesce(format(' ± {:.1f}', accuracy_sd), '') as "Accuracy (%)"
from samples
where whose = 'all' or has_excluded
order by epoch_set <> 'main', epoch_set, condition, cohort_id, whose desc
