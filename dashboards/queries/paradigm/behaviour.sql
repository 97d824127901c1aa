-- @title Response time and accuracy
-- @caption Mean ± SD across people, whatever their QC status. Response times are of accepted
-- @caption trials.
-- @empty No responses are marked in these recordings.
select
    cohort_id,
    in_words(coalesce(nullif(epoch_set, 'main') || ': ', '') || condition) as "Trials",
    n_subjects as "People",
    format('{:.0f}', mean_rt_ms) || coalesce(format(' ± {:.0f}', sd_rt_ms), '')
        as "Response time (ms)",
    format('{:.1f}', accuracy_pct) || coalesce(format(' ± {:.1f}', sd_accuracy_pct), '')
        as "Accuracy (%)"
from cohort_behavior
where paradigm = $paradigm
order by epoch_set <> 'main', epoch_set, condition, cohort_id
