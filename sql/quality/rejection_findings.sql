-- What cost the trials, where many were lost or one channel alone cost a tenth of them.
-- One row per artifact test that has a good part of the blame.
create or replace view rejection_findings as
with totals as (
    select recording_id, epoch_set, count(*) as n_trials, count(reject_reason) as n_lost
    from epochs
    where not is_lead_in
    group by all
),
troubled as (
    select distinct recording_id, epoch_set
    from trial_findings
    join components using (recording_id, component)
    where rule in ('rejected_share', 'trials_left')
)
select
    recording_id,
    null::varchar as component,
    'warn' as severity,
    'rejections' as rule,
    format(
        'the {} test rejected {} of {} {}trials {} {:.4g} µV',
        test, n_rejected, n_trials, coalesce(nullif(epoch_set, 'main') || ' ', ''),
        case when kind = 'low_activity' then 'under' else 'over' end, threshold_uv
    )
    || case
        when n_alone > 0
        then format(', {} of them at {} and {} there alone', n_over, channel, n_alone)
        else ''
    end
    || format(' (change it with {})', setting) as finding,
    test as about
from rejections
join totals using (recording_id, epoch_set)
left join troubled using (recording_id, epoch_set)
where n_alone >= greatest(0.1 * n_trials, 5)
    or (n_rejected > 0.2 * n_lost and troubled.recording_id is not null);
